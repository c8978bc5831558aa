"""What routes are given by the application that they run in."""

from typing import Annotated

from fastapi import Depends, Query, Request

from ..models.access import Caller
from ..models.common import PageQuery
from ..settings import Settings
from ..store.database import Database


async def _caller(request: Request) -> Caller:
    return request.state.caller


async def _database(request: Request) -> Database:
    return request.app.state.database


async def _settings(request: Request) -> Settings:
    return request.app.state.settings


CallerDep = Annotated[Caller, Depends(_caller)]
DatabaseDep = Annotated[Database, Depends(_database)]
SettingsDep = Annotated[Settings, Depends(_settings)]
Paging = Annotated[PageQuery, Query()]
