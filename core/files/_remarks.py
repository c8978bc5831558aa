"""Heed what a file's free text says about its numbers: the reference, and processing."""

import re
from collections.abc import Iterator, Sequence
from itertools import pairwise

from ._contents import ALL_PORTS, Contents
from ._text import Line, quoted

_NUMBER = r"([0-9]+(?:[.,][0-9]+)?(?:e[+-]?[0-9]+)?)"
_OHM = r"(?:ohms?\b|ω)"
_PORT = r"(?:port[ _]?\[?([0-9]{1,2})\]?)"
_LABEL = (
    r"(?:(?:ref(?:erence)?|system|port|normali[sz]\w+)[ _.]*(?:imp(?:edance|\.)?|resistance|z0?)"
    r"|(?:re)?normali[sz]ed to|referenced to|referred to|(?:bezugs|referenz)(?:impedanz|widerstand)"
    r"|z_?(?:[0o₀]|ref|sys)|r_?ref|^\W*(?:impedance|reference(?=.*(?:ohm|ω))|r(?=\s*=)))"
)
_IN_EVERY_LABEL = re.compile(r"(?<!h)z|imp|re[fs]|normali|r\s*=")
# "Z0 = 75", "Port 2 impedance (ohm): 75", "Zref[2],75"
_STATEMENT = re.compile(
    rf"(?<![a-z])(?:{_PORT}[ _:]*(?:impedance|{_LABEL})"
    rf"|{_LABEL}(?:[ _]?{_PORT}|[(\[ _]([0-9])(?:[)\]]|(?=\s*[:=])))?)"
    rf"(?:[ _(\[]*{_OHM}[)\]]?)?(?: is| of)?[\s:=,;\"(]{{1,9}}[\[+]?{_NUMBER}"
    rf"(?![0-9]|[.,][0-9]|\s*k)(?:\s*{_OHM}?(?:[\s;/]+|, ){_NUMBER}\s*{_OHM}?\W*$)?"
)
# Z0 is a line's own impedance too, so after a word, as in "target Z0", it states no reference.
_QUALIFIED = re.compile(
    r"\b(?!(?:constant|var|comment|system|ports?|ref|reference|normali[sz]\w+|ohms?"
    r"|with|at|to|for|in|and|[kmg]?hz) )[a-z]+ z_?[0o₀]"
)
# After a comma that is a delimiter, as in "Z0,75,75", the next one is no decimal mark.
_CELLS = re.compile(r"(?<![0-9]),[0-9][0-9.,]*")
_REACTANCE = re.compile(r"[0-9] ?[+-] ?(?:[ij] ?[0.]*[1-9]|[0.]*[1-9][0-9.]* ?[ij]\b)")
_LISTED = re.compile(rf"{_PORT}\s*[:=]\s*{_NUMBER}")
_NAMED_ABOVE = re.compile(r"zr\[([0-9]{1,2})\](re|im)")
_MENTION = re.compile(
    rf"(?:imp[eé]dan[czts][^0-9:=]{{0,24}}[:=]|impedance|z_?(?:[0o₀][0-9]?|ref))\W{{1,40}}{_NUMBER}"
    rf"|{_NUMBER}[ -]?{_OHM}"
    # These labels have other meanings too, so they count only before a lone number of some ohms.
    r"|^\W*(?:z|reference|termination|normali[sz]ation)\W+([1-9][0-9]{1,2}(?:\.[0-9]+)?)\W*$"
)
_PROCESSING = re.compile(
    r"\b(?:(?:time[ -])?gat(?:e|ing)|smoothing|port extensions?)(?: state)?[\s:=,;]+(?:on|true)\b"
    r"|\b(?:ref(?:erence|\.)? plane|electrical delay|phase offset|smoothing|gate\s(?:stop|span))"
    r"[\s:=,;]+-?0*\.?0*[1-9]"
)
# `write_touchstone` marks its comments so, and they never bear on the numbers.
_OWN_COMMENT = b"! |"
_HEADER_BYTES = 8192
_LONGEST_LINE = 400


