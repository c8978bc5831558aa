"""The numbers of each sweep, and the file that they came in."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace

from sqlalchemy import ForeignKey, exists, select, true
from sqlalchemy.orm import Mapped, Session, mapped_column

from ...core.mixed_mode import FourPort
from ...core.notes import Note
from ...core.sweep import Sweep, SwitchTerms
from ..errors import CorruptDataError, NotFoundError, UnavailableError
from . import blobs, changes, direct, fixtures, pair_modes, shared_blobs
from .base import Base
from .database import Database
from .events import emit
from .new_sweeps import NewSweep
from .pair_modes import Choice
from .sweeps import SweepRef, SweepRow

# The shared blob of a sweep's switch terms. Before revision 0003 they were among its `arrays`.
TERMS = "switch term"


class SweepBlobRow(Base):
    """A sweep's `arrays` and the uploaded `original`, or the list of that file's `pieces`.

    The pieces and its switch terms are in `shared_blobs`.
    """

    __tablename__ = "sweep_blobs"

    sweep_id: Mapped[str] = mapped_column(
        ForeignKey("sweeps.id", ondelete="CASCADE"), primary_key=True
    )
    role: Mapped[str] = mapped_column(primary_key=True)
    sha256: Mapped[str]
    data: Mapped[bytes]


@contextmanager
def pieces_ahead(database: Database, name: str, arrivals: list[NewSweep]) -> Iterator[None]:
    """Write long files piece by piece, so that others can write in between, for `add` to claim."""
    pieces = [piece for new in arrivals for piece in new.pieces]
    for piece in pieces:
        with changes.made_by(None, None), database.write() as session:
            shared_blobs.put(session, fixtures.get(session, name, lock=True), piece)
    try:
        yield
    finally:
        if pieces:
            with changes.made_by(None, None), suppress(UnavailableError):  # housekeeping does too
                shared_blobs.remove_unused(database)


def add(session: Session, row: SweepRow, new: NewSweep) -> Sweep:
    """Store a sweep of a locked fixture, and return it as `load` would."""
    fixture, choice = row.fixture, pair_modes.choice_of(row.fixture)
    named = replace(new.measured, warnings=tuple(row.warnings))
    sweep = pair_modes.two_port(session, row, named, choice)
    if new.four_port is not None:
        row.warnings, row.reference_ohm = pair_modes.of_concern(sweep), list(sweep.reference_ohm)
    row.notes = [each.to_dict() for each in row.warnings if isinstance(each, Note)] or None
    direct.add(session, row)
    _add_blobs(session, row, new)
    new_in(session)[row.ref, choice] = sweep
    emit(session, "sweep.stored", id=row.id, fixture=fixture.name, standard=row.standard.name)
    return sweep


def new_in(session: Session) -> dict[tuple[SweepRef, Choice], Sweep]:
    """Return the sweeps that this transaction has stored."""
    return session.info.setdefault("new_sweeps", {})


def load(session: Session, row: SweepRow) -> Sweep:
    """Return a sweep as it was stored, or the fixture's mode of a four-port."""
    return load_all(session, [row])[0]


def load_all(session: Session, rows: list[SweepRow], choice: Choice | None = None) -> list[Sweep]:
    """The rows are of one fixture. `choice` overrules its present mode and pairs."""
    if not rows:
        return []
    choice = choice or pair_modes.choice_of(rows[0].fixture)
    new = new_in(session)
    older = [row for row in rows if (row.ref, choice) not in new]
    found = dict(zip(older, as_measured(session, older), strict=True)) if older else {}
    return [
        pair_modes.two_port(session, row, found[row], choice)
        if row in found
        else new[row.ref, choice]
        for row in rows
    ]


def as_measured(session: Session, rows: list[SweepRow]) -> list[Sweep | FourPort]:
    """Return the data exactly as they were stored, after checking them against their digest."""
    found = _blobs(session, "arrays", [row.id for row in rows])
    terms = shared_blobs.load(session, TERMS, [row.id for row in rows if row.has_switch_terms])
    return [_decode(found[row.id], terms.get(row.id), row) for row in rows]


