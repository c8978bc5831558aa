"""Which board a sweep is of: from `--sample` and `--lot`, or from its file's path."""

import argparse
import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

from ...core.errors import InputError
from ..standard_names import standard_of

if TYPE_CHECKING:
    from ..client import Client
    from ..models.lots import Sample

_TOKEN = re.compile(r"(\{[^{}]*\}|\*\*/|\*)")
_FIELDS = ("{sample}", "{lot}", "{standard}")
# Matching takes a time that grows with the path's length to this power.
_MOST_WILDCARDS = 6


def add_label_options(parser: argparse.ArgumentParser, *, from_path: bool = False) -> None:
    add = parser.add_argument_group("lots").add_argument
    add("--sample", metavar="SERIAL", help="the board that is measured")
    add("--lot", help="the lot that the board belongs to")
    if from_path:
        add(
            "--path-pattern",
            metavar="PATTERN",
            help="take them from each file's path under the folder, as in '{lot}/{sample}/*' or "
            "'{sample}_{standard}.s2p'",
        )


def given_labels(args: argparse.Namespace) -> dict[str, str]:
    """Return only those that are given, so that a service of the first release can be used."""
    return {name: value for name in ("sample", "lot") if (value := vars(args)[name]) is not None}


def describe(sample: "Sample") -> str:
    return f"Sample {sample.name!r}: {sample.result.upper()}. {sample.reason or ''}".rstrip()


def find_sample(client: "Client", fixture: str, name: str, lot: str | None) -> "Sample | None":
    return next((s for s in client.samples(fixture, lot, sample=name) if s.lot == lot), None)


def report_sample(client: "Client", fixture: str, args: argparse.Namespace) -> None:
    if args.sample and (sample := find_sample(client, fixture, args.sample, args.lot)):
        print(describe(sample))


@dataclass(frozen=True)
class Label:
    standard: str | None = None
    sample: str | None = None
    lot: str | None = None


@dataclass(frozen=True)
class Labelling:
    """What the flags say of every file, and the pattern that says the rest of each."""

    given: Label = Label()
    pattern: str | None = None

    @classmethod
    def from_args(cls, args: argparse.Namespace) -> "Labelling":
        return cls(Label(args.standard, args.sample, args.lot), args.path_pattern)

    def __post_init__(self) -> None:
        tokens = _TOKEN.findall(self.pattern or "")
        fields = [token for token in tokens if token.startswith("{")]
        if len(tokens) > _MOST_WILDCARDS:
            raise InputError(f"A pattern can have {_MOST_WILDCARDS} fields and stars in all.")
        for field in fields:
            if field not in _FIELDS:
                raise InputError(f"A pattern has no field {field}, only {', '.join(_FIELDS)}.")
            if fields.count(field) > 1 or getattr(self.given, field[1:-1]) is not None:
                raise InputError(f"The {field[1:-1]} is given twice. Give it in one place.")
        has_sample = self.given.sample is not None or "{sample}" in fields
        if not has_sample and (self.given.lot is not None or self.pattern is not None):
            raise InputError("Name the board too, with --sample or with {sample} in the pattern.")

    def of(self, path: str, standards: Sequence[str]) -> Label:
        """Label a file by its path under the folder. A path with two readings is refused."""
        if self.pattern is None:
            return self.given
        longest, shortest = (self._regex(standards, lazy).fullmatch(path) for lazy in ("", "?"))
        if not (longest and shortest):
            raise InputError(f"Its path does not fit the pattern {self.pattern!r}.")
        found = longest.groupdict()
        for field, other in shortest.groupdict().items():
            if other != found[field]:
                raise InputError(
                    f"By the pattern its {field} could be {found[field]!r} or {other!r}. Put "
                    "{standard}, or the text itself, in place of a star."
                )
        if named := found.get("standard"):
            alike = [name for name in standards if name.casefold() == named.casefold()]
            found["standard"] = named if named in alike else alike[0]
        elif self.given.standard is None:
            # A serial number such as LINE4-017 must not be read as a standard's name.
            for start, end in map(longest.span, found):
                path = path[:start] + "_" * (end - start) + path[end:]
            found["standard"] = standard_of(path, standards, shown=longest.string)
        return Label(**vars(self.given) | found)

    def _regex(self, standards: Sequence[str], lazy: str) -> re.Pattern[str]:
        meanings = {
            "{sample}": f"(?P<sample>[^/]+{lazy})",
            "{lot}": f"(?P<lot>[^/]+{lazy})",
            "{standard}": f"(?P<standard>{'|'.join(map(re.escape, standards))})",
            "**/": f"(?:[^/]+/)*{lazy}",
            "*": f"[^/]*{lazy}",
        }
        parts = _TOKEN.split((self.pattern or "").replace("\\", "/"))
        text = "".join(meanings.get(part) or re.escape(part) for part in parts)
        return re.compile(text, re.IGNORECASE)
