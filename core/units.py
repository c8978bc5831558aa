"""Lengths, frequencies and durations as people type them, and as they like to read them.

A unit is always required, and text that could mean two things is refused.
"""

import math
import re
import unicodedata
from collections.abc import Iterable, Mapping
from decimal import Decimal
from typing import TYPE_CHECKING

from .errors import InputError

if TYPE_CHECKING:  # the command line parses units before it loads NumPy
    from .arrays import FloatArray

DB_PER_NEPER = 20 / math.log(10)
# The lengths for which a loss is given.
METRES_PER = {"m": 1.0, "cm": 0.01, "inch": 0.0254}
_MAX_CHARACTERS = 100


def _spelled(factors: Mapping[str, str]) -> dict[str, Decimal]:
    return {name: Decimal(factor) for names, factor in factors.items() for name in names.split()}


# Decimal factors make "15mm" the same double as 0.015.
_METRES = _spelled(
    {
        "nm": "1e-9",
        "um μm micron microns micrometer micrometers micrometre micrometres": "1e-6",
        "mm millimeter millimeters millimetre millimetres": "1e-3",
        "cm centimeter centimeters centimetre centimetres": "1e-2",
        "m meter meters metre metres": "1",
        "mil mils thou": "0.0000254",
        'in inch inches " ′′ ”': "0.0254",
        "ft foot feet": "0.3048",
    }
)
_HERTZ = _spelled(
    {
        "hz hertz": "1",
        "khz kilohertz": "1e3",
        "mhz megahertz": "1e6",
        "ghz gigahertz": "1e9",
        "thz terahertz": "1e12",
    }
)
_SECONDS = _spelled(
    {
        "ms": "1e-3",
        "s sec secs second seconds": "1",
        "m min mins minute minutes": "60",
        "h hr hrs hour hours": "3600",
        "d day days": "86400",
        "w week weeks": "604800",
    }
)

_NUMBER = r"(?:[0-9]+(?:[.,][0-9]*)?|[.,][0-9]+)(?:e[+-]?[0-9]{1,3})?"
_QUANTITY = re.compile(rf"(?P<sign>[+-]?)\s*(?P<number>{_NUMBER})\s*(?P<unit>[^0-9.,]*)\.?")
_THOUSANDS_OR_DECIMAL = re.compile(r"[1-9][0-9]{0,2},[0-9]{3}")
_BAND_SEPARATOR = re.compile(r"\s*(?::|\.{2,3}|\bto\b|(?<=[^e\s])\s*[-–—])\s*")


def parse_length(text: str) -> float:
    """Return the metres in text such as "15mm", "1,5 cm", "200 µm", "590mil" or "2in"."""
    return _parse(text, "length", _METRES, "15mm, 200um, 1.5cm, 590mil or 2in")


def parse_offset(text: str) -> float:
    """Return the metres in a length that may be negative, such as "-100um"."""
    text = text.strip()
    return -parse_length(text[1:]) if text.startswith(("-", "−")) else parse_length(text)


def parse_frequency(text: str) -> float:
    """Return the hertz in text such as "10GHz", "10 ghz" or "1e9 Hz"."""
    return _parse(text, "frequency", _HERTZ, "10GHz, 250MHz or 1e9Hz")


def parse_duration(text: str) -> float:
    """Return the seconds in text such as "90s", "15min", "2h" or "1h30min"."""
    parts = re.split(r"(?<=[a-df-z])\s*(?=[0-9])", _plain(text, "duration"))
    return sum(_parse(part, "duration", _SECONDS, "90s, 15min, 2h or 1d") for part in parts)


def parse_band(text: str) -> tuple[float, float]:
    """Return the edges, in hertz, of a band such as "0.1GHz:14GHz". Each edge needs its unit."""
    edges = _BAND_SEPARATOR.split(_plain(text, "band"))
    if len(edges) != 2 or not all(edges):
        raise InputError(f"{text!r} is not a band. Give both edges, as in 0.1GHz:14GHz.")
    low_hz, high_hz = map(parse_frequency, edges)
    if low_hz >= high_hz:
        raise InputError(f"The band {text!r} must go from a lower frequency to a higher one.")
    return low_hz, high_hz


def parse_number(text: str) -> float:
    """Return a plain number that is not negative, with a point or a comma as its decimal mark."""
    match = _QUANTITY.fullmatch(_plain(text, "number"))
    if match is None or match["unit"]:
        raise InputError(f"{text!r} is not a plain number, such as 3.4.")
    return _scaled(text, "number", match, Decimal(1))


