"""Applying a `PATCH` that may rename or retire, as well as change settings. Rows come locked.

The name changes first, so that whatever the rest says uses it. Settings change while the record is
retired, where it is so before or after, so that no alert fires only to end at once.
"""

from sqlalchemy.orm import Session

from ..models.fixtures import FixturePatch, FixtureSettings, StandardChange, StandardPatch
from ..models.managing import Managing
from ..store.fixtures import FixtureRow
from ..store.instruments import InstrumentRow
from . import fixture_changes, renaming, retiring


def patch_fixture(session: Session, fixture: FixtureRow, patch: FixturePatch) -> None:
    renaming.rename_fixture(session, fixture, patch.name or fixture.name)
    if patch.retired:
        retiring.set_fixture_retired(session, fixture, True)
    if settings := patch.rest(FixtureSettings):
        fixture_changes.change_settings(session, fixture, settings)
    if patch.retired is False:
        retiring.set_fixture_retired(session, fixture, False)


def patch_standard(session: Session, fixture: FixtureRow, old: str, patch: StandardPatch) -> None:
    name = patch.name or old
    renaming.rename_standard(session, fixture, old, name)
    if patch.retired:
        retiring.set_standard_retired(session, fixture, name, True)
    if change := patch.rest(StandardChange):
        fixture_changes.change_standard(session, fixture, name, change)
    if patch.retired is False:
        retiring.set_standard_retired(session, fixture, name, False)


def patch_instrument(session: Session, instrument: InstrumentRow, patch: Managing) -> None:
    """Its other settings are `jobs.registration`'s to change."""
    renaming.rename_instrument(session, instrument, patch.name or instrument.name)
    if patch.retired is not None:
        retiring.set_instrument_retired(session, instrument, patch.retired)
