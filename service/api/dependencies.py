"""What routes are given by the application that they run in."""

from typing import Annotated

from fastapi import Depends, Query, Request

from ...core.errors import InputError
from ..models.access import Caller
from ..models.common import Input, PageQuery
from ..settings import Settings
from ..store.database import Database


async def _caller(request: Request) -> Caller:
    return request.state.caller


async def _database(request: Request) -> Database:
    return request.app.state.database


async def _settings(request: Request) -> Settings:
    return request.app.state.settings


async def refuse_unknown_parameters(request: Request) -> None:
    """Ignoring a misspelt query parameter would answer another question than the one asked."""
    if not request.query_params:
        return
    known: set[str] = set()
    for parameter in request.scope["route"].dependant.query_params:
        kind = parameter.field_info.annotation
        if isinstance(kind, type) and issubclass(kind, Input):
            return  # which refuses them itself
        known.add(parameter.alias)
    if unknown := sorted(request.query_params.keys() - known):
        takes = ", ".join(sorted(known)) or "none"
        raise InputError(f"There is no parameter {unknown[0][:100]!r}. This route takes {takes}.")


CallerDep = Annotated[Caller, Depends(_caller)]
DatabaseDep = Annotated[Database, Depends(_database)]
SettingsDep = Annotated[Settings, Depends(_settings)]
Paging = Annotated[PageQuery, Query()]
