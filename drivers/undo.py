"""Changing an instrument's set-up in a way that can always be taken back."""

import math
import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import asdict, dataclass
from typing import Any

from ..core.errors import InputError
from .checks import as_number, check_command
from .errors import BadDataError, DriverError, InstrumentRefusalError, RestoreError
from .identity import Identity
from .scpi import Scpi

SavedSetup = dict[str, Any]
Journal = Callable[[SavedSetup | None], object]

_SAVED_VERSION = 1
_SYNONYMS = {"ON": "1", "TRUE": "1", "OFF": "0", "FALSE": "0"}


@dataclass(frozen=True)
class Undo:
    """One step back. It must be harmless if the change that it undoes never happened.

    With a `query`, the step is skipped if the reply already is `expected` (or, with `absent`,
    does not list it), and is verified in the same way. Without one, it is always sent, and a
    refusal is ignored if it is `optional`.
    """

    command: str
    query: str = ""
    expected: str = ""
    absent: bool = False
    optional: bool = False

    @property
    def subject(self) -> str:
        return self.query if self.query and not self.absent else self.command

    def is_done(self, scpi: Scpi) -> bool:
        reply = scpi.ask(self.query)
        if self.absent:
            return self.expected.upper() not in fields(reply.upper())
        return same_value(reply, self.expected)


@dataclass(frozen=True)
class Change:
    """Commands, and the steps that take them back, each in the order in which they are sent.

    With no commands it only watches a setting, and is left out if that is watched already, unless
    it is `always` needed at its place in the order.
    """

    do: Sequence[str] = ()
    undo: Sequence[Undo] = ()
    always: bool = False


def unverified_if(change: Change, *passing_states: str) -> Change:
    """Return `change` with no check on its undoing, if the state that it leaves ends by itself."""
    (step,) = change.undo
    if step.expected.upper().startswith(passing_states):
        return Change(change.do, [Undo(step.command)])
    return change


class Setup:
    """The changes made to one instrument, undone last first."""

    def __init__(self, scpi: Scpi, identity: Identity) -> None:
        self.journal: Journal | None = None
        self._scpi = scpi
        self._identity = identity
        self._serials = {identity.serial}
        self._steps: list[Undo] = []
        self._floor = 0

    def belongs_to(self, identity: Identity) -> None:
        """Name the instrument more exactly. What was saved under its first name still fits."""
        self._identity = identity
        self._serials.add(identity.serial)

    def owes(self, command: str) -> bool:
        """Return whether `command` is among the steps back that are still to be taken."""
        return any(step.command == command for step in self._steps)

    def apply(self, changes: Iterable[Change]) -> None:
        """Write down how to undo `changes`, in one call of the journal, and then make them."""
        changes = list(changes)
        watched = {step.subject for step in self._steps[self._floor :]}
        steps = [
            step
            for change in changes
            for step in reversed(change.undo)
            if change.do or change.always or step.subject not in watched
        ]
        if steps and self.journal is not None:
            self.journal(self._saved([*self._steps, *steps]))
        self._steps += steps
        for change in changes:
            self._scpi.send(*change.do)

    def begin(self, journal: Journal | None) -> tuple[int, Journal | None]:
        """Start a scope that `undo` returns to, and return what `end` needs to close it."""
        outer = self._floor, self.journal
        self._floor, self.journal = len(self._steps), journal or self.journal
        return outer

    def end(self, outer: tuple[int, Journal | None]) -> None:
        self._floor, self.journal = outer

    def undo(self) -> None:
        """Take back the changes of the present scope. They are given up even if that fails."""
        steps, self._steps = self._steps[self._floor :], self._steps[: self._floor]
        self._replay(steps[::-1])
        if self.journal is not None:
            self.journal(self._saved(self._steps) if self._steps else None)

    def restore(self, saved: SavedSetup) -> None:
        """Take back the changes that a journal was told of, perhaps by another process."""
        try:
            if saved["version"] != _SAVED_VERSION:
                raise ValueError(f"it has version {saved['version']!r}")
            owner = saved["model"], saved["serial"]
            steps = [Undo(**step) for step in saved["undo"]]
            for step in steps:
                check_command(step.command)
                check_command(step.query or step.command)
        except (KeyError, TypeError, ValueError) as error:
            raise InputError(f"This is no set-up that halfwave saved ({error}).") from None
        if owner not in [(self._identity.model, serial) for serial in self._serials]:
            raise InputError(
                f"{self._scpi} has the serial number {self._identity.serial}, but the saved "
                f"set-up belongs to the {owner[0]} with the serial number {owner[1]}."
            )
        self._replay(steps)

    def _saved(self, steps: list[Undo]) -> SavedSetup:
        return {
            "version": _SAVED_VERSION,
            "model": self._identity.model,
            "serial": self._identity.serial,
            "undo": [{k: v for k, v in asdict(step).items() if v} for step in reversed(steps)],
        }

    def _replay(self, steps: list[Undo]) -> None:
        # Errors left by a failed capture must not be blamed on the first step.
        failures: list[tuple[Undo, DriverError]] = []
        needs_drain = True
        for index, step in enumerate(steps):
            error = self._take(step, drain=needs_drain) and self._take(step, drain=True)
            needs_drain = error is not None
            if error is not None:
                failures.append((step, error))
                if not isinstance(error, InstrumentRefusalError | BadDataError):
                    failures += [(later, error) for later in steps[index + 1 :]]
                    break
        if failures:
            commands = "; ".join(step.command for step, _ in failures)
            raise RestoreError(
                f"The set-up was not fully put back. {failures[0][1]} Still to be set, by hand if "
                f"need be: {commands}"
            ) from failures[0][1]

    def _take(self, step: Undo, *, drain: bool) -> DriverError | None:
        scpi = self._scpi
        try:
            if drain:
                scpi.drain_errors()
            if step.optional:
                scpi.try_send(step.command)
            elif not step.query:
                scpi.send(step.command)
            elif not step.is_done(scpi):
                scpi.send(step.command)
                if not step.is_done(scpi):
                    return InstrumentRefusalError(f"{scpi} took {step.command} without effect.")
        except DriverError as error:
            return error
        return None


def fields(reply: str) -> list[str]:
    """Return the items of a list that an instrument sent, without blanks and quotes."""
    return [item for field in reply.split(",") if (item := field.strip(" \"'"))]


def same_value(one: str, other: str) -> bool:
    """Return whether two spellings, such as `REAL,+64` and `real,64`, mean the same."""
    ones, others = fields(one.upper()), fields(other.upper())
    return len(ones) == len(others) and all(map(_same_field, ones, others))


def spell(value: str | float) -> str:
    """Return a value, or an instrument's reply, as the argument of a command, at full precision."""
    if not isinstance(value, str):
        return str(int(value)) if value == int(value) else repr(float(value))
    parts = [part.strip() for part in value.split(",")]
    return ",".join(p if (n := as_number(p)) is None else spell(n) for p in parts)


def is_plain(reply: str) -> bool:
    """Return whether a reply can be sent back as an argument without becoming a command."""
    return re.fullmatch(r"[\w ,.+\-/()]+|'[ -&(-~]*'|\"[ !#-~]*\"", reply, re.ASCII) is not None


def _same_field(one: str, other: str) -> bool:
    one, other = _SYNONYMS.get(one, one), _SYNONYMS.get(other, other)
    a, b = as_number(one), as_number(other)
    if a is not None and b is not None:
        return math.isclose(a, b, rel_tol=1e-11)
    return one == other
