"""The part of a driver that turns command headers into changes that can be undone."""

from .errors import InstrumentRefusalError
from .scpi import Scpi
from .undo import Change, Setup, Undo, is_plain, same_value, spell


class Changing:
    def __init__(self, scpi: Scpi, setup: Setup, channel: int) -> None:
        self.scpi = scpi
        self.channel = channel
        self._setup = setup

    def change(self, *changes: Change) -> None:
        self._setup.apply(changes)

    def setting(self, header: str, value: str | float, *, optional: bool = False) -> Change:
        """Return the change that sets `header`; none if it is `optional` and missing."""
        kept = self.keep(header, optional=optional)
        if not kept.undo or same_value(kept.undo[0].expected, spell(value)):
            return kept
        return Change([f"{self.header(header)} {spell(value)}"], kept.undo)

    def try_settings(self, *settings: tuple[str, str | float]) -> bool:
        """Make all of these optional settings, and return whether the analyzer took them."""
        changes = [self.setting(header, value, optional=True) for header, value in settings]
        if not all(change.undo for change in changes):
            return False
        try:
            self.change(*changes)
        except InstrumentRefusalError:
            return False
        return True

    def keep(self, header: str, *, optional: bool = False) -> Change:
        """Return the change that does nothing now, and puts the present value back at the end."""
        query = self.query(header)
        reply = self.scpi.try_ask(query) if optional else self.scpi.ask(query)
        if reply is None or (optional and not is_plain(reply)):
            return Change()
        if not is_plain(reply):
            raise self.scpi.bad_data(query, f"{reply[:60]!r}, which could not be set again")
        argument = reply if reply[0] in "\"'" else spell(reply)
        return Change(undo=[Undo(f"{self.header(header)} {argument}", query, reply)])

    def on_restore(self, command: str) -> Change:
        """Return the change that sends an event, such as an abort, when the set-up is restored."""
        return Change(undo=[Undo(self.header(command), optional=True)])

    def header(self, template: str) -> str:
        return template.replace("{c}", str(self.channel))

    def query(self, template: str) -> str:
        return self.header(template) + ("" if "?" in template else "?")

    def unfit(self, why: str) -> InstrumentRefusalError:
        return InstrumentRefusalError(f"{self.scpi} {why}")
