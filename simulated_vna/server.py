"""SCPI over raw TCP, with a thread for each client."""

from __future__ import annotations

import itertools
import logging
import selectors
import socket
import threading
import time
from contextlib import nullcontext, suppress

from .interpreter import Interpreter
from .scpi import ScpiError

MAX_MESSAGE_BYTES = 65_536
MAX_CLIENTS = 64
_JOIN_S = 10.0
_POLL_S = 0.1
_SEND_S = 60.0

logger = logging.getLogger(__name__)


class _Client:
    def __init__(self, connection: socket.socket, number: int) -> None:
        self.connection = connection
        self.number = number
        self._is_dismissed = False
        self._unread = bytearray()

    def read_message(self) -> str | None:
        """Return the next line, or None for one that is too long."""
        too_long = False
        while (end := self._unread.find(b"\n")) < 0:
            if len(self._unread) > MAX_MESSAGE_BYTES:
                too_long = True
                self._unread.clear()
            self._receive()
        line = self._unread[:end]
        del self._unread[: end + 1]
        return None if too_long or end > MAX_MESSAGE_BYTES else line.decode("latin-1")

    def pause(self, seconds: float) -> None:
        """Sleep, but notice if the client leaves: nobody else may be served until it has."""
        deadline = time.monotonic() + seconds
        while (left := deadline - time.monotonic()) > 0:
            if self._is_dismissed:
                raise ConnectionAbortedError
            if len(self._unread) > MAX_MESSAGE_BYTES:
                time.sleep(min(left, _POLL_S))
            else:
                self._receive(left)

    def send(self, payload: bytes) -> None:
        self.connection.settimeout(_SEND_S)
        self.connection.sendall(payload)

    def dismiss(self) -> None:
        self._is_dismissed = True
        with suppress(OSError):
            self.connection.shutdown(socket.SHUT_RDWR)

    def _receive(self, seconds: float = _POLL_S) -> None:
        """Take in what arrives within the time, if anything does."""
        # On Windows a shutdown does not end a blocked read, so never block for long.
        self.connection.settimeout(min(seconds, _POLL_S))
        try:
            chunk = self.connection.recv(MAX_MESSAGE_BYTES)
        except TimeoutError:
            if self._is_dismissed:
                raise
            return
        if not chunk:
            raise ConnectionResetError
        self._unread += chunk


class Server:
    """Listens from its construction until `close`."""

    def __init__(self, interpreter: Interpreter, host: str, port: int) -> None:
        self._interpreter = interpreter
        self._listener = socket.create_server((host, port))
        self._listener.setblocking(False)
        self.port: int = self._listener.getsockname()[1]
        self._wake_up, self._woken = socket.socketpair()
        self._second_client = interpreter.dialect.second_client
        self._seat = nullcontext() if self._second_client == "served" else threading.Lock()
        self._clients: dict[_Client, threading.Thread] = {}
        self._numbers = itertools.count(1)
        self._acceptor = threading.Thread(target=self._accept, name="vna-accept", daemon=True)
        self._acceptor.start()

    @property
    def clients(self) -> int:
        return len(self._clients)

    def disconnect(self) -> None:
        for client in self._clients.copy():
            client.dismiss()

    def close(self) -> None:
        self._wake_up.close()
        self._acceptor.join(_JOIN_S)
        self._listener.close()
        self._woken.close()
        threads = self._clients.copy().values()
        self.disconnect()
        for thread in threads:
            thread.join(_JOIN_S)

    def _accept(self) -> None:
        with selectors.DefaultSelector() as selector:
            selector.register(self._listener, selectors.EVENT_READ)
            selector.register(self._woken, selectors.EVENT_READ)
            while all(key.fileobj is self._listener for key, _ in selector.select()):
                with suppress(OSError):
                    self._admit(self._listener.accept()[0])

    def _admit(self, connection: socket.socket) -> None:
        if self._second_client == "evicts":
            self.disconnect()
        if len(self._clients) >= MAX_CLIENTS:
            connection.close()
            return
        client = _Client(connection, next(self._numbers))
        thread = threading.Thread(target=self._serve, args=[client], name="vna-client", daemon=True)
        self._clients[client] = thread
        thread.start()

    def _serve(self, client: _Client) -> None:
        try:
            with client.connection, self._seat:
                client.connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                while self._exchange(client):
                    pass
        except OSError:
            logger.debug("Client %d has left.", client.number)
        except Exception:
            logger.exception("The simulator failed on a message of client %d.", client.number)
        finally:
            del self._clients[client]

    def _exchange(self, client: _Client) -> bool:
        message = client.read_message()
        if message is None:
            with self._interpreter.settled() as dialect:
                dialect.report(ScpiError(-363))
            return True
        answer = self._interpreter.answer(message, client.number, client.pause)
        client.pause(answer.delay_s)
        if answer.payload:
            client.send(answer.payload)
        return not answer.hangs_up
