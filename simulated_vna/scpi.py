"""The grammar of SCPI: messages, headers in their long and short forms, and arguments."""

from __future__ import annotations

import inspect
import math
import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cache
from typing import Any

_MESSAGES = {
    -101: "Invalid character",
    -104: "Data type error",
    -108: "Parameter not allowed",
    -109: "Missing parameter",
    -113: "Undefined header",
    -114: "Header suffix out of range",
    -131: "Invalid suffix",
    -151: "Invalid string data",
    -211: "Trigger ignored",
    -213: "Init ignored",
    -221: "Settings conflict",
    -222: "Data out of range",
    -224: "Illegal parameter value",
    -310: "System error",
    -350: "Queue overflow",
    -363: "Input buffer overrun",
}
_NODE = re.compile(r"(\[)?:?([A-Za-z0-9*@&|]+)(?:<(\w)>)?\]?")
_NUMBER = re.compile(r"([+-]?(?:\d+(?:\.\d*)?|\.\d+)(?:E[+-]?\d+)?)\s*([A-Z]*)")
_QUOTED = re.compile(r"'(?:[^']|'')*'|\"(?:[^\"]|\"\")*\"")
_UNITS = {
    "": {},
    "Hz": {"HZ": 1.0, "KHZ": 1e3, "MHZ": 1e6, "GHZ": 1e9},
    "s": {"S": 1.0, "MS": 1e-3, "US": 1e-6},
    "dBm": {"DBM": 1.0},
}

Suffixes = dict[str, int]
"""The numbers that a header carried, by their letter in its pattern. One left out is absent."""


class ScpiError(Exception):
    """What an instrument puts in its error queue."""

    def __init__(self, code: int, detail: str = "") -> None:
        self.code = code
        self.text = "; ".join(filter(None, [_MESSAGES.get(code), detail]))
        super().__init__(f"{code}, {self.text}")


@dataclass(frozen=True)
class Command:
    """One command as it was sent, and its header from the root, in capitals."""

    text: str
    header: str
    arguments: str


def commands_in(message: str, *, common_resets: bool = False) -> Iterator[Command]:
    """Split a message at its semicolons.

    A header with no leading colon continues from the branch of the one before it. A common
    command such as `*OPC?` leaves the branch alone, unless `common_resets` it to the root.
    """
    branch = ""
    for text in filter(None, split(message, ";")):
        header, *arguments = text.split(None, 1)
        header = header.upper()
        if header[0] in "*@&":
            header, branch = f":{header}", "" if common_resets else branch
        else:
            header = header if header[0] == ":" else f"{branch}:{header}"
            branch = header.rpartition(":")[0][:200]
        yield Command(text, header, "".join(arguments))


def split(text: str, separator: str) -> list[str]:
    """Split at each separator outside quotes, and strip the pieces."""
    pieces, start, quote = [], 0, ""
    for index, character in enumerate(text):
        if quote:
            quote = "" if character == quote else quote
        elif character in "'\"":
            quote = character
        elif character == separator:
            pieces.append(text[start:index].strip())
            start = index + 1
    return [*pieces, text[start:].strip()]


def short_form(mnemonic: str) -> str:
    return "".join(character for character in mnemonic if not character.islower())


@cache
def header_pattern(pattern: str) -> re.Pattern[str]:
    """Compile a header as manuals print it: `[SENSe<c>]:BWIDth|BANDwidth[:RESolution]?`."""
    parts = []
    for optional, names, suffix in _NODE.findall(pattern):
        forms = {form for name in names.split("|") for form in (name.upper(), short_form(name))}
        node = f":(?:{'|'.join(map(re.escape, sorted(forms)))})"
        node += f"(?P<{suffix}>[0-9]{{1,4}})?" if suffix else ""
        parts.append(f"(?:{node})?" if optional else node)
    return re.compile("".join(parts) + (r"\?" if pattern.endswith("?") else ""))


