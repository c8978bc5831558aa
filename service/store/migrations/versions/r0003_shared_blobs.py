"""Switch terms are stored once for a fixture. Sweeps that are stored already keep their own."""

import sqlalchemy as sa
from alembic import op

revision = "0003"
down_revision = "0002"


def upgrade() -> None:
    op.create_table(
        "shared_blobs",
        sa.Column("id", sa.String(), nullable=False),
        sa.Column("fixture_id", sa.String(), nullable=False),
        sa.Column("sha256", sa.String(), nullable=False),
        sa.Column("data", sa.LargeBinary(), nullable=False),
        sa.ForeignKeyConstraint(
            ["fixture_id"], ["fixtures.id"], name=op.f("fk_shared_blobs_fixture_id")
        ),
        sa.PrimaryKeyConstraint("id", name=op.f("pk_shared_blobs")),
    )
    op.create_index(op.f("ix_shared_blobs_fixture_id"), "shared_blobs", ["fixture_id"])
    op.create_table(
        "shared_blob_uses",
        sa.Column("sweep_id", sa.String(), nullable=False),
        sa.Column("role", sa.String(), nullable=False),
        sa.Column("blob_id", sa.String(), nullable=False),
        sa.ForeignKeyConstraint(
            ["sweep_id"],
            ["sweeps.id"],
            name=op.f("fk_shared_blob_uses_sweep_id"),
            ondelete="CASCADE",
        ),
        sa.ForeignKeyConstraint(
            ["blob_id"], ["shared_blobs.id"], name=op.f("fk_shared_blob_uses_blob_id")
        ),
        sa.PrimaryKeyConstraint("sweep_id", "role", name=op.f("pk_shared_blob_uses")),
    )
    op.create_index(op.f("ix_shared_blob_uses_blob_id"), "shared_blob_uses", ["blob_id"])
