"""Uploaded files, read into sweeps that are ready for the store."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import datetime
from functools import cache
from typing import Any

from sqlalchemy.orm import Session

from ...core.errors import InputError, LimitError
from ...core.files import is_zip, read_measurement, read_switch_terms, unpack
from ...core.files.zips import is_gzip
from ...core.mixed_mode import PORT_ORDERS, RAW_FOUR_PORT, find_pairs, parse_pairs
from ..measurement_time import believe
from ..models.sweeps import Sweep, Upload, UploadedFile, UploadOptions
from ..standard_names import standard_of
from ..store import fixtures, postponing, sweep_data
from ..store.base import now
from ..store.database import Database
from ..store.fixtures import FixtureRow
from ..store.new_sweeps import NewSweep
from ..store.pair_modes import Choice, choice_of
from .foresight import solve_ahead
from .intake import take_in
from .second_core import second_core
from .solving import Solved, Task

MAX_FILES = 200
SWITCH_TERM_FIELDS = ("forward", "reverse", "switch_terms")
# The second core serves one upload at a time, so it takes only those that are soon done.
_MOST_SENT_BYTES = 2**20
# So little is read in a few milliseconds, which a transaction of its own would add a fifth to.
_MOST_LOCKED_BYTES = 2**18

_opened = cache(Database)


@dataclass(frozen=True)
class Part:
    """One file of a request: its form field, its name or its path in a zip, and its bytes."""

    field: str | None
    name: str | None
    data: bytes
    modified_at: datetime | None = None


def upload(
    database: Database, fixture: str, parts: Sequence[Part], options: UploadOptions
) -> Upload:
    """Store all the files of a request, or none of them."""
    with second_core.wanted() as is_busy:
        ready = None
        if is_busy and len(parts) == 1 and _is_within(parts, _MOST_SENT_BYTES):
            ready = second_core.call(_foresee, database.url, fixture, parts, options)
        arrivals, solved = ready or ([], {})
        if not (arrivals or _is_within(parts, _MOST_LOCKED_BYTES)):
            with database.read() as session:
                row = fixtures.with_standards(session, fixture)
            arrivals = _read_all(row, parts, options)

        def store(session: Session) -> Upload:
            row = fixtures.get(session, fixture, lock=True)
            if not arrivals:  # once, however often this runs
                arrivals.extend(_read_all(row, parts, options))
            return _store(session, row, arrivals, options.keep_unpaired)

        with sweep_data.pieces_ahead(database, fixture, arrivals):
            return postponing.write(database, store, solved)


def _is_within(parts: Sequence[Part], most_bytes: int) -> bool:
    is_packed = any(is_zip(part.data) or is_gzip(part.data) for part in parts)
    return not is_packed and sum(len(part.data) for part in parts) <= most_bytes


def _foresee(
    url: Any, fixture: str, parts: Sequence[Part], options: UploadOptions
) -> tuple[list[NewSweep], dict[Task, Solved]]:
    """Do on the second core all that needs no lock."""
    with _opened(url).read() as session:
        row = fixtures.with_standards(session, fixture)
        arrivals = _read_all(row, parts, options)
        return arrivals, solve_ahead(session, row, arrivals[0])


def _store(
    session: Session, row: FixtureRow, arrivals: list[NewSweep], keep_unpaired: bool
) -> Upload:
    row.check_in_use(*(arrival.standard for arrival in arrivals))
    intake = take_in(session, row, arrivals, keep_unpaired=keep_unpaired)
    last = Sweep.model_validate(intake.sweeps[-1].row)
    files = [
        UploadedFile(
            id=item.row.id,
            filename=item.filename,
            standard=item.row.standard.name,
            duplicate=item.duplicate,
            warnings=item.row.warnings,
        )
        for item in intake.sweeps
    ]
    last.warnings = [*last.warnings, *intake.warnings]
    return Upload(
        **last.model_dump(),
        duplicate=all(file.duplicate for file in files),
        files=files,
        analysis_ids=intake.analysis_ids,
    )


def _read_all(fixture: FixtureRow, parts: Sequence[Part], options: UploadOptions) -> list[NewSweep]:
    kinds = {standard.name: standard.kind for standard in fixture.standards}
    standards, choice = list(kinds), choice_of(fixture)
    if options.standard is not None:
        fixture.standard(options.standard)  # refuses one that it lacks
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
