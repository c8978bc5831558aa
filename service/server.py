"""One running service: the database, the worker and the web server, started and stopped as one."""

import os
import socket
import ssl
import threading
import time
from contextlib import ExitStack
from typing import Any, Self

import uvicorn

from .api.app import create_app
from .errors import StartupError
from .jobs.station import Station
from .settings import Settings
from .store import tokens
from .store.database import Database
from .store.migrate import open_database

__all__ = ["Service"]

_START_WAIT_S = 60.0
_STOP_WAIT_S = 5
# The hosts that stand for all of a machine's addresses, each with the one that is always there.
_EVERY_ADDRESS = {"0.0.0.0": "127.0.0.1", "": "127.0.0.1", "::": "::1"}


class Service:
    """Serves from a thread while it is entered.

    Examples
    --------
    >>> import halfwave
    >>> with halfwave.Service(halfwave.Settings(port=0, data_dir="data")) as service:
    ...     service.url.startswith("http://127.0.0.1:")
    True
    """

    def __init__(self, settings: Settings) -> None:
        self.settings = settings
        self._exit = ExitStack()

    def __enter__(self) -> Self:
        with ExitStack() as stack:
            listener = stack.enter_context(_bind(self.settings.host, self.settings.port))
            self.port: int = listener.getsockname()[1]
            self.database = open_database(self.settings.database())
            stack.callback(self.database.close)
            _check_tokens(self.settings, self.database)
            tls = _tls(self.settings)
            linked = self.settings.model_copy(update={"public_url": self.public_url})
            station = Station(self.database, linked, stand_by=not self.database.is_sqlite)
            self._station = stack.enter_context(station)
            app = create_app(self.settings, self.database)
            config = uvicorn.Config(
                app,
                log_config=None,
                proxy_headers=False,
                ws="none",
                access_log=False,
                timeout_graceful_shutdown=_STOP_WAIT_S,
                timeout_keep_alive=30,
                **tls,
            )
            self._server = uvicorn.Server(config)
            self._thread = threading.Thread(
                target=self._server.run, args=([listener],), name="halfwave-http", daemon=True
            )
            self._thread.start()
            stack.callback(self._stop)
            stack.callback(app.state.events.close)
            self._wait_until_started()
            self._exit = stack.pop_all()
        return self

    def __exit__(self, *_: object) -> None:
        self._exit.close()

    @property
    def url(self) -> str:
        return self._url_at(_EVERY_ADDRESS.get(self.settings.host, self.settings.host))

    @property
    def public_url(self) -> str:
        """The address that messages link to, which must also work from their readers' machines."""
        own = socket.gethostname() if self.settings.host in _EVERY_ADDRESS else self.settings.host
        return self.settings.public_url or self._url_at(own)

    def _url_at(self, host: str) -> str:
        scheme = "https" if self.settings.tls_cert else "http"
        return f"{scheme}://{f'[{host}]' if ':' in host else host}:{self.port}"

    @property
    def is_serving(self) -> bool:
        return self._thread.is_alive() and self._station.is_alive

    def _wait_until_started(self) -> None:
        deadline_s = time.monotonic() + _START_WAIT_S
        while not self._server.started:
            if not self.is_serving or time.monotonic() > deadline_s:
                raise StartupError("The web server did not start; the log has the cause.")
            time.sleep(0.01)

    def _stop(self) -> None:
        self._server.should_exit = True
        self._thread.join(2 * _STOP_WAIT_S)


def _check_tokens(settings: Settings, database: Database) -> None:
    if not settings.token_required:
        return
    with database.read() as session:
        if all(token.revoked_at for token in tokens.all_of(session)):
            raise StartupError(
                "halfwave commands hardware, so it is not opened to others without tokens. Make "
                "one first: halfwave token create NAME --role admin"
            )


def _tls(settings: Settings) -> dict[str, Any]:
    if settings.tls_cert is None and settings.tls_key is None:
        return {}
    try:
        context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
        context.load_cert_chain(settings.tls_cert or "", settings.tls_key, password="")
    except OSError as error:
        raise StartupError(
            f"--tls-cert and --tls-key must be a PEM certificate and its unencrypted key: {error}."
        ) from error
    return {"ssl_certfile": settings.tls_cert, "ssl_keyfile": settings.tls_key}


def port_or_any(port: int) -> int:
    """Return `port` if it is free on loopback, or else 0, which stands for any free port."""
    try:
        _bind("127.0.0.1", port).close()
    except StartupError:
        return 0
    return port


def _bind(host: str, port: int) -> socket.socket:
    """Take the port first, so that a clash is reported before anything else has started."""
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    # asyncio turns Nagle's 40 ms delays off only where the protocol is named.
    listener = socket.socket(family, socket.SOCK_STREAM, socket.IPPROTO_TCP)
    try:
        if os.name == "posix":  # on Windows this would let two servers share the port
            listener.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        listener.bind((host, port))
    except OSError as error:
        listener.close()
        raise StartupError(
            f"Cannot listen on {host} port {port}: {error.strerror}. Choose another with --port."
        ) from error
    return listener
