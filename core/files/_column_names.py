"""Tell from a column's name what it holds.

A name counts only if each of its words is understood, so that "S21 uncertainty (dB)" is never
taken for S21.
"""

import re
from dataclasses import dataclass

from ._contents import HERTZ

_TRACE = re.compile(r"(?<![a-z])(?:trc|trace|tr)[ _]?[0-9]+|trc[0-9]+|(?<![a-z])ch[0-9]+")
# Y and Z must start a word, or follow the name of a part as in "reZ11".
_KIND = r"(s(?:[ _]?[dc][dc])?|(?:(?<![a-z])|(?<=re|im|db)|(?<=mag|ang))[yz])t?[ _]?"
_PORT = r"[^\s,()\[\]]{1,40}"
_PARAMETER = re.compile(
    rf"{_KIND}(?:[(\[]({_PORT})(?:, ?|\]\[)({_PORT})[)\]]"  # S(in,out), S[2][1]
    r"|([0-9]{1,2})\(1\),([0-9]{1,2})\(1\)"  # S2(1),1(1): the first mode of each port
    r"|[(\[]?([0-9]{1,2}(?=[,_][0-9])|[0-9])[,_]? ?([0-9]{1,2})(?![0-9]))"
)
_REFERENCE = re.compile(
    rf"(?<![a-z])(?:port_?z0?|z_?(?:0|o|ref|r)(?![a-z]))(?:[(\[]({_PORT})[)\]]|[ _]([0-9]{{1,2}}))?"
)
# COMSOL and ADS put their data set's name in front: "emw.S21", "SP1.SP.S(2,1)".
_DATA_SET = re.compile(r"\b(?:comp[0-9]+|emw[0-9]*|sp[0-9]*)\.")
_SCIKIT_RF = re.compile(r"s_([a-z]+) ([0-9])([0-9])")
_FREQUENCY_WORDS = {"f", "freq", "freqs", "frequency", "frequencies", "frequenz", "stimulus"}
_FILLERS = {"unit", "units", "part", "in", "of", "value", "values", "data", "complex"}
# As a last word, U is an analyzer's unit of a plain ratio. Anywhere else it is an uncertainty.
_UNITLESS = re.compile(r"(?<![a-z_])u\W*$")
_OHMS = {"ohm": 1.0, "ohms": 1.0, "ω": 1.0, "kohm": 1e3, "kω": 1e3}
_UNITS = {"z": _OHMS, "y": {"s": 1.0, "sie": 1.0, "siemens": 1.0, "ms": 1e-3, "msie": 1e-3}}
_MEANINGS = {
    word: meaning
    for meaning, words in {
        "re": "re real r realteil",
        "im": "im imag imaginary i imaginärteil",
        "db": "db logmag log logm mlog dbmag magdb",
        "mag": "mag magnitude abs amplitude amp betrag m",
        "lin": "lin linear linmag mlin",
        "phase": "phase ang angle arg pha ph phi cang winkel unwrapped",
        "deg": "deg degree degrees grad °",
        "rad": "rad radian radians",
    }.items()
    for word in words.split()
}
_PARTS = {
    frozenset(meanings.split()): part
    for part, spellings in {
        "complex": [""],
        "re": ["re", "re lin"],
        "im": ["im", "im lin"],
        "db": ["db", "db mag"],
        "mag": ["mag"],
        "lin": ["lin", "mag lin"],
        "deg": ["deg", "phase deg"],
        "rad": ["rad", "phase rad"],
        "phase": ["phase"],
    }.items()
    for meanings in spellings
}


@dataclass(frozen=True)
class Heading:
    """What a column holds.

    Attributes
    ----------
    part
        "frequency", with its `unit` if named; "reference" or "reactance", of one `port` or of
        all; or, of the parameter at `ports`, one of "complex", "re", "im", "db", "lin", "mag"
        (either of those two), "deg", "rad" and "phase" (either of those two).
    ports
        As the file calls them: numbers or names.
    kind
        "s", "y", "z", or a quarter of the mixed-mode matrix such as "sdd".
    scale
        What makes a Y or a Z siemens or ohms.
    """

    name: str
    part: str
    ports: tuple[str, str] | None = None
    unit: str | None = None
    kind: str = "s"
    scale: float = 1.0
    port: str | None = None


def heading(name: str) -> Heading | None:
    """Return what a column of this name holds, or None if it is of no use."""
    text = _SCIKIT_RF.sub(r"s\2\3 \1", name[:200].lower().replace("º", "°"))
    text = _DATA_SET.sub("", text)
    parameters = list(_PARAMETER.finditer(text))
    if parameters:
        words = _words(_PARAMETER.sub(" ", text))
        return None if parameters[1:] else _parameter(name, parameters[0], words)
    if reference := _REFERENCE.search(text):
        part = _part(_words(_REFERENCE.sub(" ", text)) - {"ohm", "ohms", "ω"})
        port = reference[1] or reference[2]
        known = {"complex": "reference", "re": "reference", "mag": "reference", "im": "reactance"}
        return Heading(name, known[part], port=port and _port(port)) if part in known else None
    words = _words(text)
    if words - _OHMS.keys() in ({"reference"}, {"reference", "impedance"}):
        return Heading(name, "reference")
    words = {piece for word in words for piece in _split_unit(word)}
    units = words & HERTZ.keys()
    if words and len(units) <= 1 and words - units <= _FREQUENCY_WORDS:
        return Heading(name, "frequency", unit=next(iter(units), None))
    return None


def _words(text: str) -> set[str]:
    return set(re.findall(r"[a-zäω]+|°", _UNITLESS.sub("", _TRACE.sub(" ", text)))) - _FILLERS


def _part(words: set[str]) -> str | None:
    return _PARTS.get(frozenset(_MEANINGS.get(word, "unknown") for word in words))


def _parameter(name: str, match: re.Match[str], words: set[str]) -> Heading | None:
    kind, row, column = (group for group in match.groups() if group)
    kind, ports = re.sub("[ _]", "", kind), (_port(row), _port(column))
    units = _UNITS.get(kind, {})
    scale = min((units[word] for word in words & units.keys()), default=1.0)
    part = _part(words - units.keys() | ({"mag"} if "|" in name else set()))
    return Heading(name, part, ports, kind=kind, scale=scale) if part and "0" not in ports else None


def _port(label: str) -> str:
    """Return a port's name without the ":1" that a field solver adds for its first mode."""
    label = label.removesuffix(":1")
    return (label.lstrip("0") or "0") if label.isdigit() else label


def _split_unit(word: str) -> tuple[str, ...]:
    match = re.fullmatch(r"(f|freq|frequency)([kmgt]?hz)", word)
    return match.groups() if match else (word,)