@dataclass(frozen=True)
class Handler:
    """A function of the suffixes and then one string per argument."""

    function: Callable[..., Any]
    fewest: int
    most: float

    def __call__(self, at: Suffixes, arguments: list[str]) -> Any:
        if len(arguments) > self.most:
            raise ScpiError(-108)
        if len(arguments) < self.fewest or "" in arguments:
            raise ScpiError(-109)
        return self.function(at, *arguments)


class CommandTable:
    """The headers that an instrument knows. A later entry overrides an earlier one."""

    def __init__(self) -> None:
        self._handlers: dict[str, Callable[..., Any]] = {}
        self._found: dict[str, tuple[Handler, Suffixes]] = {}

    @property
    def patterns(self) -> list[str]:
        return list(self._handlers)

    def add(self, pattern: str, function: Callable[..., Any]) -> None:
        self._handlers[pattern] = function

    def remove(self, *patterns: str) -> None:
        """Take out commands, and their queries, that a model or firmware lacks."""
        for pattern in patterns:
            found = [self._handlers.pop(each, None) for each in (pattern, f"{pattern}?")]
            if not any(found):
                raise KeyError(pattern)

    def find(self, header: str) -> tuple[Handler, Suffixes]:
        if header not in self._found:
            if len(self._found) > 4096:
                self._found.clear()
            self._found[header] = self._search(header)
        return self._found[header]

    def _search(self, header: str) -> tuple[Handler, Suffixes]:
        for pattern, function in reversed(self._handlers.items()):
            if match := header_pattern(pattern).fullmatch(header):
                at = {letter: int(n) for letter, n in match.groupdict().items() if n}
                return _handler(function), at
        raise ScpiError(-113)


def _handler(function: Callable[..., Any]) -> Handler:
    parameters = list(inspect.signature(function).parameters.values())[1:]
    named = [each for each in parameters if each.kind is each.POSITIONAL_OR_KEYWORD]
    fewest = sum(each.default is each.empty for each in named)
    endless = any(each.kind is each.VAR_POSITIONAL for each in parameters)
    return Handler(function, fewest, math.inf if endless else len(named))


def string(token: str) -> str:
    """Return the text of a quoted argument."""
    if not _QUOTED.fullmatch(token):
        raise ScpiError(-151 if token[0] in "'\"" else -104, "a quoted string is needed")
    return token[1:-1].replace(token[0] * 2, token[0])


def word_or_string(token: str) -> str:
    return string(token) if token[0] in "'\"" else token


def quoted(text: str, quote: str = '"') -> str:
    return quote + text.replace(quote, quote * 2) + quote


def boolean(token: str) -> bool:
    if token.upper() in ("ON", "OFF"):
        return token.upper() == "ON"
    return round(number(token)) != 0


def number(token: str, unit: str = "") -> float:
    match = _NUMBER.fullmatch(token.upper())
    if not match:
        raise ScpiError(-104, "a number is needed")
    if match[2] and match[2] not in _UNITS[unit]:
        raise ScpiError(-131)
    value = float(match[1]) * _UNITS[unit].get(match[2], 1.0)
    if not math.isfinite(value):
        raise ScpiError(-222)
    return value


def choice(*mnemonics: str) -> Callable[[str], str]:
    """Return a parser that takes either form of a mnemonic, and gives its short form."""
    forms = {
        form: short_form(name) for name in mnemonics for form in (name.upper(), short_form(name))
    }

    def parse(token: str) -> str:
        if token.upper() not in forms:
            raise ScpiError(-224)
        return forms[token.upper()]

    return parse


@dataclass(frozen=True)
class Range:
    """Parses a number within limits. Outside them it is clamped in silence, or refused."""

    low: float
    high: float
    unit: str = ""
    clamps: bool = False

    def __call__(self, token: str) -> float:
        if token.upper() in ("MIN", "MINIMUM", "MAX", "MAXIMUM"):
            return float(self.low if token.upper().startswith("MIN") else self.high)
        value = number(token, self.unit)
        if not self.clamps and not self.low <= value <= self.high:
            raise ScpiError(-222)
        return float(min(max(value, self.low), self.high))

    def whole(self, token: str) -> int:
        return round(self(token))
