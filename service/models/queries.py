"""Quantities in a query string, where a plain number in SI units is text too."""

from collections.abc import Callable
from typing import Annotated, Any

from pydantic import BeforeValidator, Field

from ...core.units import parse_frequency, parse_offset


def _plain_or(parse: Callable[[str], float]) -> BeforeValidator:
    def read(value: Any) -> Any:
        if not isinstance(value, str):
            return value
        try:
            return float(value)
        except ValueError:
            return parse(value)

    return BeforeValidator(read, json_schema_input_type=float | str)


QueryOffset = Annotated[float, Field(ge=-10, le=10), _plain_or(parse_offset)]
QueryFrequency = Annotated[float, Field(ge=0, le=1e13), _plain_or(parse_frequency)]
