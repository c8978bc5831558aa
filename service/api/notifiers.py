"""Routes for notifiers and their deliveries."""

from functools import partial
from typing import Annotated

from fastapi import APIRouter, Query, Response

from ..delivery import outbox, registration
from ..jobs import delivery_workflow
from ..models.common import Page
from ..models.notifiers import (
    Delivery,
    DeliveryQuery,
    DeliveryWithHistory,
    NewNotifier,
    Notifier,
    NotifierChange,
)
from ..store import deliveries, notifiers
from . import existing
from .dependencies import DatabaseDep, Paging
from .existing import CreationQuery

router = APIRouter(tags=["notifications"])


@router.post("/notifiers", status_code=201, responses=existing.or_existing(Notifier))
def create_notifier(
    new: NewNotifier, query: CreationQuery, database: DatabaseDep, response: Response
) -> Notifier:
    """Add a place to send alerts to, from now on. Its URL and secret are never shown again."""
    create = partial(registration.create, database, new)
    return existing.create_once(create, existing.notifier, new, query, database, response)


@router.get("/notifiers")
def list_notifiers(query: Paging, database: DatabaseDep) -> Page[Notifier]:
    with database.read() as session:
        rows = notifiers.page(session, query)
        return Page(items=[registration.public(session, row) for row in rows.items], next=rows.next)


@router.get("/notifiers/{name}")
def get_notifier(name: str, database: DatabaseDep) -> Notifier:
    with database.read() as session:
        return registration.public(session, notifiers.get(session, name))


@router.patch("/notifiers/{name}")
def change_notifier(name: str, change: NotifierChange, database: DatabaseDep) -> Notifier:
    """Change the fields that are given. A delivery that was backing off is tried at once."""
    return registration.change(database, name, change)


@router.delete("/notifiers/{name}", status_code=204, response_class=Response)
def delete_notifier(name: str, database: DatabaseDep) -> None:
    """Remove a notifier and its deliveries, sent or not."""
    with database.write() as session:
        registration.delete(session, name)


@router.post("/notifiers/{name}/test", status_code=202)
def test_notifier(name: str, database: DatabaseDep) -> Delivery:
    """Queue a test message. It is tried once, ahead of any others."""
    with database.write() as session:
        notifier = notifiers.get(session, name, lock=True)
        return Delivery.model_validate(outbox.post_test(session, notifier))


@router.get("/deliveries")
def list_deliveries(
    query: Annotated[DeliveryQuery, Query()], database: DatabaseDep
) -> Page[Delivery]:
    with database.read() as session:
        return Page[Delivery].model_validate(deliveries.page(session, query))


@router.get("/deliveries/{id}")
def get_delivery(id: str, database: DatabaseDep) -> DeliveryWithHistory:
    with database.read() as session:
        return DeliveryWithHistory.model_validate(deliveries.get(session, id))


@router.post("/deliveries/{id}/retry", status_code=202)
def retry_delivery(id: str, database: DatabaseDep) -> Delivery:
    """Send a failed delivery again, or a held or waiting one now."""
    with database.write() as session:
        return Delivery.model_validate(delivery_workflow.retry(session, id))
