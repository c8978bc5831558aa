"""Putting a new name in place of an old one, inside stored JSON and stored sentences."""

import re
from collections.abc import Collection
from typing import Any, Literal

Kind = Literal["fixture", "standard", "instrument"]

# The fields that hold a name of each kind, or a list of them, at any depth.
_FIELDS: dict[Kind, tuple[str, ...]] = {
    "fixture": ("fixture", "fixtures"),
    "standard": ("standard", "standards", "name", "line", "covered_by", "worst_line"),
    "instrument": ("instrument",),
}
_SENTENCES = ("message", "summary", "text", "warnings", "implausible_reason", "doubt")
# A quoted name is a standard's, unless one of these words comes before it.
_QUOTED = r"(?:\b(?P<kind>(?i:fixture|instrument|schedule|station|sample|lot)) )?(?P<name>{})"
# An analysis names its lines without quotes.
_BARE = r"(?:(?<=Line )|(?<=of line ))(?:{})(?=[:,.;]?(?:\s|$))"


class Renaming:
    """`others` are the fixture's other standards, whose names may begin as this one's does."""

    def __init__(self, kind: Kind, old: str, new: str, others: Collection[str] = ()) -> None:
        self._kind, self._old, self._new = kind, old, new
        self._fields = _FIELDS[kind]
        self._quoted = re.compile(_QUOTED.format(re.escape(repr(old))))
        longest_first = sorted({old, *others}, key=len, reverse=True)
        self._bare = re.compile(_BARE.format("|".join(map(re.escape, longest_first))))

    def name(self, name: Any) -> Any:
        return self._new if name == self._old else name

    def key(self, key: Any) -> Any:
        """Return a key of the form rule/standard/order. No name holds a slash."""
        if key is None or self._kind != "standard":
            return key
        return key.replace(f"/{self._old}/", f"/{self._new}/", 1)

    def sentence(self, text: Any) -> Any:
        if text is None:
            return None
        if self._kind == "standard":
            text = self._bare.sub(lambda found: self.name(found[0]), text)
        return self._quoted.sub(self._requoted, text)

    def json(self, value: Any, field: str = "") -> Any:
        if isinstance(value, list):
            return [self.json(each, field) for each in value]
        if isinstance(value, dict):
            by_standard = field == "sweep_ids" and self._kind == "standard"
            return {
                self.name(key) if by_standard else self.key(key): (
                    each if by_standard else self.json(each, key)
                )
                for key, each in value.items()
            }
        if isinstance(value, str) and field in _SENTENCES:
            return self.sentence(value)
        return self.name(value) if field in self._fields else value

    def _requoted(self, found: re.Match[str]) -> str:
        if (found["kind"] or "standard").lower() != self._kind:
            return found[0]
        return f"{found[0].removesuffix(found['name'])}{self._new!r}"
