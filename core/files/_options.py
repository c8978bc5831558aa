"""The option line of a Touchstone file: `# GHz S MA R 50`, in any order and letter case."""

import re
from dataclasses import dataclass
from typing import Any

from ..errors import FileFormatError
from ._contents import HERTZ, Form
from ._numbers import to_number
from ._text import Line, quoted

_CHOICES = {
    "unit": tuple(HERTZ),
    "parameter": ("s", "y", "z", "h", "g"),
    "form": ("ri", "ma", "db"),
}
_KNOWN = {word for words in _CHOICES.values() for word in words} | {"r"}


@dataclass(frozen=True)
class Options:
    """What an option line states. None, or no resistance, is left to the format's default."""

    unit: str | None = None
    parameter: str = "s"
    form: Form | None = None
    resistance_ohm: tuple[float, ...] = ()


def is_option_line(text: str) -> bool:
    """Tell an option line, even a faulty one, from a remark that starts with `#`."""
    if not text.startswith("#"):
        return False
    words = [word for word in _words(text) if to_number(word) is None]
    known = sum(word in _KNOWN for word in words)
    # A table's commented header can also hold "Hz" and "dB", but it names its S-parameters.
    if re.search(r"s[_(\[]?[0-9],?[0-9]", text, re.IGNORECASE):
        return False
    return known > 0 and (known == len(words) or known >= max(2, len(words) / 2))


def parse_options(line: Line) -> Options:
    stated: dict[str, Any] = {}
    resistances: list[float] | None = None
    for word in _words(line.text):
        name = next((name for name, words in _CHOICES.items() if word in words), None)
        number = to_number(word)
        if name is not None:
            if stated.setdefault(name, word) != word:
                raise _fault(line, f"has both {stated[name].upper()} and {word.upper()}")
        elif word == "r" and resistances is None:
            resistances = []
        elif number is not None and resistances is not None:
            if not 0 < number < 1e9:
                raise _fault(line, f"gives a reference resistance of {number:g} Ω")
            resistances.append(number)
        else:
            raise _fault(line, f"holds {quoted(word)}, which is not an option")
    if resistances == []:
        raise _fault(line, "has no resistance after R")
    return Options(**stated, resistance_ohm=tuple(resistances or ()))


def _fault(line: Line, cause: str) -> FileFormatError:
    return FileFormatError(
        f"The option line (line {line.number}) {cause}. It should read like '# GHz S RI R 50'."
    )


def _words(text: str) -> list[str]:
    text = text.lower().lstrip("# \t")
    if "r," not in text:
        text = re.sub(r"(?<=[0-9]),(?=[0-9])", ".", text)
    text = re.sub(r"\(([0-9.]+)\+0j\)", r"\1", text)  # Older scikit-rf writes R (50+0j).
    text = re.sub(r"\br\s*=?\s*(?=[0-9+.])", "r ", text)
    text = re.sub(r"(?<=[0-9.])\s*(?:ohms?|ω)", " ", text)
    return re.findall(r'[^\s;,"]+', text)
