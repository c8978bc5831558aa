"""Analysing the files of one request. Nothing here touches the store."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from ...core.analyze_files import read_kit
from ...core.errors import InputError, LimitError
from ...core.files import is_zip, read_sweep, read_switch_terms
from ...core.mixed_mode import RAW_FOUR_PORT, parse_pairs
from ...core.notes import coded
from ...core.sweep import Sweep
from ...core.units import format_length
from ..models.fixtures import MAX_STANDARDS, AnalysisOptions, FixtureSettings
from ..models.scratch import ScratchOptions, ScratchStandard
from .inputs import analysis_settings
from .upload_files import MAX_FILES, SWITCH_TERM_FIELDS, Part

FIELDS = ("thru", "line", *SWITCH_TERM_FIELDS)
# Lengths that agree to this many digits are one length, written in two units.
_DIGITS = 9


def analyze_parts(parts: Sequence[Part], options: ScratchOptions) -> dict[str, Any]:
    """Return the summary and the curves. As in a fixture, each standard's last file is analysed."""
    files = _by_field(parts)
    standards = _standards(len(files["thru"]), len(files["line"]), options)
    terms = [part.data for field in SWITCH_TERM_FIELDS for part in files[field]]
    thrus, *lines = (
        [_read(files[each.kind][n], terms, options) for n in each.files] for each in standards
    )
    shared = options.model_dump(include=set(AnalysisOptions.model_fields))
    kit = read_kit(
        thrus[-1],
        [own[-1] for own in lines],
        [standard.length_m for standard in standards[1:]],
        thru_length_m=options.thru_length_m,
        repeat_thrus=thrus[:-1],
        repeat_lines=(),  # their lengths say whose they are, so nothing need be guessed
        switch_terms=(),
        ports=None,
        settings=analysis_settings(FixtureSettings(**shared)),
    )
    whole = [
        replace(line, name=standard.name, repeats=own[:-1])
        for line, standard, own in zip(kit.lines, standards[1:], lines, strict=True)
    ]
    notes = [
        note.about(repeat.name or "A repeat")
        for own in lines
        for repeat in own[:-1]
        for note in coded("input", repeat.warnings)
    ]
    result = replace(kit, lines=whole, notes=[*kit.notes, *notes]).analysis()
    return result.summary() | {"kit": [each.model_dump() for each in standards]} | result.curves()


def _by_field(parts: Sequence[Part]) -> dict[str, list[Part]]:
    if any(part.field not in FIELDS for part in parts):
        raise InputError(f"Send a form whose files are in the fields {', '.join(FIELDS)}.")
    if any(is_zip(part.data) for part in parts):
        raise InputError("A zip does not say what each of its files is. Send the files themselves.")
    files = {field: [part for part in parts if part.field == field] for field in FIELDS}
    if [len(files[field]) for field in SWITCH_TERM_FIELDS] not in ([0, 0, 0], [1, 1, 0], [0, 0, 1]):
        raise InputError(
            "Switch terms are two one-port files, `forward` and `reverse`, or one two-port file, "
            "`switch_terms`."
        )
    if len(files["thru"]) + len(files["line"]) > MAX_FILES:
        raise LimitError(f"One request can hold {MAX_FILES} sweeps.")
    return files


def _standards(thrus: int, lines: int, options: ScratchOptions) -> list[ScratchStandard]:
    """Return the thru, and one line for each length."""
    if not thrus or not lines:
        raise InputError(f"There is no file of {'a line' if thrus else 'the thru'}.")
    if lines != len(options.length_m):
        raise InputError(
            f"Give `length_m` once for each file of a line: there are {lines} file(s) and "
            f"{len(options.length_m)} length(s)."
        )
    places: dict[float, list[int]] = defaultdict(list)
    for place, length_m in enumerate(options.length_m):
        places[float(f"{length_m:.{_DIGITS}g}")].append(place)
    if len(places) >= MAX_STANDARDS:
        raise LimitError(f"A kit can have {MAX_STANDARDS - 1} lines, not {len(places)}.")
    thru = ScratchStandard(
        name="thru", kind="thru", length_m=options.thru_length_m, files=list(range(thrus))
    )
    return [thru] + [
        ScratchStandard(
            name=format_length(length_m, digits=_DIGITS) if len(places) > 1 else "line",
            kind="line",
            length_m=length_m,
            files=files,
        )
        for length_m, files in places.items()
    ]


def _read(part: Part, terms: list[bytes], options: ScratchOptions) -> Sweep:
    name = "".join(c if c.isprintable() else "?" for c in (part.name or part.field or "")[-255:])
    first, _, second = (options.ports or "").partition(",")
    ports = (int(first), int(second)) if options.ports else None
    pairs = parse_pairs(options.pairs) if options.pairs else None
    sweep = read_sweep(part.data, name=name, ports=ports, mode=options.mode, pairs=pairs)
    if terms and options.mode:
        sweep = replace(sweep, warnings=(RAW_FOUR_PORT, *sweep.warnings))
    elif terms:
        sweep = read_switch_terms(terms, sweep, ports=ports, interpolate=options.interpolate)
    return replace(sweep, name=name)
