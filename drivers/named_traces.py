"""Families whose measurements have names: halfwave adds its own, and leaves the operator's be."""

import re
from abc import abstractmethod
from collections.abc import Sequence
from typing import ClassVar

from .driver import Driver
from .undo import Change, Undo, fields

PREFIX = "HALFWAVE"


class NamedTraces(Driver):
    """In the templates, `{name}` is the measurement's name and `{parameter}` what it measures."""

    catalog_query: ClassVar[str]
    add_commands: ClassVar[tuple[str, ...]]
    delete_command: ClassVar[str]

    @abstractmethod
    def keep_selection(self) -> Change:
        """Return the change that selects the operator's measurement again, if one is selected."""

    def trace_name(self, parameter: str) -> str:
        # Upper case, which a ZVA would make it anyway. Names are shared by all channels.
        return f"{PREFIX}{self.channel}_{re.sub(r'[^A-Z0-9]', '_', parameter.upper())}"

    def catalog(self) -> list[str]:
        return fields(self.scpi.ask(self.query(self.catalog_query)))

    def define(self, parameters: Sequence[str]) -> None:
        present = {name.upper() for name in self.catalog()}
        changes = []
        for parameter in parameters:
            name = self.trace_name(parameter)
            words = {"c": self.channel, "name": name, "parameter": parameter}
            add = [] if name in present else [c.format(**words) for c in self.add_commands]
            delete = self.delete_command.format(**words)
            undo = Undo(delete, self.query(self.catalog_query), name, absent=True)
            changes.append(Change(add, [undo]))
        # Reselected before the deletions, so that the channel is never left with no selection.
        added = any(change.do for change in changes)
        self.change(*changes, Change(undo=self.keep_selection().undo, always=added))
