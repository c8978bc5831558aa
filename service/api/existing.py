"""`exist_ok`: creating what is there already, so that a script can be run twice."""

import json
from collections.abc import Callable, Iterator, Mapping
from typing import Annotated, Any, TypeVar

from fastapi import Query, Response
from sqlalchemy.orm import Session

from ..delivery import registration as notifier_registration
from ..errors import ConflictError, NotFoundError
from ..jobs import registration, schedules
from ..models.common import Input, Output
from ..models.fixtures import Fixture, NewFixture
from ..models.instruments import Instrument, NewInstrument
from ..models.managing import Creation
from ..models.notifiers import NewNotifier, Notifier
from ..models.schedules import NewSchedule, Schedule
from ..store import fixtures, instruments, notifiers
from ..store import schedules as stored_schedules
from ..store.database import Database

New = TypeVar("New", bound=Input)
Found = TypeVar("Found", bound=Output)
CreationQuery = Annotated[Creation, Query()]

_MAX_DIFFERENCES = 10


def or_existing(model: type[Output]) -> dict[int | str, dict[str, Any]]:
    return {200: {"model": model, "description": "With `exist_ok`: it was there already."}}


def create_once(
    create: Callable[[], Found],
    find: Callable[[Session, New], Found],
    new: New,
    query: Creation,
    database: Database,
    response: Response,
) -> Found:
    """Create a record. If that clashes and `exist_ok` is set, `find` it, and check it."""
    try:
        return create()
    except ConflictError as clash:
        if not query.exist_ok:
            raise
        response.status_code = 200
        try:
            with database.read() as session:
                return find(session, new)
        except NotFoundError:  # the clash was not over its name
            raise clash from None


def fixture(session: Session, new: NewFixture) -> Fixture:
    row = fixtures.get(session, new.name)
    row.check_in_use()
    found, wanted = row.public(), _given(new)
    asked = {each["name"]: each for each in wanted.pop("standards")}
    held = {each.name: each.model_dump(mode="json") for each in found.standards}
    differences = list(_differences(found.model_dump(mode="json"), wanted))
    for name in held | asked:
        if name not in held:
            differences.append(f"it has no standard {name!r}")
        elif name in asked:
            fields = {"retired": False} | asked[name]
            differences += _differences(held[name], fields, f"standard {name!r}: ")
        elif not held[name]["retired"]:
            differences.append(f"it also has the standard {name!r}")
    return _agreeing(found, f"a fixture named {new.name!r}", differences)


def instrument(session: Session, new: NewInstrument) -> Instrument:
    row = instruments.get(session, new.name)
    row.check_in_use()
    found = registration.public(session, row)
    differences = list(_differences(found.model_dump(mode="json"), _given(new)))
    return _agreeing(found, f"an instrument named {new.name!r}", differences)


def schedule(session: Session, new: NewSchedule) -> Schedule:
    row = stored_schedules.get(session, new.name)
    if row.halted_by:
        raise ConflictError(row.halted_by)
    found = schedules.public(row)
    differences = list(_differences(found.model_dump(mode="json"), _given(new)))
    return _agreeing(found, f"a schedule named {new.name!r}", differences)


def notifier(session: Session, new: NewNotifier) -> Notifier:
    row = notifiers.get(session, new.name)
    found, wanted = notifier_registration.public(session, row), _given(new)
    wanted["url"] = new.url.strip()
    # These two are never shown.
    hidden = {"url": row.url, "secret": row.secret}
    differences = [
        f"its {k} is another" for k, held in hidden.items() if wanted.pop(k, held) != held
    ]
    differences += _differences(found.model_dump(mode="json"), wanted)
    return _agreeing(found, f"a notifier named {new.name!r}", differences)


def _given(new: Input) -> dict[str, Any]:
    """What a request leaves out is not compared: the same script may go on to set it."""
    return new.model_dump(mode="json", exclude_unset=True)


def _differences(held: Mapping[str, Any], wanted: Mapping[str, Any], at: str = "") -> Iterator[str]:
    for field, value in wanted.items():
        if isinstance(value, dict) and isinstance(held[field], dict):
            yield from _differences(held[field], value, f"{at}{field}.")
        elif held[field] != value:
            there, here = (json.dumps(each, ensure_ascii=False) for each in (held[field], value))
            yield f"{at}{field} is {there}, not {here}"


def _agreeing(found: Found, what: str, differences: list[str]) -> Found:
    if differences:
        raise ConflictError(
            f"There is {what} already, and it differs: "
            f"{'; '.join(differences[:_MAX_DIFFERENCES])}. Change it, or choose another name."
        )
    return found
