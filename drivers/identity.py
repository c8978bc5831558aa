"""Who an instrument says it is."""

from dataclasses import dataclass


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
