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

    _added: frozenset[str] = frozenset()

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
        self._added &= present
        missing = {name: p for p in parameters if (name := self.trace_name(p)) not in self._added}
        if missing:
            changes = [self._add(name, p, replace=name in present) for name, p in missing.items()]
            # Reselected before the deletions, so that the channel is never without a selection.
            self.change(*changes, Change(undo=self.keep_selection().undo, always=True))
            self._added |= set(missing)

    def _add(self, name: str, parameter: str, *, replace: bool) -> Change:
        """`replace` is for what a capture that died has left, which may measure anything."""
        words = {"c": self.channel, "name": name, "parameter": parameter}
        add = [command.format(**words) for command in self.add_commands]
        delete = self.delete_command.format(**words)
        undo = Undo(delete, self.query(self.catalog_query), name, absent=True)
        return Change([delete, *add] if replace else add, [undo])
