"""The least that an upload can cost: a FastAPI route that commits the body, and does no more.

It has halfwave's web server and database connections, so it is exactly as durable.
"""

import multiprocessing
import socket
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Annotated

import uvicorn
from fastapi import Body, FastAPI
from sqlalchemy import Column, Integer, LargeBinary, MetaData, Table

from benchmarks.fleet import WAIT_S
from halfwave.service.settings import parse_database_url
from halfwave.service.store.database import Database


@contextmanager
def served(database_url: str) -> Iterator[str]:
    """Run it in a process of its own, and yield its URL. Requests wait until it has started."""
    # asyncio turns Nagle's delays off only where the protocol is named.
    with socket.socket(socket.AF_INET, socket.SOCK_STREAM, socket.IPPROTO_TCP) as listener:
        listener.bind(("127.0.0.1", 0))
        listener.listen()
        context = multiprocessing.get_context("spawn")
        process = context.Process(target=_serve, args=[database_url, listener])
        process.start()
        try:
            yield f"http://127.0.0.1:{listener.getsockname()[1]}"
        finally:
            process.kill()
            process.join(WAIT_S)


def _serve(database_url: str, listener: socket.socket) -> None:
    database, app = Database(parse_database_url(database_url)), FastAPI()
    key = Column("id", Integer, primary_key=True)
    bodies = Table("bodies", MetaData(), key, Column("data", LargeBinary))
    bodies.create(database.writer)

    @app.post("/api/v1/fixtures/{name}/sweeps", status_code=201)
    def store(data: Annotated[bytes, Body(media_type="application/octet-stream")]) -> int:
        with database.write() as session:
            return session.execute(bodies.insert().returning(key), {"data": data}).scalar_one()

    config = uvicorn.Config(app, log_level="warning", ws="none", timeout_keep_alive=30)
    uvicorn.Server(config).run([listener])
