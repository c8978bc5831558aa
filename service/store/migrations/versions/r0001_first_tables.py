"""The first tables."""

import sqlalchemy as sa
from alembic import op

revision = "0001"
down_revision = None

SEQ = sa.BigInteger().with_variant(sa.Integer(), "sqlite")


def upgrade() -> None:
    op.create_table(
        "changes",
        sa.Column("seq", SEQ, nullable=False),
        sa.Column("id", sa.String(), nullable=False),
        sa.Column("created_at", sa.DateTime(timezone=True), nullable=False),
        sa.Column("actor", sa.String(), nullable=False),
        sa.Column("action", sa.String(), nullable=False),
        sa.Column("events", sa.JSON(), nullable=False),
        sa.PrimaryKeyConstraint("seq", name=op.f("pk_changes")),
        sa.UniqueConstraint("id", name=op.f("uq_changes_id")),
    )
    op.create_table(
        "events",
        sa.Column("seq", SEQ, nullable=False),
        sa.Column("id", sa.String(), nullable=False),
        sa.Column("created_at", sa.DateTime(timezone=True), nullable=False),
        sa.Column("type", sa.String(), nullable=False),
        sa.Column("data", sa.JSON(), nullable=False),
        sa.PrimaryKeyConstraint("seq", name=op.f("pk_events")),
        sa.UniqueConstraint("id", name=op.f("uq_events_id")),
        sqlite_autoincrement=True,
    )
    op.create_table(
        "fixtures",
        sa.Column("seq", SEQ, nullable=False),
        sa.Column("id", sa.String(), nullable=False),
        sa.Column("created_at", sa.DateTime(timezone=True), nullable=False),
        sa.Column("name", sa.String(), nullable=False),
        sa.Column("settings_json", sa.JSON(), nullable=False),
        sa.Column("history", sa.Integer(), nullable=False),
        sa.Column("serviced_at", sa.DateTime(timezone=True), nullable=True),
        sa.Column("connections", sa.Integer(), nullable=False),
        sa.PrimaryKeyConstraint("seq", name=op.f("pk_fixtures")),
        sa.UniqueConstraint("id", name=op.f("uq_fixtures_id")),
        sa.UniqueConstraint("name", name=op.f("uq_fixtures_name")),
    )
    op.create_table(
        "notifiers",
        sa.Column("seq", SEQ, nullable=False),
        sa.Column("id", sa.String(), nullable=False),
        sa.Column("created_at", sa.DateTime(timezone=True), nullable=False),
        sa.Column("name", sa.String(), nullable=False),
        sa.Column("kind", sa.String(), nullable=False),
        sa.Column("address", sa.String(), nullable=False),
        sa.Column("url", sa.String(), nullable=False),
        sa.Column("secret", sa.String(), nullable=True),
        sa.Column("enabled", sa.Boolean(), nullable=False),
        sa.Column("options_json", sa.JSON(), nullable=False),
        sa.PrimaryKeyConstraint("seq", name=op.f("pk_notifiers")),
        sa.UniqueConstraint("id", name=op.f("uq_notifiers_id")),
        sa.UniqueConstraint("name", name=op.f("uq_notifiers_name")),
    )
    op.create_table(
        "stations",
        sa.Column("seq", SEQ, nullable=False),
        sa.Column("id", sa.String(), nullable=False),
        sa.Column("created_at", sa.DateTime(timezone=True), nullable=False),
        sa.Column("name", sa.String(), nullable=False),
        sa.Column("holder", sa.String(), nullable=True),
        sa.Column("place", sa.String(), nullable=False),
        sa.Column("host", sa.String(), nullable=False),
        sa.Column("version", sa.String(), nullable=False),
        sa.Column("started_at", sa.DateTime(timezone=True), nullable=False),
        sa.Column("seen_at", sa.DateTime(timezone=True), nullable=False),
        sa.PrimaryKeyConstraint("seq", name=op.f("pk_stations")),
        sa.UniqueConstraint("id", name=op.f("uq_stations_id")),
        sa.UniqueConstraint("name", name=op.f("uq_stations_name")),
    )
    op.create_table(
        "tokens",
        sa.Column("seq", SEQ, nullable=False),
        sa.Column("id", sa.String(), nullable=False),
        sa.Column("created_at", sa.DateTime(timezone=True), nullable=False),
        sa.Column("name", sa.String(), nullable=False),
        sa.Column("role", sa.String(), nullable=False),
        sa.Column("sha256", sa.String(), nullable=False),
        sa.Column("revoked_at", sa.DateTime(timezone=True), nullable=True),
        sa.PrimaryKeyConstraint("seq", name=op.f("pk_tokens")),
        sa.UniqueConstraint("id", name=op.f("uq_tokens_id")),
        sa.UniqueConstraint("name", name=op.f("uq_tokens_name")),
        sa.UniqueConstraint("sha256", name=op.f("uq_tokens_sha256")),
    )
    op.create_table(
        "analyses",
        sa.Column("seq", SEQ, nullable=False),
        sa.Column("id", sa.String(), nullable=False),
        sa.Column("created_at", sa.DateTime(timezone=True), nullable=False),
        sa.Column("fixture_id", sa.String(), nullable=False),
        sa.Column("scope", sa.String(), nullable=False),
        sa.Column("history", sa.Integer(), nullable=False),
        sa.Column("connections", sa.Integer(), nullable=False),
        sa.Column("cause", sa.String(), nullable=False),
        sa.Column("line", sa.String(), nullable=True),
        sa.Column("measured_at", sa.DateTime(timezone=True), nullable=False),
        sa.Column("inputs", sa.JSON(), nullable=False),
        sa.Column("settings", sa.JSON(), nullable=False),
        sa.Column("summary", sa.JSON(), nullable=False),
        sa.Column("halfwave_version", sa.String(), nullable=False),
        sa.ForeignKeyConstraint(
            ["fixture_id"], ["fixtures.id"], name=op.f("fk_analyses_fixture_id")
        ),
        sa.PrimaryKeyConstraint("seq", name=op.f("pk_analyses")),
        sa.UniqueConstraint("id", name=op.f("uq_analyses_id")),
    )
    op.create_index(
        op.f("ix_analyses_fixture_id_scope_seq"),
        "analyses",
        ["fixture_id", "scope", "seq"],
        unique=False,
    )
    op.create_index(
        op.f("ix_analyses_fixture_id_seq"), "analyses", ["fixture_id", "seq"], unique=False
    )
    op.create_table(
        "deliveries",
        sa.Column("seq", SEQ, nullable=False),
        sa.Column("id", sa.String(), nullable=False),
        sa.Column("created_at", sa.DateTime(timezone=True), nullable=False),
        sa.Column("notifier_id", sa.String(), nullable=False),
        sa.Column("fixture_id", sa.String(), nullable=True),
        sa.Column("message", sa.JSON(), nullable=False),
        sa.Column("open_rules", sa.JSON(), nullable=False),
        sa.Column("state", sa.String(), nullable=False),
        sa.Column("held", sa.Boolean(), nullable=False),
        sa.Column("sealed", sa.Boolean(), nullable=False),
        sa.Column("due_at", sa.DateTime(timezone=True), nullable=False),
        sa.Column("next_attempt_at", sa.DateTime(timezone=True), nullable=True),
        sa.Column("attempts", sa.Integer(), nullable=False),
        sa.Column("failures", sa.Integer(), nullable=False),
        sa.Column("error", sa.String(), nullable=True),
        sa.Column("attempted_at", sa.DateTime(timezone=True), nullable=True),
        sa.Column("finished_at", sa.DateTime(timezone=True), nullable=True),
        sa.ForeignKeyConstraint(
            ["fixture_id"], ["fixtures.id"], name=op.f("fk_deliveries_fixture_id")
        ),
        sa.ForeignKeyConstraint(
            ["notifier_id"],
            ["notifiers.id"],
            name=op.f("fk_deliveries_notifier_id"),
            ondelete="CASCADE",
        ),
        sa.PrimaryKeyConstraint("seq", name=op.f("pk_deliveries")),
        sa.UniqueConstraint("id", name=op.f("uq_deliveries_id")),
    )
    op.create_index(
        op.f("ix_deliveries_fixture_id_notifier_id_seq"),
        "deliveries",
        ["fixture_id", "notifier_id", "seq"],
        unique=False,
    )
    op.create_index(
        op.f("ix_deliveries_notifier_id_attempted_at"),
        "deliveries",
        ["notifier_id", "attempted_at"],
        unique=False,
    )
    op.create_index(
        op.f("ix_deliveries_notifier_id_seq"), "deliveries", ["notifier_id", "seq"], unique=False
    )
    op.create_index(op.f("ix_deliveries_state_seq"), "deliveries", ["state", "seq"], unique=False)
    op.create_table(
        "servicings",
        sa.Column("seq", SEQ, nullable=False),
        sa.Column("id", sa.String(), nullable=False),
        sa.Column("created_at", sa.DateTime(timezone=True), nullable=False),
        sa.Column("fixture_id", sa.String(), nullable=False),
        sa.Column("history", sa.Integer(), nullable=False),
        sa.Column("note", sa.String(), nullable=True),
        sa.Column("actor", sa.String(), nullable=True),
        sa.ForeignKeyConstraint(
            ["fixture_id"], ["fixtures.id"], name=op.f("fk_servicings_fixture_id")
        ),
        sa.PrimaryKeyConstraint("seq", name=op.f("pk_servicings")),
        sa.UniqueConstraint("id", name=op.f("uq_servicings_id")),
    )
    op.create_index(op.f("ix_servicings_fixture_id"), "servicings", ["fixture_id"], unique=False)
    op.create_table(
        "silences",
        sa.Column("seq", SEQ, nullable=False),
        sa.Column("id", sa.String(), nullable=False),
        sa.Column("created_at", sa.DateTime(timezone=True), nullable=False),
        sa.Column("fixture_id", sa.String(), nullable=False),
        sa.Column("rule", sa.String(), nullable=True),
        sa.Column("standard", sa.String(), nullable=True),
        sa.Column("note", sa.String(), nullable=True),
        sa.Column("actor", sa.String(), nullable=True),
        sa.Column("ends_at", sa.DateTime(timezone=True), nullable=False),
        sa.Column("lifted", sa.Boolean(), nullable=False),
        sa.ForeignKeyConstraint(
            ["fixture_id"], ["fixtures.id"], name=op.f("fk_silences_fixture_id")
        ),
        sa.PrimaryKeyConstraint("seq", name=op.f("pk_silences")),
        sa.UniqueConstraint("id", name=op.f("uq_silences_id")),
    )
    op.create_index(
        op.f("ix_silences_fixture_id_ends_at"), "silences", ["fixture_id", "ends_at"], unique=False
    )
    op.create_index(
        op.f("ix_silences_lifted_ends_at"), "silences", ["lifted", "ends_at"], unique=False
    )
    op.create_table(
        "standards",
        sa.Column("seq", SEQ, nullable=False),
        sa.Column("id", sa.String(), nullable=False),
        sa.Column("created_at", sa.DateTime(timezone=True), nullable=False),
        sa.Column("fixture_id", sa.String(), nullable=False),
        sa.Column("name", sa.String(), nullable=False),
        sa.Column("kind", sa.String(), nullable=False),
        sa.Column("length_m", sa.Double(), nullable=False),
        sa.Column("select", sa.JSON(), nullable=True),
        sa.ForeignKeyConstraint(
            ["fixture_id"], ["fixtures.id"], name=op.f("fk_standards_fixture_id")
        ),
        sa.PrimaryKeyConstraint("seq", name=op.f("pk_standards")),
        sa.UniqueConstraint("fixture_id", "name", name=op.f("uq_standards_fixture_id_name")),
        sa.UniqueConstraint("id", name=op.f("uq_standards_id")),
    )
    op.create_table(
        "alerts",
        sa.Column("seq", SEQ, nullable=False),
        sa.Column("id", sa.String(), nullable=False),
        sa.Column("created_at", sa.DateTime(timezone=True), nullable=False),
        sa.Column("fixture_id", sa.String(), nullable=False),
        sa.Column("open_key", sa.String(), nullable=True),
        sa.Column("rule", sa.String(), nullable=False),
        sa.Column("standard", sa.String(), nullable=True),
        sa.Column("order", sa.Integer(), nullable=True),
        sa.Column("severity", sa.String(), nullable=False),
        sa.Column("state", sa.String(), nullable=False),
        sa.Column("message", sa.String(), nullable=False),
        sa.Column("details", sa.JSON(), nullable=False),
        sa.Column("analysis_id", sa.String(), nullable=True),
        sa.Column("updated_at", sa.DateTime(timezone=True), nullable=False),
        sa.Column("acknowledged_at", sa.DateTime(timezone=True), nullable=True),
        sa.Column("resolved_at", sa.DateTime(timezone=True), nullable=True),
        sa.Column("resolution", sa.String(), nullable=True),
        sa.Column("silenced_until", sa.DateTime(timezone=True), nullable=True),
        sa.Column("notified", sa.JSON(), nullable=False),
        sa.ForeignKeyConstraint(
            ["analysis_id"], ["analyses.id"], name=op.f("fk_alerts_analysis_id")
        ),
        sa.ForeignKeyConstraint(["fixture_id"], ["fixtures.id"], name=op.f("fk_alerts_fixture_id")),
        sa.PrimaryKeyConstraint("seq", name=op.f("pk_alerts")),
        sa.UniqueConstraint("fixture_id", "open_key", name=op.f("uq_alerts_fixture_id_open_key")),
        sa.UniqueConstraint("id", name=op.f("uq_alerts_id")),
    )
    op.create_index(op.f("ix_alerts_analysis_id"), "alerts", ["analysis_id"], unique=False)
    op.create_index(op.f("ix_alerts_fixture_id_seq"), "alerts", ["fixture_id", "seq"], unique=False)
    op.create_index(op.f("ix_alerts_state_seq"), "alerts", ["state", "seq"], unique=False)
    op.create_table(
        "analysis_blobs",
        sa.Column("analysis_id", sa.String(), nullable=False),
        sa.Column("sha256", sa.String(), nullable=False),
        sa.Column("data", sa.LargeBinary(), nullable=False),
        sa.ForeignKeyConstraint(
            ["analysis_id"],
            ["analyses.id"],
            name=op.f("fk_analysis_blobs_analysis_id"),
            ondelete="CASCADE",
        ),
        sa.PrimaryKeyConstraint("analysis_id", name=op.f("pk_analysis_blobs")),
    )
    op.create_table(
        "current_analyses",
        sa.Column("fixture_id", sa.String(), nullable=False),
        sa.Column("scope", sa.String(), nullable=False),
        sa.Column("analysis_id", sa.String(), nullable=True),
        sa.Column("problem", sa.String(), nullable=True),
        sa.Column("when_new", sa.JSON(), nullable=True),
        sa.ForeignKeyConstraint(
            ["analysis_id"], ["analyses.id"], name=op.f("fk_current_analyses_analysis_id")
        ),
        sa.ForeignKeyConstraint(
            ["fixture_id"], ["fixtures.id"], name=op.f("fk_current_analyses_fixture_id")
        ),
        sa.PrimaryKeyConstraint("fixture_id", "scope", name=op.f("pk_current_analyses")),
    )
    op.create_index(
        op.f("ix_current_analyses_analysis_id"), "current_analyses", ["analysis_id"], unique=False
    )
    op.create_table(
        "delivery_attempts",
        sa.Column("seq", SEQ, nullable=False),
        sa.Column("id", sa.String(), nullable=False),
        sa.Column("created_at", sa.DateTime(timezone=True), nullable=False),
        sa.Column("delivery_id", sa.String(), nullable=False),
        sa.Column("duration_s", sa.Double(), nullable=False),
        sa.Column("status", sa.Integer(), nullable=True),
        sa.Column("error", sa.String(), nullable=True),
        sa.ForeignKeyConstraint(
            ["delivery_id"],
            ["deliveries.id"],
            name=op.f("fk_delivery_attempts_delivery_id"),
            ondelete="CASCADE",
        ),
        sa.PrimaryKeyConstraint("seq", name=op.f("pk_delivery_attempts")),
        sa.UniqueConstraint("id", name=op.f("uq_delivery_attempts_id")),
    )
    op.create_index(
        op.f("ix_delivery_attempts_delivery_id"), "delivery_attempts", ["delivery_id"], unique=False
    )
    op.create_table(
        "instruments",
        sa.Column("seq", SEQ, nullable=False),
        sa.Column("id", sa.String(), nullable=False),
        sa.Column("created_at", sa.DateTime(timezone=True), nullable=False),
        sa.Column("name", sa.String(), nullable=False),
        sa.Column("settings_json", sa.JSON(), nullable=False),
        sa.Column("station", sa.String(), nullable=False),
        sa.Column("queue", sa.String(), nullable=False),
        sa.Column("identity", sa.String(), nullable=True),
        sa.Column("family", sa.String(), nullable=True),
        sa.Column("seen_at", sa.DateTime(timezone=True), nullable=True),
        sa.Column("last_sweep_id", sa.String(), nullable=True),
        sa.Column("connected_standard_id", sa.String(), nullable=True),
        sa.Column("selected_at", sa.DateTime(timezone=True), nullable=True),
        sa.Column("pending_restore", sa.JSON(), nullable=True),
        sa.Column("pending_restore_at", sa.DateTime(timezone=True), nullable=True),
        sa.ForeignKeyConstraint(
            ["connected_standard_id"],
            ["standards.id"],
            name=op.f("fk_instruments_connected_standard_id"),
            ondelete="SET NULL",
        ),
        sa.PrimaryKeyConstraint("seq", name=op.f("pk_instruments")),
        sa.UniqueConstraint("id", name=op.f("uq_instruments_id")),
        sa.UniqueConstraint("name", name=op.f("uq_instruments_name")),
    )
    op.create_index(op.f("ix_instruments_queue"), "instruments", ["queue"], unique=False)
    op.create_index(op.f("ix_instruments_station"), "instruments", ["station"], unique=False)
    op.create_table(
        "sweeps",
        sa.Column("seq", SEQ, nullable=False),
        sa.Column("id", sa.String(), nullable=False),
        sa.Column("created_at", sa.DateTime(timezone=True), nullable=False),
        sa.Column("fixture_id", sa.String(), nullable=False),
        sa.Column("standard_id", sa.String(), nullable=False),
        sa.Column("source", sa.String(), nullable=False),
        sa.Column("history", sa.Integer(), nullable=False),
        sa.Column("connection", sa.Integer(), nullable=False),
        sa.Column("reconnected", sa.Boolean(), nullable=False),
        sa.Column("measured_at", sa.DateTime(timezone=True), nullable=False),
        sa.Column("points", sa.Integer(), nullable=False),
        sa.Column("start_hz", sa.Double(), nullable=False),
        sa.Column("stop_hz", sa.Double(), nullable=False),
        sa.Column("reference_ohm", sa.JSON(), nullable=False),
        sa.Column("has_switch_terms", sa.Boolean(), nullable=False),
        sa.Column("checksum", sa.String(), nullable=False),
        sa.Column("instrument", sa.String(), nullable=True),
        sa.Column("identity", sa.String(), nullable=True),
        sa.Column("settings", sa.JSON(), nullable=True),
        sa.Column("filename", sa.String(), nullable=True),
        sa.Column("format", sa.String(), nullable=True),
        sa.Column("warnings", sa.JSON(), nullable=False),
        sa.Column("excluded_at", sa.DateTime(timezone=True), nullable=True),
        sa.Column("exclusion_reason", sa.String(), nullable=True),
        sa.ForeignKeyConstraint(["fixture_id"], ["fixtures.id"], name=op.f("fk_sweeps_fixture_id")),
        sa.ForeignKeyConstraint(
            ["standard_id"], ["standards.id"], name=op.f("fk_sweeps_standard_id")
        ),
        sa.PrimaryKeyConstraint("seq", name=op.f("pk_sweeps")),
        sa.UniqueConstraint("id", name=op.f("uq_sweeps_id")),
    )
    op.create_index(op.f("ix_sweeps_checksum"), "sweeps", ["checksum"], unique=False)
    op.create_index(op.f("ix_sweeps_fixture_id_seq"), "sweeps", ["fixture_id", "seq"], unique=False)
    op.create_index(
        op.f("ix_sweeps_standard_id_history_reconnected_seq"),
        "sweeps",
        ["standard_id", "history", "reconnected", "seq"],
        unique=False,
    )
    op.create_index(
        op.f("ix_sweeps_standard_id_history_seq"),
        "sweeps",
        ["standard_id", "history", "seq"],
        unique=False,
    )
    op.create_index(
        op.f("ix_sweeps_standard_id_seq"), "sweeps", ["standard_id", "seq"], unique=False
    )
    op.create_table(
        "trend_points",
        sa.Column("seq", SEQ, nullable=False),
        sa.Column("id", sa.String(), nullable=False),
        sa.Column("created_at", sa.DateTime(timezone=True), nullable=False),
        sa.Column("fixture_id", sa.String(), nullable=False),
        sa.Column("scope", sa.String(), nullable=False),
        sa.Column("history", sa.Integer(), nullable=False),
        sa.Column("measured_at", sa.DateTime(timezone=True), nullable=False),
        sa.Column("analysis_id", sa.String(), nullable=True),
        sa.Column("landmark", sa.Boolean(), nullable=False),
        sa.Column("sweeps", sa.String(), nullable=False),
        sa.Column("repeats", sa.String(), nullable=False),
        sa.Column("excluded_sweeps", sa.Integer(), nullable=False),
        sa.Column("excluded_repeats", sa.Integer(), nullable=False),
        sa.Column("figures", sa.JSON(), nullable=False),
        sa.ForeignKeyConstraint(
            ["analysis_id"],
            ["analyses.id"],
            name=op.f("fk_trend_points_analysis_id"),
            ondelete="SET NULL",
        ),
        sa.ForeignKeyConstraint(
            ["fixture_id"], ["fixtures.id"], name=op.f("fk_trend_points_fixture_id")
        ),
        sa.PrimaryKeyConstraint("seq", name=op.f("pk_trend_points")),
        sa.UniqueConstraint("id", name=op.f("uq_trend_points_id")),
    )
    op.create_index(
        "ix_trend_points_all",
        "trend_points",
        ["fixture_id", "scope", "history", "measured_at", "seq"],
        unique=False,
    )
    op.create_index(
        op.f("ix_trend_points_analysis_id"), "trend_points", ["analysis_id"], unique=False
    )
    op.create_index(
        "ix_trend_points_thin",
        "trend_points",
        ["fixture_id", "scope", "history", "landmark", "measured_at", "seq"],
        unique=False,
    )
    op.create_table(
        "alert_changes",
        sa.Column("seq", SEQ, nullable=False),
        sa.Column("id", sa.String(), nullable=False),
        sa.Column("created_at", sa.DateTime(timezone=True), nullable=False),
        sa.Column("alert_id", sa.String(), nullable=False),
        sa.Column("state", sa.String(), nullable=False),
        sa.Column("note", sa.String(), nullable=True),
        sa.Column("actor", sa.String(), nullable=True),
        sa.Column("analysis_id", sa.String(), nullable=True),
        sa.ForeignKeyConstraint(
            ["alert_id"], ["alerts.id"], name=op.f("fk_alert_changes_alert_id"), ondelete="CASCADE"
        ),
        sa.ForeignKeyConstraint(
            ["analysis_id"], ["analyses.id"], name=op.f("fk_alert_changes_analysis_id")
        ),
        sa.PrimaryKeyConstraint("seq", name=op.f("pk_alert_changes")),
        sa.UniqueConstraint("id", name=op.f("uq_alert_changes_id")),
    )
    op.create_index(op.f("ix_alert_changes_alert_id"), "alert_changes", ["alert_id"], unique=False)
    op.create_index(
        op.f("ix_alert_changes_analysis_id"), "alert_changes", ["analysis_id"], unique=False
    )
    op.create_table(
        "baselines",
        sa.Column("standard_id", sa.String(), nullable=False),
        sa.Column("fixture_id", sa.String(), nullable=False),
        sa.Column("pinned_at", sa.DateTime(timezone=True), nullable=True),
        sa.Column("pinned_by", sa.String(), nullable=True),
        sa.Column("note", sa.String(), nullable=True),
        sa.Column("from_sweep_id", sa.String(), nullable=True),
        sa.Column("reference", sa.LargeBinary(), nullable=True),
        sa.Column("chart", sa.LargeBinary(), nullable=True),
        sa.Column("connection", sa.Integer(), nullable=True),
        sa.Column("set_aside", sa.Integer(), nullable=False),
        sa.Column("problem", sa.String(), nullable=True),
        sa.ForeignKeyConstraint(
            ["fixture_id"], ["fixtures.id"], name=op.f("fk_baselines_fixture_id")
        ),
        sa.ForeignKeyConstraint(
            ["from_sweep_id"],
            ["sweeps.id"],
            name=op.f("fk_baselines_from_sweep_id"),
            ondelete="SET NULL",
        ),
        sa.ForeignKeyConstraint(
            ["standard_id"], ["standards.id"], name=op.f("fk_baselines_standard_id")
        ),
        sa.PrimaryKeyConstraint("standard_id", name=op.f("pk_baselines")),
    )
    op.create_index(op.f("ix_baselines_fixture_id"), "baselines", ["fixture_id"], unique=False)
    op.create_table(
        "jobs",
        sa.Column("seq", SEQ, nullable=False),
        sa.Column("id", sa.String(), nullable=False),
        sa.Column("created_at", sa.DateTime(timezone=True), nullable=False),
        sa.Column("kind", sa.String(), nullable=False),
        sa.Column("instrument_id", sa.String(), nullable=False),
        sa.Column("fixture_id", sa.String(), nullable=True),
        sa.Column("standard_id", sa.String(), nullable=True),
        sa.Column("request", sa.JSON(), nullable=False),
        sa.Column("actor", sa.String(), nullable=True),
        sa.Column("state", sa.String(), nullable=False),
        sa.Column("cancel_requested", sa.Boolean(), nullable=False),
        sa.Column("expires_at", sa.DateTime(timezone=True), nullable=False),
        sa.Column("started_at", sa.DateTime(timezone=True), nullable=True),
        sa.Column("finished_at", sa.DateTime(timezone=True), nullable=True),
        sa.Column("sweep_id", sa.String(), nullable=True),
        sa.Column("error", sa.String(), nullable=True),
        sa.Column("warnings", sa.JSON(), nullable=False),
        sa.ForeignKeyConstraint(["fixture_id"], ["fixtures.id"], name=op.f("fk_jobs_fixture_id")),
        sa.ForeignKeyConstraint(
            ["instrument_id"], ["instruments.id"], name=op.f("fk_jobs_instrument_id")
        ),
        sa.ForeignKeyConstraint(
            ["standard_id"], ["standards.id"], name=op.f("fk_jobs_standard_id")
        ),
        sa.ForeignKeyConstraint(
            ["sweep_id"], ["sweeps.id"], name=op.f("fk_jobs_sweep_id"), ondelete="SET NULL"
        ),
        sa.PrimaryKeyConstraint("seq", name=op.f("pk_jobs")),
        sa.UniqueConstraint("id", name=op.f("uq_jobs_id")),
    )
    op.create_index(op.f("ix_jobs_fixture_id_seq"), "jobs", ["fixture_id", "seq"], unique=False)
    op.create_index(
        op.f("ix_jobs_instrument_id_seq"), "jobs", ["instrument_id", "seq"], unique=False
    )
    op.create_index(op.f("ix_jobs_state_seq"), "jobs", ["state", "seq"], unique=False)
    op.create_index(op.f("ix_jobs_sweep_id"), "jobs", ["sweep_id"], unique=False)
    op.create_table(
        "sweep_blobs",
        sa.Column("sweep_id", sa.String(), nullable=False),
        sa.Column("role", sa.String(), nullable=False),
        sa.Column("sha256", sa.String(), nullable=False),
        sa.Column("data", sa.LargeBinary(), nullable=False),
        sa.ForeignKeyConstraint(
            ["sweep_id"], ["sweeps.id"], name=op.f("fk_sweep_blobs_sweep_id"), ondelete="CASCADE"
        ),
        sa.PrimaryKeyConstraint("sweep_id", "role", name=op.f("pk_sweep_blobs")),
    )
    op.create_table(
        "baseline_sweeps",
        sa.Column("sweep_id", sa.String(), nullable=False),
        sa.Column("standard_id", sa.String(), nullable=False),
        sa.ForeignKeyConstraint(
            ["standard_id"],
            ["baselines.standard_id"],
            name=op.f("fk_baseline_sweeps_standard_id"),
            ondelete="CASCADE",
        ),
        sa.ForeignKeyConstraint(
            ["sweep_id"], ["sweeps.id"], name=op.f("fk_baseline_sweeps_sweep_id")
        ),
        sa.PrimaryKeyConstraint("sweep_id", name=op.f("pk_baseline_sweeps")),
    )
    op.create_index(
        op.f("ix_baseline_sweeps_standard_id"), "baseline_sweeps", ["standard_id"], unique=False
    )
    op.create_table(
        "drift_points",
        sa.Column("seq", SEQ, nullable=False),
        sa.Column("id", sa.String(), nullable=False),
        sa.Column("created_at", sa.DateTime(timezone=True), nullable=False),
        sa.Column("standard_id", sa.String(), nullable=False),
        sa.Column("sweep_id", sa.String(), nullable=False),
        sa.Column("delta", sa.Double(), nullable=False),
        sa.Column("levels", sa.LargeBinary(), nullable=False),
        sa.ForeignKeyConstraint(
            ["standard_id"],
            ["baselines.standard_id"],
            name=op.f("fk_drift_points_standard_id"),
            ondelete="CASCADE",
        ),
        sa.ForeignKeyConstraint(
            ["sweep_id"], ["sweeps.id"], name=op.f("fk_drift_points_sweep_id"), ondelete="CASCADE"
        ),
        sa.PrimaryKeyConstraint("seq", name=op.f("pk_drift_points")),
        sa.UniqueConstraint("id", name=op.f("uq_drift_points_id")),
    )
    op.create_index(
        op.f("ix_drift_points_standard_id_seq"),
        "drift_points",
        ["standard_id", "seq"],
        unique=False,
    )
    op.create_index(op.f("ix_drift_points_sweep_id"), "drift_points", ["sweep_id"], unique=False)
    op.create_table(
        "job_sweeps",
        sa.Column("job_id", sa.String(), nullable=False),
        sa.Column("position", sa.Integer(), nullable=False),
        sa.Column("sweep_id", sa.String(), nullable=True),
        sa.ForeignKeyConstraint(
            ["job_id"], ["jobs.id"], name=op.f("fk_job_sweeps_job_id"), ondelete="CASCADE"
        ),
        sa.ForeignKeyConstraint(
            ["sweep_id"], ["sweeps.id"], name=op.f("fk_job_sweeps_sweep_id"), ondelete="SET NULL"
        ),
        sa.PrimaryKeyConstraint("job_id", "position", name=op.f("pk_job_sweeps")),
    )
    op.create_index(op.f("ix_job_sweeps_sweep_id"), "job_sweeps", ["sweep_id"], unique=False)
    op.create_table(
        "runs",
        sa.Column("job_id", sa.String(), nullable=False),
        sa.Column("prompt", sa.JSON(), nullable=True),
        sa.Column("confirmed_at", sa.DateTime(timezone=True), nullable=True),
        sa.Column("overridden", sa.Boolean(), nullable=False),
        sa.Column("study", sa.JSON(), nullable=True),
        sa.ForeignKeyConstraint(
            ["job_id"], ["jobs.id"], name=op.f("fk_runs_job_id"), ondelete="CASCADE"
        ),
        sa.PrimaryKeyConstraint("job_id", name=op.f("pk_runs")),
    )
    op.create_table(
        "schedules",
        sa.Column("seq", SEQ, nullable=False),
        sa.Column("id", sa.String(), nullable=False),
        sa.Column("created_at", sa.DateTime(timezone=True), nullable=False),
        sa.Column("name", sa.String(), nullable=False),
        sa.Column("instrument_id", sa.String(), nullable=False),
        sa.Column("fixture_id", sa.String(), nullable=False),
        sa.Column("settings_json", sa.JSON(), nullable=False),
        sa.Column("paused", sa.Boolean(), nullable=False),
        sa.Column("counted_from", sa.DateTime(timezone=True), nullable=False),
        sa.Column("next_due_at", sa.DateTime(timezone=True), nullable=True),
        sa.Column("last_job_id", sa.String(), nullable=True),
        sa.Column("last_skipped_at", sa.DateTime(timezone=True), nullable=True),
        sa.Column("last_skip_reason", sa.String(), nullable=True),
        sa.ForeignKeyConstraint(
            ["fixture_id"], ["fixtures.id"], name=op.f("fk_schedules_fixture_id")
        ),
        sa.ForeignKeyConstraint(
            ["instrument_id"], ["instruments.id"], name=op.f("fk_schedules_instrument_id")
        ),
        sa.ForeignKeyConstraint(
            ["last_job_id"], ["jobs.id"], name=op.f("fk_schedules_last_job_id"), ondelete="SET NULL"
        ),
        sa.PrimaryKeyConstraint("seq", name=op.f("pk_schedules")),
        sa.UniqueConstraint("id", name=op.f("uq_schedules_id")),
        sa.UniqueConstraint("name", name=op.f("uq_schedules_name")),
    )
    op.create_index(op.f("ix_schedules_fixture_id"), "schedules", ["fixture_id"], unique=False)
    op.create_index(op.f("ix_schedules_next_due_at"), "schedules", ["next_due_at"], unique=False)
