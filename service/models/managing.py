"""Renaming, retiring and deleting, which fixtures, standards and instruments all take."""

from typing import TypeVar

from pydantic import Field

from .common import Input, Name

Change = TypeVar("Change", bound=Input)

# The last sentence of the one refusal of a deletion that asking again overcomes.
HOW_TO_CONFIRM = "To confirm, an admin sends the request again with ?with_data=true."


class Managing(Input):
    name: Name | None = Field(default=None, description="A new name. All its records follow.")
    retired: bool | None = Field(
        default=None, description="True takes it out of use and keeps its data; false undoes that."
    )

    def rest(self, model: type[Change]) -> Change | None:
        """Return the other fields that were given, or None if it only renames or retires."""
        given = self.model_dump(exclude_unset=True, exclude=set(Managing.model_fields))
        return model.model_validate(given) if given or not self.model_fields_set else None


class Deletion(Input):
    with_data: bool = Field(
        default=False,
        description="Also delete all that rests on it, for good. It needs the role admin.",
    )


class Creation(Input):
    exist_ok: bool = Field(
        default=False,
        description="If one of this name agrees with every field that is given, answer 200 with "
        "it. If it does not, the 409 names the difference.",
    )
