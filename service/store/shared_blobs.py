"""What many sweeps of a fixture have in common, stored once: switch terms, and their files.

The pieces of a long original are here too, since they can be written before their sweep is.
They belong to the fixture, so that an archive holds them and deleting it removes them.
"""

from collections.abc import Iterator, Mapping

from sqlalchemy import ColumnElement, ForeignKey, delete, exists, select, update
from sqlalchemy.orm import Mapped, Session, mapped_column

from . import blobs, direct, fixtures
from .base import Base
from .blobs import Blob
from .database import Database
from .fixtures import FixtureRow

_BINARY = {"binary": True}


class SharedBlobRow(Base):
    __tablename__ = "shared_blobs"

    # Follows from the fixture and the content.
    id: Mapped[str] = mapped_column(primary_key=True)
    fixture_id: Mapped[str] = mapped_column(ForeignKey("fixtures.id"), index=True)
    sha256: Mapped[str]
    data: Mapped[bytes]


class SharedBlobUseRow(Base):
    __tablename__ = "shared_blob_uses"

    sweep_id: Mapped[str] = mapped_column(
        ForeignKey("sweeps.id", ondelete="CASCADE"), primary_key=True
    )
    role: Mapped[str] = mapped_column(primary_key=True)
    blob_id: Mapped[str] = mapped_column(ForeignKey("shared_blobs.id"), index=True)


def add(session: Session, fixture: FixtureRow, sweep_id: str, roles: Mapping[str, bytes]) -> None:
    """Give a stored sweep of a locked fixture its blobs, storing those that are new."""
    for role, data in roles.items():
        id = put(session, fixture, Blob.of(data))
        session.add(SharedBlobUseRow(sweep_id=sweep_id, role=role, blob_id=id))


def claim(session: Session, fixture: FixtureRow, sweep_id: str, roles: Mapping[str, Blob]) -> None:
    """Do as `add`, for blobs that were `put` a moment ago and so are not compared again."""
    for role, blob in roles.items():
        id = _id_of(fixture, blob)
        if not session.scalar(select(exists().where(SharedBlobRow.id == id))):
            put(session, fixture, blob)
        session.add(SharedBlobUseRow(sweep_id=sweep_id, role=role, blob_id=id))


def put(session: Session, fixture: FixtureRow, blob: Blob) -> str:
    """Store a blob of a locked fixture, and return its id. Until it is used, it may be removed."""
    this = SharedBlobRow.id == (id := _id_of(fixture, blob))
    stored = session.scalar(select(SharedBlobRow.data).where(this), execution_options=_BINARY)
    if stored is None:
        direct.append(session, SharedBlobRow, dict(blob._asdict(), id=id, fixture_id=fixture.id))
    elif stored != blob.data:  # A new sweep must not rest on a damaged copy.
        session.execute(update(SharedBlobRow).where(this).values(**blob._asdict()))
    return id


def _id_of(fixture: FixtureRow, blob: Blob) -> str:
    return blobs.digest(f"{fixture.id}/{blob.sha256}".encode())[:32]


def load(session: Session, role: str, sweep_ids: list[str]) -> dict[str, bytes]:
    """Return the verified blob of each of the sweeps that has one, by the sweep's id."""
    if not sweep_ids:
        return {}
    use, blob = SharedBlobUseRow, SharedBlobRow
    query = select(use.sweep_id, blob.data, blob.sha256).join_from(use, blob)
    query = query.where(use.role == role, use.sweep_id.in_(sweep_ids))
    rows = session.execute(query, execution_options=_BINARY)
    return {id: blobs.verified(data, sha256, f"sweep {id}") for id, data, sha256 in rows}


def damaged_uses(session: Session) -> Iterator[tuple[str, str]]:
    """Yield the sweep's id and the role of each use of a blob that fails its checksum."""
    query = select(SharedBlobRow.id, SharedBlobRow.sha256, SharedBlobRow.data)
    rows = session.execute(query.execution_options(yield_per=4))
    for id in [id for id, sha256, data in rows if blobs.digest(data) != sha256]:
        uses = session.scalars(select(SharedBlobUseRow).where(SharedBlobUseRow.blob_id == id))
        yield from ((use.sweep_id, use.role) for use in uses)


def has(session: Session, sweep_id: str, role: str) -> bool:
    return session.get(SharedBlobUseRow, (sweep_id, role)) is not None


def remove_unused(database: Database) -> None:
    """Delete the blobs whose sweeps are all gone."""
    with database.read() as session:
        query = select(FixtureRow.id).join(SharedBlobRow).where(_unused()).distinct()
        fixture_ids = list(session.scalars(query))
    for id in fixture_ids:
        with database.write() as session:
            if name := fixtures.name_of(session, id):
                fixtures.get(session, name, lock=True)  # no sweep can come to use one meanwhile
                gone = delete(SharedBlobRow).where(SharedBlobRow.fixture_id == id, _unused())
                session.connection().execute(gone)


def _unused() -> ColumnElement[bool]:
    return ~exists().where(SharedBlobUseRow.blob_id == SharedBlobRow.id)
