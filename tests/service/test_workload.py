"""The bound on the work in hand, and the client's patience with it."""

import socket
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack

import httpx
import pytest

from halfwave.service.api import workload
from halfwave.service.client import ApiError, Client, _http
from tests.service.lab import STANDARDS, eventually, measured_file


def test_sixteen_uploading_clients_are_never_refused(client, bench):
    client.create_fixture("kit", STANDARDS)
    files = [measured_file(bench, "thru") for _ in range(16)]
    url = f"{client.url}/api/v1/fixtures/kit/sweeps?standard=thru"
    with httpx.Client(trust_env=False, timeout=120) as http, ThreadPoolExecutor(16) as pool:
        assert set(pool.map(lambda data: http.post(url, content=data).status_code, files)) == {201}


def test_past_the_bound_uploads_get_429_and_the_client_waits(client, bench, monkeypatch, tmp_path):
    monkeypatch.setitem(workload.MAX_IN_HAND, "uploads", 2)
    client.create_fixture("kit", STANDARDS)
    path, data = "/api/v1/fixtures/kit/sweeps?standard=thru", measured_file(bench, "thru")
    with ExitStack() as stalled, httpx.Client(base_url=client.url, trust_env=False) as http:
        head = f"POST {path} HTTP/1.1\r\nHost: localhost\r\nContent-Length: 9\r\n\r\n"
        for _ in range(2):
            held = stalled.enter_context(
                socket.create_connection(("127.0.0.1", http.base_url.port))
            )
            held.sendall(head.encode())
        eventually(lambda: http.post(path).status_code == 429)
        refusal = http.post(path, content=b"x" * 2**23)
        assert (refusal.headers["retry-after"], refusal.json()["status"]) == ("1", 429)
        assert client.fixture("kit").name == "kit"
        with Client(client.url, timeout_s=1) as hasty, pytest.raises(ApiError, match="in hand"):
            hasty.upload("kit", "thru", data)

        waits = []

        class Time:
            monotonic = staticmethod(_http.time.monotonic)

            def sleep(self, seconds):
                waits.append(seconds)
                stalled.close()
                workload.MAX_IN_HAND["uploads"] = 3

        monkeypatch.setattr(_http, "time", Time())
        assert client.original(client.upload("kit", "thru", data).id) == data
        assert len(waits) == 1 and waits[0] >= 1

        # A body that is read from a file is sent again from its start.
        client.export_fixture("kit", tmp_path / "kit.zip")
        workload.MAX_IN_HAND["uploads"] = 0
        with pytest.raises(ApiError) as clash:
            client.import_fixture(tmp_path / "kit.zip")
        assert (clash.value.status, len(waits)) == (409, 2)
