"""Requests, pages and errors."""

import json
import os
import random
import ssl
import time
from collections.abc import Iterator, Mapping
from datetime import datetime
from itertools import islice
from pathlib import Path
from typing import Any, Self, TypeVar
from urllib.parse import quote

import httpx
import orjson
from pydantic import BaseModel

from ...core.errors import InputError
from ..loopback import is_loopback
from .errors import ApiError, UnreachableError

Model = TypeVar("Model", bound=BaseModel)
FilePath = str | os.PathLike[str]

DEFAULT_URL = "http://127.0.0.1:8000"
_PAGE_SIZE = 200
_CONNECT_S = 10.0
_LEAST_WAIT_S = 0.25
# Not the module's own generator, which a lab's script may have seeded.
_jitter = random.SystemRandom()


class Connection:
    def __init__(
        self,
        url: str | None = None,
        *,
        token: str | None = None,
        timeout_s: float = 120.0,
        ca_file: FilePath | None = None,
    ) -> None:
        self.url = (url or os.environ.get("HALFWAVE_URL") or DEFAULT_URL).rstrip("/")
        host = _host(self.url)
        token = (token or os.environ.get("HALFWAVE_TOKEN") or "").strip()
        if not (token.isascii() and token.isprintable()):
            raise InputError("The token holds characters that no token has.")
        self._timeout_s = timeout_s
        self._http = httpx.Client(
            base_url=f"{self.url}/api/v1",
            headers={"Authorization": f"Bearer {token}"} if token else None,
            timeout=httpx.Timeout(timeout_s, connect=min(timeout_s, _CONNECT_S)),
            verify=_trust(ca_file or os.environ.get("HALFWAVE_CA_FILE")),
            trust_env=not is_loopback(host),  # a lab's proxy cannot reach this machine
        )

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        self._http.close()

    def request(
        self,
        method: str,
        path: str,
        *,
        body: Mapping[str, Any] | None = None,
        params: Mapping[str, Any] | None = None,
    ) -> Any:
        """Make any call under `/api/v1`, and return its JSON."""
        response = self._send(method, path, body=body, params=params)
        return orjson.loads(response.content) if response.content else None

    def _call(self, model: type[Model], method: str, path: str, /, **body: Any) -> Model:
        return parse(model, self.request(method, path, body=body or None))

    def _create(self, model: type[Model], path: str, exist_ok: bool, /, **body: Any) -> Model:
        params = {"exist_ok": exist_ok or None}
        return parse(model, self.request("POST", path, body=body, params=params))

    def _get(self, model: type[Model], path: str, /, **params: Any) -> Model:
        return parse(model, self.request("GET", path, params=params))

    def _list(
        self, model: type[Model], path: str, /, limit: int | None = None, **params: Any
    ) -> list[Model]:
        params["limit"] = min(limit or _PAGE_SIZE, _PAGE_SIZE)
        return [parse(model, item) for item in islice(self._items(path, params), limit)]

    def _items(self, path: str, params: dict[str, Any]) -> Iterator[Any]:
        while True:
            page = self.request("GET", path, params=params)
            yield from page["items"]
            if page["next"] is None:
                return
            params = params | {"cursor": page["next"]}

    def _download(self, path: str, to: FilePath, **params: Any) -> Path:
        """Save an answer. The file appears whole or not at all."""
        target = Path(to)
        partial = target.with_name(f"{target.name}.part")
        response = self._send("GET", path, params=params, stream=True)
        try:
            with partial.open("wb") as file:
                file.writelines(response.iter_bytes())
            return partial.replace(target)
        except httpx.HTTPError as error:
            raise UnreachableError(f"The download from {self.url} broke off: {error}") from error
        except OSError as error:
            raise InputError(f"{target} cannot be written: {error.strerror}.") from error
        finally:
            response.close()
            partial.unlink(missing_ok=True)

    def _send(
        self,
        method: str,
        path: str,
        *,
        body: Mapping[str, Any] | None = None,
        params: Mapping[str, Any] | None = None,
        stream: bool = False,
        **content: Any,
    ) -> httpx.Response:
        if body is not None:
            content = {"content": _json(body), "headers": {"Content-Type": "application/json"}}
        given = {name: _plain(value) for name, value in (params or {}).items() if value is not None}
        deadline_s = time.monotonic() + self._timeout_s
        file: Any = content.get("content")
        start = file.tell() if hasattr(file, "seek") else None
        while True:
            left_s = max(deadline_s - time.monotonic(), 0.0)
            timeout = httpx.Timeout(left_s, connect=min(left_s, _CONNECT_S))
            options = {"params": given, "timeout": timeout} | content
            response = self._exchange(method, path, stream, options)
            if response.is_success:
                return response
            # A 429 changed nothing, so any request can be sent again.
            wait_s = _asked_wait_s(response) if response.status_code == 429 else None
            if wait_s is None or time.monotonic() + wait_s + _LEAST_WAIT_S > deadline_s:
                raise ApiError(_detail(response), response.status_code)
            time.sleep(wait_s)
            if start is not None:
                file.seek(start)

    def _exchange(
        self, method: str, path: str, stream: bool, options: dict[str, Any]
    ) -> httpx.Response:
        try:
            request = self._http.build_request(method, path, **options)
            response = self._http.send(request, stream=stream)
            if not response.is_success:
                response.read()
        except httpx.HTTPError as error:
            raise UnreachableError(
                f"No answer from {self.url} ({error or type(error).__name__}). Check that "
                "`halfwave serve` is running there."
            ) from error
        return response