def top_lines(text: bytes) -> list[Line]:
    """Return the lines of words at the top of a file."""
    lines = enumerate(text[:_HEADER_BYTES].split(b"\n")[:-1], 1)
    return [
        Line(number, line.decode("utf-8", "replace"))
        for number, line in lines
        if line.translate(None, b"0123456789.+-eE \t,;") and not line.startswith(_OWN_COMMENT)
    ]


def heed_remarks(remarks: Sequence[Line], contents: Contents) -> None:
    """Take the reference from the text where the format states none, and warn of what is left."""
    lines = [Line(number, text[:_LONGEST_LINE].lower()) for number, text in remarks]
    formal = bool(contents.reference_ohm)
    stated = [(line.number, *each) for line in lines for each in _statements(line.text)]
    numbers = {number for number, _, _ in stated}
    if any(line.number in numbers and _REACTANCE.search(line.text) for line in lines):
        contents.warn_of_complex_references()
    for number, port, ohm in [*_named_above(lines, contents), *stated]:
        if not formal:
            contents.reference_ohm.setdefault(port, ohm)
        ports = contents.ports if port == ALL_PORTS else [port]
        if any(contents.reference(each) != ohm for each in ports):
            contents.warnings.append(_passed_over(number, ohm, contents.reference(ports[0])))
            break
    for line, original in zip(lines, remarks, strict=True):
        mentioned = [] if contents.reference_ohm else map("".join, _MENTION.findall(line.text))
        if other := [ohm for ohm in map(_ohms, mentioned) if ohm != contents.reference(1)]:
            contents.warnings.append(_passed_over(line.number, other[0], contents.reference(1)))
        if _PROCESSING.search(line.text):
            contents.warnings.append(
                f"Line {line.number} says {quoted(original.text)}, so the analyzer changed the "
                f"data. That can change γ: switch it off, or set it alike for all standards."
            )


def _ohms(word: str) -> float:
    return float(word.replace(",", "."))


def _passed_over(line: int, ohm: float, used_ohm: float) -> str:
    return (
        f"Line {line} speaks of {ohm:g} Ω, but the data were read with a reference of "
        f"{used_ohm:g} Ω. If that is wrong, correct the file's option line or 'Z0 = …' line."
    )


def _statements(text: str) -> Iterator[tuple[int, float]]:
    """Yield each port, or `ALL_PORTS`, with the reference that a line gives it."""
    if not _IN_EVERY_LABEL.search(text):
        return  # Nearly every remark ends here, which saves the slow patterns.
    if re.match(r"\W*port impedance[-+.0-9e\s]{16}", text):
        return  # A field solver's list for one point, which the Touchstone reader takes.
    text = _QUALIFIED.sub("", " ".join(text.split()))
    text = _CELLS.sub(lambda cells: cells[0].replace(",", ";"), text)
    if re.search(r"portz|impedance|z0", text) and (listed := _LISTED.findall(text)):
        found = [(int(port), _ohms(ohm)) for port, ohm in listed]
    else:
        found = []
        for *ports, first, second in _STATEMENT.findall(text):
            port = int("".join(ports) or ALL_PORTS)
            if port == ALL_PORTS and second and _ohms(second):
                found += [(1, _ohms(first)), (2, _ohms(second))]
            else:
                found.append((port, _ohms(first)))
    yield from ((port, ohm) for port, ohm in found if 0 < ohm < 1e9)


def _named_above(lines: Sequence[Line], contents: Contents) -> Iterator[tuple[int, int, float]]:
    """Yield the references of METAS's tables: "Zr[1]re Zr[1]im …" over a line of numbers."""
    for names, values in pairwise(lines):
        if not (parts := _NAMED_ABOVE.findall(names.text)):
            continue
        number = r"([0-9]+(?:\.[0-9]+)?(?:e[+-]?[0-9]+)?)" if "\t" not in values.text else _NUMBER
        ohms = list(map(_ohms, re.findall(number, values.text)))
        if len(ohms) != len(parts):
            contents.warnings.append(f"The references on line {values.number} are unreadable.")
            continue
        for (port, part), ohm in zip(parts, ohms, strict=True):
            if part == "re":
                yield values.number, int(port), ohm
            elif ohm:
                contents.warn_of_complex_references()