def parse_share(text: str) -> float:
    """Return the share in text such as "20%", "20 %" or "0.2"."""
    plain = _plain(text, "share")
    if plain.endswith("%"):
        return parse_number(plain[:-1].strip()) / 100
    if (share := parse_number(text)) >= 1:
        raise InputError(f"The share {text!r} needs its sign, as in 20%; or write it as 0.2.")
    return share


def format_frequency(frequency_hz: float, *, digits: int = 3) -> str:
    """Return text such as "5.21 GHz", with at most `digits` significant digits."""
    units = ((1e12, "THz"), (1e9, "GHz"), (1e6, "MHz"), (1e3, "kHz"), (1.0, "Hz"))
    return _format(frequency_hz, digits, units)


def describe_grid(frequency_hz: "FloatArray") -> str:
    """Return text such as "401 points from 100 MHz to 20 GHz"."""
    low, high = (format_frequency(frequency_hz[end], digits=7) for end in (0, -1))
    if frequency_hz.size == 1:
        return f"1 point at {low}"
    return f"{frequency_hz.size:,} points from {low} to {high}"


def format_places(frequencies_hz: Iterable[float], most: int = 4) -> str:
    """Return text such as "3.23 GHz and 6.46 GHz", which names a few and counts the rest."""
    names = list(dict.fromkeys(map(format_frequency, sorted(frequencies_hz))))
    if len(names) > most:
        names[most - 1 :] = [f"{len(names) - most + 1:,} more"]
    return " and ".join(filter(None, [", ".join(names[:-1]), *names[-1:]]))


def format_share(share: float) -> str:
    """Return text such as "14 %" or "0.3 %", rounded up, as a bound must be."""
    step = 1 if share > 0.009 else 0.1
    return f"{max(math.ceil(100 * share / step - 1e-9), 1) * step:.4g} %"


def format_length(length_m: float, *, digits: int = 4) -> str:
    """Return text such as "15 mm" or "200 µm", with at most `digits` significant digits."""
    if length_m == 0:
        return "0 mm"
    return _format(length_m, digits, ((1.0, "m"), (1e-3, "mm"), (1e-6, "µm")))


def _format(value: float, digits: int, units: tuple[tuple[float, str], ...]) -> str:
    if not math.isfinite(value):
        return f"{value} {dict(units)[1.0]}"
    # Rounding comes first, so that 999.96 MHz becomes 1 GHz and not 1000 MHz.
    rounded = float(f"{value:.{digits}g}")
    scale, unit = next((pair for pair in units if abs(rounded) >= pair[0]), units[-1])
    return f"{rounded / scale:.{max(digits, 6)}g} {unit}"


def _plain(text: str, kind: str) -> str:
    if len(text) > _MAX_CHARACTERS:
        raise InputError(f"A {kind} may have {_MAX_CHARACTERS} characters, not {len(text):,}.")
    # NFKC unifies the two signs for micro, and no-break spaces; but it would turn 10³ into 103.
    if any(unicodedata.category(character) == "No" for character in text):
        raise InputError(f"Write the {kind} {text!r} with plain digits.")
    return unicodedata.normalize("NFKC", text).replace("−", "-").strip().lower()


def _parse(text: str, kind: str, units: Mapping[str, Decimal], examples: str) -> float:
    match = _QUANTITY.fullmatch(_plain(text, kind))
    if match is None:
        raise InputError(f"{text!r} is not a {kind}. Write it like {examples}.")
    unit = match["unit"].strip()
    if not unit:
        raise InputError(f"The {kind} {text!r} needs a unit, as in {examples}.")
    if unit not in units:
        raise InputError(f"{unit!r} in {text!r} is not a unit of {kind}. Write it like {examples}.")
    return _scaled(text, kind, match, units[unit])


def _scaled(text: str, kind: str, match: re.Match[str], factor: Decimal) -> float:
    number = match["number"]
    if _THOUSANDS_OR_DECIMAL.fullmatch(number):
        raise InputError(
            f"The {kind} {text!r} is ambiguous: write {number.replace(',', '')} "
            f"or {number.replace(',', '.')}."
        )
    value = float(Decimal(number.replace(",", ".")) * factor)
    if match["sign"] == "-" and value:
        raise InputError(f"The {kind} {text!r} must not be negative.")
    if not math.isfinite(value):
        raise InputError(f"The {kind} {text!r} is too large.")
    return value
