"""Each sweep's place in time, dated servicings, the record of pruned sweeps, and retirement.

Sweeps that are stored already keep the order in which they were judged, which is that of arrival.
Columns are only added: rebuilding a table on SQLite would set off its cascades.
"""

from datetime import UTC, datetime, timedelta
from typing import Any

import sqlalchemy as sa
from alembic import op

revision = "0002"
down_revision = "0001"

TIME = sa.DateTime(timezone=True)
_TICK = timedelta(microseconds=1)
_BATCH = 2000


def upgrade() -> None:
    for table in ("fixtures", "standards", "instruments"):
        op.add_column(table, sa.Column("retired_at", TIME))
    op.add_column("fixtures", sa.Column("last_placed_at", TIME))
    op.add_column("servicings", sa.Column("serviced_at", TIME))
    op.add_column("trend_points", sa.Column("newest", sa.String()))
    op.add_column("sweeps", sa.Column("placed_at", TIME))
    op.add_column("sweeps", sa.Column("setup", sa.String()))
    for name in ("resweep", "leads"):
        column = sa.Column(name, sa.Boolean(), nullable=False, server_default=sa.false())
        op.add_column("sweeps", column)
    op.add_column("baselines", sa.Column("setup", sa.String()))
    op.create_table(
        "pruned_sweeps",
        sa.Column("standard_id", sa.String(), nullable=False),
        sa.Column("checksum", sa.String(), nullable=False),
        sa.Column("fixture_id", sa.String(), nullable=False),
        sa.Column("measured_at", TIME, nullable=False),
        sa.Column("placed_at", TIME, nullable=False),
        sa.Column("history", sa.Integer(), nullable=False),
        sa.Column("connection", sa.Integer(), nullable=False),
        sa.Column("resweep", sa.Boolean(), nullable=False),
        sa.Column("excluded_at", TIME),
        sa.Column("exclusion_reason", sa.String()),
        *(
            sa.ForeignKeyConstraint(
                [f"{parent}_id"],
                [f"{parent}s.id"],
                name=op.f(f"fk_pruned_sweeps_{parent}_id"),
                ondelete="CASCADE",
            )
            for parent in ("standard", "fixture")
        ),
        sa.PrimaryKeyConstraint("standard_id", "checksum", name=op.f("pk_pruned_sweeps")),
    )
    op.execute("UPDATE servicings SET serviced_at = created_at")
    for fixture_id in op.get_bind().scalars(sa.text("SELECT id FROM fixtures")).all():
        _place_sweeps(op.get_bind(), fixture_id)
    op.drop_index("ix_sweeps_standard_id_history_seq", "sweeps")
    op.drop_index("ix_sweeps_standard_id_history_reconnected_seq", "sweeps")
    for table, *columns in (
        ("pruned_sweeps", "fixture_id", "placed_at"),
        ("sweeps", "fixture_id", "placed_at"),
        ("sweeps", "standard_id", "history", "placed_at"),
        ("sweeps", "standard_id", "history", "leads", "placed_at"),
        ("sweeps", "setup", "placed_at"),
    ):
        op.create_index(op.f(f"ix_{table}_{'_'.join(columns)}"), table, columns)


def _table(name: str, *plain: str, **typed: Any) -> sa.TableClause:
    columns = [sa.column(column, kind) for column, kind in typed.items()]
    return sa.table(name, *map(sa.column, plain), *columns)


_FIXTURES = _table("fixtures", "id", last_placed_at=TIME)
_SERVICINGS = _table("servicings", "fixture_id", "history", serviced_at=TIME)
_SWEEPS = _table(
    "sweeps",
    *("seq", "fixture_id", "standard_id", "history", "connection"),
    *("points", "start_hz", "stop_hz", "identity", "setup"),
    **dict.fromkeys(("created_at", "measured_at", "excluded_at", "placed_at"), TIME),
    **dict.fromkeys(("reconnected", "resweep", "leads"), sa.Boolean()),
)


def _place_sweeps(connection: sa.Connection, fixture_id: str) -> None:
    servicings = sa.select(_SERVICINGS).where(_SERVICINGS.c.fixture_id == fixture_id)
    began = {row.history: _utc(row.serviced_at) for row in connection.execute(servicings)}
    sweeps = sa.select(_SWEEPS).where(_SWEEPS.c.fixture_id == fixture_id).order_by(_SWEEPS.c.seq)
    update = sa.update(_SWEEPS).where(_SWEEPS.c.seq == sa.bindparam("key"))
    last: datetime | None = None
    counted: dict[str, tuple[int, int]] = {}
    seq = 0
    while rows := connection.execute(sweeps.where(_SWEEPS.c.seq > seq).limit(_BATCH)).all():
        values = []
        for row in rows:
            own = min(_utc(row.measured_at), _utc(row.created_at))
            last = max(own, began.get(row.history, own), last + _TICK if last else own)
            leads = False
            if row.excluded_at is None:
                leads = counted.get(row.standard_id) != (row.history, row.connection)
                counted[row.standard_id] = row.history, row.connection
            values.append(
                {
                    "key": row.seq,
                    "placed_at": last,
                    "setup": _setup(row),
                    "resweep": not row.reconnected,
                    "leads": leads,
                }
            )
        connection.execute(update, values)
        seq = rows[-1].seq
    fixture = sa.update(_FIXTURES).where(_FIXTURES.c.id == fixture_id)
    connection.execute(fixture.values(last_placed_at=last))


def _setup(row: Any) -> str:
    fields = [field.strip() for field in (row.identity or "").casefold().split(",")]
    analyzer = " ".join(fields[1:3] if len(fields) > 2 else fields)[:100]
    return f"{row.standard_id} {row.points} {row.start_hz:.5e} {row.stop_hz:.5e} {analyzer}"


def _utc(time: datetime) -> datetime:
    return time.astimezone(UTC) if time.tzinfo else time.replace(tzinfo=UTC)
