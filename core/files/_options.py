"""The option line of a Touchstone file: `# GHz S MA R 50`, in any order and letter case."""

import re
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..arrays import FloatArray, IndexArray
from ..errors import FileFormatError
from ._contents import HERTZ, Form, check_magnitudes, measured, wraps_like_radians
from ._numbers import Rows, to_number
from ._text import Line, quoted

_CHOICES = {
    "unit": tuple(HERTZ),
    "parameter": ("s", "y", "z", "h", "g"),
    "form": ("ri", "ma", "db"),
}
_KNOWN = {word for words in _CHOICES.values() for word in words} | {"r"}
_ADD_OPTION_LINE = "Add the right option line, such as '# Hz S RI R 50'"
_HIGHEST_DEFAULT_GHZ = 2000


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
    words = _words(text)
    if "r" in words:
        words = [word for word in words if to_number(word) is None]
    known = sum(word in _KNOWN for word in words)
    # A table's commented names and units can also hold "Hz" and "dB".
    if re.search(r"s[_(\[]?[0-9],?[0-9]|\bdeg\b", text, re.IGNORECASE):
        return False
    return known > 0 and (known == len(words) or known >= max(2, len(words) / 2))


def parse_options(line: Line, *, bare_r: bool = False) -> Options:
    """Return what a line states. R may be `bare_r` where each point lists its port impedances."""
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
    if resistances == [] and not bare_r:
        raise _fault(line, "has no resistance after R")
    return Options(**stated, resistance_ohm=tuple(resistances or ()))


def choose_options(
    option_lines: list[Line], rows: Rows, warnings: list[str], *, bare_r: bool
) -> Options:
    if not option_lines:
        return Options()
    first, options = option_lines[0], parse_options(option_lines[0], bare_r=bare_r)
    for line in option_lines[1:]:
        if parse_options(line, bare_r=bare_r) == options:
            continue
        if rows.lines[0] < line.number < rows.lines[-1]:
            raise FileFormatError(
                f"Line {line.number} is a second, different option line amid the data, as if the "
                f"file held two sweeps. Keep one sweep in each file."
            )
        warnings.append(
            f"The option lines on lines {first.number} and {line.number} differ. "
            f"As Touchstone requires, the first one counts."
        )
    return options


def check_defaults(
    table: FloatArray, lines: IndexArray, options: Options, stated: bool, warnings: list[str]
) -> None:
    """Let the defaults, GHz and magnitude with angle, stand only where the numbers fit them."""
    lack = "The option line names no {}" if stated else "The file has no option line"
    if options.form is None:
        why = f"{lack.format('format')}, so its numbers would be the default magnitude and angle"
        try:
            check_magnitudes(table[:, 1::2], lines, why)
        except FileFormatError as error:
            raise FileFormatError(f"{error} {_ADD_OPTION_LINE}.") from None
        if 0 < np.abs(measured(table[:, 2::2])).max() <= 1.5:
            raise FileFormatError(
                f"{why}, but from line {lines[0]} on they could as well be real and imaginary "
                f"parts. {_ADD_OPTION_LINE}."
            )
    highest = np.argmax(measured(table[:, 0]))
    if options.unit is None and table[highest, 0] > _HIGHEST_DEFAULT_GHZ:
        raise FileFormatError(
            f"{lack.format('unit')}, so line {lines[highest]} would be at {table[highest, 0]:g} "
            f"GHz, the default unit. {_ADD_OPTION_LINE}."
        )
    if not stated:
        warnings.append(
            "The file has no option line, so Touchstone's defaults were assumed: "
            "GHz, S-parameters, magnitude and angle, 50 Ω."
        )


def check_form(table: FloatArray, lines: IndexArray, options: Options) -> None:
    """Refuse numbers that contradict the format which the option line states."""
    first, second = table[:, 1::2], table[:, 2::2]
    if options.form == "ma":
        check_magnitudes(first, lines, "The option line says MA, magnitude and angle")
    if options.parameter != "s" or first.shape[1] < 3:
        return
    sample = slice(None, None, 1 + len(table) // 1000)
    sizes = np.abs(measured(table[sample, 1:]))
    if options.form == "ri":
        wrong = "angles" if np.median(sizes[:, 1::2], axis=0).min() > 5 else None
    elif options.form == "db" and sizes.max() < 1.5 and sizes[:, [0, 1]].any():
        wrong = "real and imaginary parts"
    else:
        wrong = "radians, not degrees" if wraps_like_radians(second) else None
    if wrong:
        raise FileFormatError(
            f"The file's format is {(options.form or 'ma').upper()}, but its numbers from line "
            f"{lines[0]} on look like {wrong}. Correct the option line or the numbers."
        )


def _fault(line: Line, cause: str) -> FileFormatError:
    return FileFormatError(
        f"The option line (line {line.number}) {cause}. It should read like '# GHz S RI R 50'."
    )


def _words(text: str) -> list[str]:
    text = " ".join(text.lower().lstrip("# \t").split())
    if "r," not in text:
        text = re.sub(r"(?<=[0-9]),(?=[0-9])", ".", text)
    text = re.sub(r"\(([0-9.]+)\+0j\)", r"\1", text)  # Older scikit-rf writes R (50+0j).
    text = re.sub(r"\br\s*=?\s*(?=[0-9+.])", "r ", text)
    text = re.sub(r"(?<=[0-9.])\s*(?:ohms?|ω)", " ", text)
    return re.findall(r'[^\s;,"]+', text)
