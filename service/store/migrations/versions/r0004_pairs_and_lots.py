"""Four-port sweeps, samples and lots, and the codes of a sweep's warnings."""

import sqlalchemy as sa
from alembic import op

revision = "0004"
down_revision = "0003"

TIME = sa.DateTime(timezone=True)


def upgrade() -> None:
    for name in ("sample", "lot", "mode", "pairs"):
        op.add_column("sweeps", sa.Column(name, sa.String()))
    op.add_column("sweeps", sa.Column("notes", sa.JSON(none_as_null=True)))
    for table, name, kind, default in (
        ("sweeps", "ports", sa.Integer(), "2"),
        ("sweeps", "sample_id", sa.String(), ""),
        ("pruned_sweeps", "sample_id", sa.String(), ""),
        ("fixtures", "has_samples", sa.Boolean(), sa.false()),
        ("fixtures", "bench_revision", sa.Integer(), "0"),
    ):
        op.add_column(table, sa.Column(name, kind, nullable=False, server_default=default))
    op.create_table(
        "samples",
        sa.Column("seq", sa.BigInteger().with_variant(sa.Integer(), "sqlite"), nullable=False),
        sa.Column("id", sa.String(), nullable=False),
        sa.Column("created_at", TIME, nullable=False),
        sa.Column("fixture_id", sa.String(), nullable=False),
        sa.Column("name", sa.String(), nullable=False),
        sa.Column("lot", sa.String()),
        sa.Column("measured_at", TIME, nullable=False),
        sa.Column("analysis_id", sa.String()),
        sa.Column("problem", sa.String()),
        sa.Column("checked", sa.String()),
        sa.ForeignKeyConstraint(
            ["fixture_id"], ["fixtures.id"], name=op.f("fk_samples_fixture_id")
        ),
        sa.ForeignKeyConstraint(
            ["analysis_id"], ["analyses.id"], name=op.f("fk_samples_analysis_id")
        ),
        sa.PrimaryKeyConstraint("seq", name=op.f("pk_samples")),
        sa.UniqueConstraint("id", name=op.f("uq_samples_id")),
    )
    op.drop_index("ix_sweeps_standard_id_history_placed_at", "sweeps")
    for table, *columns in (
        ("samples", "fixture_id", "seq"),
        ("samples", "fixture_id", "lot", "seq"),
        ("samples", "analysis_id"),
        ("sweeps", "sample_id", "standard_id", "history", "placed_at"),
        ("sweeps", "sample_id", "standard_id", "history", "leads", "placed_at"),
    ):
        op.create_index(op.f(f"ix_{table}_{'_'.join(columns)}"), table, columns)
