"""Who an instrument says it is."""

import re
from dataclasses import dataclass, replace


@dataclass(frozen=True)
class Identity:
    """The fields of a `*IDN?` reply. `text` is the whole reply; a missing field is empty."""

    vendor: str
    model: str
    serial: str
    firmware: str
    text: str

    @classmethod
    def parse(cls, text: str) -> "Identity":
        # A ShockLine has two firmware fields, so everything after the serial stays together.
        fields = [field.strip() for field in text.strip().strip('"').split(",", 3)]
        vendor, model, serial, firmware = fields + [""] * (4 - len(fields))
        return cls(vendor, model, serial, firmware, text.strip())

    def is_model(self, pattern: str) -> bool:
        return re.match(pattern, self.model, re.IGNORECASE) is not None

    def is_older_than(self, *version: int) -> bool:
        """Compare with the numbers in the firmware: `A.08.33` is 8, 33. With none, it is not."""
        own = tuple(int(number) for number in re.findall(r"\d{1,9}", self.firmware))
        return bool(own) and own < version

    def with_serial(self, serial: str) -> "Identity":
        """Return the identity with a serial number that `*IDN?` does not give."""
        if serial == self.serial:
            return self
        text = ",".join([self.vendor, self.model, serial, self.firmware])
        return replace(self, serial=serial, text=text)
