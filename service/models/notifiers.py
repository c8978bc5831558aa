"""Notifiers, the messages that they are sent, and the log of deliveries."""

from datetime import datetime
from typing import Annotated, Literal

from pydantic import AfterValidator, Field

from .alerts import Alert, Severity
from .common import Input, Name, Number, Output, PageQuery

NotifierKind = Literal["webhook", "email", "slack", "teams", "mqtt", "other"]
DeliveryState = Literal["pending", "delivered", "failed"]
MessageType = Literal["alert.firing", "alert.resolved", "test"]
MAX_NOTIFIERS = 100


def _check_printable(text: str) -> str:
    if not text.isprintable():
        raise ValueError("it cannot hold a line break or another control character")
    return text


Confidential = Annotated[
    str,
    Field(min_length=1, max_length=4000, json_schema_extra={"writeOnly": True}),
    AfterValidator(_check_printable),
]


class NotifierOptions(Input):
    enabled: bool = True
    fixtures: list[Name] | None = Field(
        default=None, min_length=1, max_length=1000, description="Null for every fixture."
    )
    min_severity: Severity = "warning"
    send_resolved: bool = True
    quiet_s: Number = Field(
        default=21600.0,
        ge=0,
        le=604800,
        description="After a message, more of the same about its fixture is gathered this long.",
    )


class NewNotifier(NotifierOptions):
    name: Name
    url: Confidential = Field(
        repr=False, description="`http(s)://…` for a JSON webhook, or an Apprise URL."
    )
    secret: Confidential | None = Field(default=None, repr=False, description="Signs a webhook.")


class NotifierChange(NotifierOptions):
    url: Confidential | None = Field(default=None, repr=False)
    secret: Confidential | None = Field(default=None, repr=False, description="Null removes it.")


class Notifier(Output, NotifierOptions):
    model_config = Output.model_config | {"extra": "ignore"}

    id: str
    name: str
    kind: NotifierKind
    address: str = Field(description="The URL's scheme, and its host where that is no secret.")
    signed: bool
    created_at: datetime
    pending: int = Field(description="Deliveries that are not made yet.")
    error: str | None = Field(description="Why its latest attempt failed, if it did.")


class Message(Output):
    """The body of a webhook or an MQTT message. People are sent its `title` and `text`."""

    id: str = Field(description="The delivery's. It is the same in every attempt.")
    type: MessageType = Field(description="`alert.firing` if any of its alerts is open.")
    timestamp: datetime
    fixture: str | None
    severity: Severity | None = Field(description="The highest among its open alerts.")
    title: str
    text: str
    alerts: list[Alert] = Field(description="Those that fired or were resolved, foremost first.")
    more_alerts: int = Field(default=0, description="How many did not fit into `alerts`.")
    catch_up: bool = Field(
        default=False, description="It makes up for messages that could not be delivered."
    )
    url: str | None = Field(
        default=None, description="The fixture's page in the dashboard. Set as it is first sent."
    )


class Delivery(Output):
    id: str
    notifier: str = Field(validation_alias="notifier_name")
    fixture: str | None = Field(validation_alias="fixture_name")
    type: MessageType
    title: str
    alert_ids: list[str]
    state: DeliveryState
    held: bool = Field(description="It is gathering alerts until the quiet interval ends.")
    attempts: int
    error: str | None = Field(description="Why the latest attempt failed, if it did.")
    created_at: datetime
    next_attempt_at: datetime | None
    finished_at: datetime | None


class DeliveryAttempt(Output):
    created_at: datetime
    duration_s: float
    status: int | None = Field(description="The HTTP status that a webhook answered with.")
    error: str | None


class DeliveryWithHistory(Delivery):
    message: Message
    history: list[DeliveryAttempt]


class DeliveryQuery(PageQuery):
    notifier: Name | None = None
    fixture: Name | None = None
    state: DeliveryState | None = None
