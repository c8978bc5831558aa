"""What passes the ORM by must leave the session and the database as a flush would."""

import numpy as np
from sqlalchemy import inspect

from halfwave.service.store import direct, fixtures
from halfwave.service.store.fixtures import FixtureRow


def columns(row):
    return {name: getattr(row, name) for name in inspect(FixtureRow).columns.keys()}  # noqa: SIM118


def test_a_row_in_the_session_is_the_row_that_was_stored(database):
    settings = {"description": "µ \ud83d", "threshold": np.float64(2.5), "band_hz": (1e9, 2e9)}
    with database.write() as session:
        other, row = (FixtureRow(name=name, settings_json=settings) for name in ("other", "kit"))
        session.add(other)
        direct.add(session, row)
        assert (other.seq, row.seq, row.history, row.serviced_at) == (1, 2, 1, None)
        assert fixtures.get(session, "kit") is row
        row.history = 2  # which a later statement must neither miss nor undo
        direct.update(session, row, connections=3, serviced_at=row.created_at, settings_json={})
        assert not session.dirty
        held = columns(row)
    with database.read() as session:
        assert columns(fixtures.get(session, "kit")) == held
        assert (held["history"], held["connections"]) == (2, 3)
        other = fixtures.get(session, "other")
        assert (other.connections, other.settings_json) == (0, settings | {"band_hz": [1e9, 2e9]})
