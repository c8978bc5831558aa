"""Value types and bases that the other models are built from."""

from collections.abc import Callable
from typing import Annotated, Any, Generic, TypeVar

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    TypeAdapter,
    ValidationError,
)

from ...core.errors import InputError
from ...core.mixed_mode import check_mode, format_pairs, parse_pairs
from ...core.units import parse_frequency, parse_length, parse_offset

Item = TypeVar("Item")
Model = TypeVar("Model", bound=BaseModel)


def _check_name(name: str) -> str:
    if not name.isprintable() or "/" in name or "\\" in name:
        raise ValueError("a name cannot hold a slash, a backslash or a control character")
    if name != name.strip() or not name.strip("."):
        raise ValueError("a name cannot start or end with a blank, or be dots alone")
    return name


def _check_note(note: str) -> str:
    if "\0" in note:
        raise ValueError("text cannot hold a NUL character")
    return note


def _check_pairs(text: str) -> str:
    pairs = parse_pairs(text)
    check_mode("differential", pairs)
    if 0 in (*pairs[0], *pairs[1]):
        raise ValueError("ports are counted from 1")
    return format_pairs(pairs)


def _or_typed(parse: Callable[[str], float]) -> BeforeValidator:
    """Let a quantity in SI units also be given as text with a unit, such as "15 mm"."""
    return BeforeValidator(
        lambda value: parse(value) if isinstance(value, str) else value,
        json_schema_input_type=float | str,
    )


def checked_name(name: str) -> str:
    """Return a name that came by another way than the API, if the API would take it."""
    try:
        return TypeAdapter(Name).validate_python(name)
    except ValidationError as error:
        cause = error.errors()[0]["msg"].removeprefix("Value error, ")
        raise InputError(f"{name[:100]!r} cannot be a name: {cause}.") from None


Name = Annotated[str, Field(min_length=1, max_length=100), AfterValidator(_check_name)]
Note = Annotated[str, Field(max_length=2000), AfterValidator(_check_note)]
Number = Annotated[float, Field(strict=True, allow_inf_nan=False)]
Length = Annotated[Number, Field(ge=0, le=1000), _or_typed(parse_length)]
SignedLength = Annotated[Number, Field(ge=-1000, le=1000), _or_typed(parse_offset)]
Frequency = Annotated[Number, Field(ge=0, le=1e13), _or_typed(parse_frequency)]
Port = Annotated[int, Field(ge=1, le=64)]
PortPairs = Annotated[str, Field(max_length=40), AfterValidator(_check_pairs)]


class Input(BaseModel):
    """What a caller sends. A misspelt field is refused: ignoring it would change a result."""

    model_config = ConfigDict(extra="forbid")


class Output(BaseModel):
    """What the service answers."""

    model_config = ConfigDict(
        from_attributes=True,
        validate_by_name=True,
        json_schema_serialization_defaults_required=True,
    )


class Page(Output, Generic[Item]):
    items: list[Item]
    next: str | None = Field(description="The `cursor` of the next page, or null on the last.")


class PageQuery(Input):
    cursor: str | None = Field(default=None, pattern=r"^[0-9]{1,18}$")
    limit: int = Field(default=100, ge=1, le=1000)


class Remark(Input):
    note: Note | None = None


class Health(Output):
    status: str = "ok"
    version: str


class Problem(Output):
    """An RFC 9457 problem document."""

    type: str = "about:blank"
    title: str
    status: int
    detail: str = Field(description="The cause, in a sentence.")
    errors: list[dict[str, Any]] = Field(
        default=[], description="Each refused field, where there are any."
    )


def changed(model: Model, change: BaseModel) -> Model:
    """Return `model` with the fields that `change` was given, at any depth, checked as a whole."""
    return model.model_validate(_merged(model.model_dump(), change.model_dump(exclude_unset=True)))


def _merged(old: dict[str, Any], new: dict[str, Any]) -> dict[str, Any]:
    nested = {
        name: _merged(old[name], value)
        for name, value in new.items()
        if isinstance(value, dict) and isinstance(old.get(name), dict)
    }
    return old | new | nested
