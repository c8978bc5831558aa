"""What routes are given by the application that they run in."""

from typing import Annotated

from fastapi import Depends, Query, Request

from ..models.common import PageQuery
from ..settings import Settings
from ..store.database import Database


async def _database(request: Request) -> Database:
    return request.app.state.database


async def _settings(request: Request) -> Settings:
    return request.app.state.settings


DatabaseDep = Annotated[Database, Depends(_database)]
SettingsDep = Annotated[Settings, Depends(_settings)]
Paging = Annotated[PageQuery, Query()]
