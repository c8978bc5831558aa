"""Uploaded files, read into sweeps that are ready for the store."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import datetime
from typing import NamedTuple

from ...core.errors import InputError, LimitError
from ...core.files import is_zip, read_measurement, read_switch_terms, unpack
from ...core.mixed_mode import PORT_ORDERS, RAW_FOUR_PORT, find_pairs, parse_pairs
from ..measurement_time import believe
from ..models.sweeps import UploadOptions
from ..standard_names import standard_of
from ..store.base import now
from ..store.fixtures import FixtureRow
from ..store.new_sweeps import NewSweep
from ..store.pair_modes import Choice, choice_of

MAX_FILES = 200
SWITCH_TERM_FIELDS = ("forward", "reverse", "switch_terms")


@dataclass(frozen=True)
class Part:
    """One file of a request: its form field, its name or its path in a zip, and its bytes."""

    field: str | None
    name: str | None
    data: bytes
    modified_at: datetime | None = None


class Outline(NamedTuple):
    """All of a fixture that reading a file depends on."""

    kinds: dict[str, str]
    choice: Choice

    @classmethod
    def of(cls, row: FixtureRow) -> "Outline":
        return cls({standard.name: standard.kind for standard in row.standards}, choice_of(row))


def read_all(outline: Outline, parts: Sequence[Part], options: UploadOptions) -> list[NewSweep]:
    (kinds, choice), standards = outline, list(outline.kinds)
    is_terms = [part.field in SWITCH_TERM_FIELDS and part.field not in standards for part in parts]
    terms = [part for part, term in zip(parts, is_terms, strict=True) if term]
    terms.sort(key=lambda part: SWITCH_TERM_FIELDS.index(part.field or ""))
    if [part.field for part in terms] not in ([], ["forward", "reverse"], ["switch_terms"]):
        raise InputError(
            "Send switch terms as two one-port files in the fields `forward` and `reverse`, or as "
            "one two-port file in the field `switch_terms`."
        )
    arrivals: list[NewSweep] = []
    for part in _unzipped([part for part, term in zip(parts, is_terms, strict=True) if not term]):
        if len(arrivals) == MAX_FILES:
            raise LimitError(f"One request can hold {MAX_FILES} sweeps. Send them in several.")
        standard = _standard(part, standards, options)
        arrivals.append(_read(part, standard, kinds[standard], choice, terms, options).prepared())
    if not arrivals:
        raise InputError("The request holds no sweep. Send a file as the body, or as a form field.")
    return arrivals


def _unzipped(parts: Sequence[Part]) -> Iterator[Part]:
    if sum(is_zip(part.data) for part in parts) > 1:
        raise LimitError("One request can hold one zip file.")
    for part in parts:
        if not is_zip(part.data):
            yield part
            continue
        members = [Part(part.field, m.name, m.data, m.modified_at) for m in unpack(part.data)]
        yield from sorted(members, key=lambda m: (str(m.modified_at or ""), m.name or ""))


def _standard(part: Part, standards: list[str], options: UploadOptions) -> str:
    if part.field in standards:
        if options.standard not in (None, part.field):
            raise InputError(
                f"The form field {part.field!r} and ?standard={options.standard} disagree."
            )
        return part.field
    if options.standard is not None:
        return options.standard
    if part.name is None:
        raise InputError("Say which standard the sweep is of, as in ?standard=thru.")
    return standard_of(part.name, standards)


def _read(
    part: Part, standard: str, kind: str, choice: Choice, terms: list[Part], options: UploadOptions
) -> NewSweep:
    filename = part.name and "".join(c if c.isprintable() else "?" for c in part.name[-255:])
    first, _, second = (options.ports or "").partition(",")
    ports = (int(first), int(second)) if options.ports else None
    pairs = parse_pairs(choice.pairs) if choice.mode and choice.pairs else None
    if choice.mode and kind in ("reflect", "device"):  # the store gives these the thru's pairs
        pairs = pairs or PORT_ORDERS[0]
    measurement = read_measurement(
        part.data, name=filename, ports=ports, mode=choice.mode, pairs=pairs
    )
    sweep, four_port = measurement.sweep, measurement.four_port
    shown = measurement.pairs if four_port is None or pairs is None else find_pairs(four_port)
    if terms and choice.mode:
        sweep = replace(sweep, warnings=(RAW_FOUR_PORT, *sweep.warnings))
    elif terms:
        sweep = read_switch_terms([term.data for term in terms], sweep)
    dated_at, warnings = None, []
    if options.measured_at != "now":
        dated_at, warnings = believe(options.measured_at, measurement.measured_at, part.modified_at)
    return NewSweep(
        standard=standard,
        sweep=replace(sweep, warnings=(*sweep.warnings, *warnings)) if warnings else sweep,
        source="upload",
        reconnected=options.reconnected,
        measured_at=dated_at or now(),
        dated=dated_at is not None,
        identity=measurement.instrument and measurement.instrument.replace("\0", ""),
        filename=filename,
        format=measurement.format,
        sample=options.sample,
        lot=options.lot,
        four_port=four_port,
        mode=choice.mode,
        pairs=shown,
        originals={"original": part.data} | {term.field or "": term.data for term in terms},
    )
