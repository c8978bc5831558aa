"""Adding, changing and removing notifiers."""

from sqlalchemy.orm import Session

from ..errors import ConflictError
from ..models.notifiers import MAX_NOTIFIERS, NewNotifier, Notifier, NotifierChange
from ..store import deliveries, fixtures, notifiers
from ..store.database import Database
from ..store.events import emit
from ..store.notifiers import NotifierRow
from . import destinations


def create(database: Database, new: NewNotifier) -> Notifier:
    url = new.url.strip()
    # Loading Apprise takes seconds, so URLs are checked before the transaction.
    kind, address = destinations.check(url, new.secret)
    row = NotifierRow(name=new.name, kind=kind, address=address, url=url, secret=new.secret)
    row.set_options(new)
    with database.write() as session:
        if notifiers.count(session) >= MAX_NOTIFIERS:
            raise ConflictError(f"There are {MAX_NOTIFIERS} notifiers, which is the limit.")
        _check_fixtures(session, new.fixtures)
        notifiers.add(session, row)
        emit(session, "notifier.created", notifier=row.name)
        return public(session, row)


def change(database: Database, name: str, change: NotifierChange) -> Notifier:
    given = change.model_dump(exclude_unset=True)
    destination = _destination(database, name, change) if given.keys() & {"url", "secret"} else {}
    with database.write() as session:
        row = notifiers.get(session, name, lock=True)
        _check_fixtures(session, change.fixtures)
        row.set_options(row.options.model_copy(update=given))
        for field, value in destination.items():
            setattr(row, field, value)
        deliveries.end_back_off(session, row.id)
        emit(session, "notifier.changed", notifier=name)
        return public(session, row)


def delete(session: Session, name: str) -> None:
    notifiers.remove(session, notifiers.get(session, name, lock=True))
    emit(session, "notifier.deleted", notifier=name)


def public(session: Session, row: NotifierRow) -> Notifier:
    shown = {field: getattr(row, field) for field in ("id", "name", "kind", "address")}
    return Notifier(
        **row.options.model_dump(),
        **shown,
        signed=row.secret is not None,
        created_at=row.created_at,
        pending=deliveries.pending_count(session, row),
        error=deliveries.latest_error(session, row),
    )


def _destination(database: Database, name: str, change: NotifierChange) -> dict[str, str | None]:
    with database.read() as session:
        row = notifiers.get(session, name)
        url = (change.url or row.url).strip()
        secret = change.secret if "secret" in change.model_fields_set else row.secret
    kind, address = destinations.check(url, secret)
    return {"kind": kind, "address": address, "url": url, "secret": secret}


def _check_fixtures(session: Session, names: list[str] | None) -> None:
    """Refuse a misspelt name, which would keep that fixture's alerts from ever being sent."""
    for name in names or ():
        fixtures.get(session, name)