def _asked_wait_s(response: httpx.Response) -> float:
    """Return `Retry-After`, and a little more, so that those refused together return apart."""
    asked = response.headers.get("retry-after", "")
    asked_s = float(asked) if asked.isascii() and asked.isdecimal() else 1.0
    return max(asked_s, _LEAST_WAIT_S) + _jitter.uniform(0, _LEAST_WAIT_S)


def parse(model: type[Model], data: Any) -> Model:
    """Return an answer as its model. A newer service may send fields that this client lacks."""
    return model.model_validate(data, extra="ignore")


def segment(name: str) -> str:
    return quote(name, safe="")


def _json(body: Mapping[str, Any]) -> bytes:
    # The standard encoder, since it refuses NaN where orjson would send null, which means "unset".
    try:
        return json.dumps(body, allow_nan=False, default=_jsonable).encode()
    except (TypeError, ValueError) as error:
        raise InputError(f"The request cannot be sent as JSON: {error}.") from error


def _jsonable(value: Any) -> Any:
    if isinstance(value, BaseModel):
        return value.model_dump(mode="json")
    if isinstance(value, datetime):
        return _plain(value)
    if hasattr(value, "tolist"):
        return value.tolist()
    raise TypeError(f"it holds a {type(value).__name__}")


def _plain(value: Any) -> Any:
    return value.astimezone().isoformat() if isinstance(value, datetime) else value


def _detail(response: httpx.Response) -> str:
    try:
        return str(response.json()["detail"])
    except (ValueError, KeyError, TypeError):
        return f"{response.url.host} answered {response.status_code} {response.reason_phrase}."


def _host(url: str) -> str:
    try:
        parsed = httpx.URL(url)
    except httpx.InvalidURL:
        parsed = httpx.URL()
    if parsed.scheme not in ("http", "https") or not parsed.host:
        raise InputError(f"{url!r} is no address of a service. Give one like {DEFAULT_URL}.")
    return parsed.host


def _trust(ca_file: FilePath | None) -> ssl.SSLContext | bool:
    try:
        return ssl.create_default_context(cafile=os.fspath(ca_file)) if ca_file else True
    except OSError as error:
        raise InputError(f"The certificate {ca_file} cannot be read: {error}.") from error