def original(session: Session, row: SweepRow) -> bytes:
    found = _blobs(session, "original", [row.id])
    if listed := {} if found else _blobs(session, "pieces", [row.id]):
        return b"".join(_pieces(session, row.id, listed[row.id]))
    if not found:
        raise NotFoundError(
            f"Sweep {row.id} was captured, not uploaded, so it has no original file. "
            "Ask for its touchstone."
        )
    return found[row.id]


def every_blob(session: Session) -> Iterable[tuple[str, str, str, str, bytes]]:
    """Return each blob, unverified: its sweep's id and checksum, its role, digest and bytes."""
    blob = SweepBlobRow
    query = select(SweepRow.id, SweepRow.checksum, blob.role, blob.sha256, blob.data).join(blob)
    return session.execute(query.execution_options(yield_per=4))


def missing_blobs(session: Session) -> Iterator[tuple[str, str]]:
    """Yield the sweep's id and the role of each blob that ought to be there, and is not."""
    blob, uploaded = SweepBlobRow, SweepRow.source == "upload"
    for roles, needed in ((["arrays"], true()), (["original", "pieces"], uploaded)):
        stored = exists().where(blob.sweep_id == SweepRow.id, blob.role.in_(roles))
        for id in session.scalars(select(SweepRow.id).where(needed, ~stored)):
            yield id, roles[0]
    for id, listed in session.execute(
        select(blob.sweep_id, blob.data).filter_by(role="pieces")
    ).all():
        roles = map(_piece_role, range(len(listed.split())))
        yield from ((id, role) for role in roles if not shared_blobs.has(session, id, role))


def _piece_role(number: int) -> str:
    return f"original piece {number + 1}"


def _pieces(session: Session, sweep_id: str, listed: bytes) -> Iterator[bytes]:
    for number, sha256 in enumerate(listed.decode().split()):
        found = shared_blobs.load(session, _piece_role(number), [sweep_id])
        yield blobs.verified(found.get(sweep_id, b""), sha256, f"sweep {sweep_id}")


def _blobs(session: Session, role: str, sweep_ids: list[str]) -> dict[str, bytes]:
    blob = SweepBlobRow
    query = select(blob.sweep_id, blob.data, blob.sha256).execution_options(binary=True)
    rows = session.execute(query.where(blob.role == role, blob.sweep_id.in_(sweep_ids)))
    return {id: blobs.verified(data, sha256, f"sweep {id}") for id, data, sha256 in rows}


def _add_blobs(session: Session, row: SweepRow, new: NewSweep) -> None:
    own = (dict(blob._asdict(), sweep_id=row.id, role=r) for r, blob in new.own_blobs.items())
    direct.append(session, SweepBlobRow, *own)
    shared = {role: data for role, data in new.originals.items() if role != "original"}
    pieces = {_piece_role(number): piece for number, piece in enumerate(new.pieces)}
    shared_blobs.claim(session, row.fixture, row.id, pieces)
    if new.four_port is None and (terms := new.sweep.switch_terms):
        shared[TERMS] = blobs.encode({"forward": terms.forward, "reverse": terms.reverse})
    shared_blobs.add(session, row.fixture, row.id, shared)


def _decode(data: bytes, shared_terms: bytes | None, row: SweepRow) -> Sweep | FourPort:
    arrays = blobs.decode(data) | (blobs.decode(shared_terms) if shared_terms else {})
    notes = {note["text"]: Note.from_dict(note) for note in row.notes or ()}
    warnings = tuple(notes.get(text, text) for text in row.warnings)
    if row.ports == 4:
        references = tuple(arrays["reference_ohm"])
        return FourPort(arrays["frequency_hz"], arrays["s"], references, warnings, row.provenance)
    if row.has_switch_terms and "forward" not in arrays:
        raise CorruptDataError(
            f"The switch terms of sweep {row.id} are missing. Restore them from a backup."
        )
    terms = SwitchTerms(arrays["forward"], arrays["reverse"]) if "forward" in arrays else None
    port_1_ohm, port_2_ohm = row.reference_ohm
    return Sweep(
        arrays["frequency_hz"],
        arrays["s"],
        (port_1_ohm, port_2_ohm),
        terms,
        warnings,
        provenance=row.provenance,
    )
