"""Requests at and past the limits on size, against a server on a real socket."""

import threading
import tracemalloc
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from benchmarks.limits import send_too_much
from halfwave.core.files import read_measurement
from halfwave.service.api.limits import MAX_UPLOAD_BYTES
from halfwave.service.pipeline import upload_files
from halfwave.service.server import Service
from halfwave.service.settings import Settings
from tests.service.lab import lab_at, measured_file


@pytest.fixture(scope="module")
def served(tmp_path_factory):
    settings = Settings(port=0, data_dir=tmp_path_factory.mktemp("data"), database_url=None)
    with Service(settings) as service, lab_at(service.url) as lab:
        yield lab


@pytest.mark.slow
def test_a_pair_of_200_001_points_goes_in_and_its_gamma_comes_out(served, bench):
    frequency_hz, bench.slop = np.linspace(0.05e9, 10e9, 200_001), 0.1
    served.fixture("long")
    for standard in ("thru", "line"):
        data = measured_file(bench, standard, frequency_hz)
        sweep = served.upload(standard, data, fixture="long")
    assert served.get(f"/sweeps/{sweep['id']}/original").content == data
    analysis = served.latest("long")
    assert np.array_equal(analysis["frequency_hz"], frequency_hz)
    error = np.array(analysis["beta_rad_per_m"]) / bench.true_gamma(frequency_hz).imag - 1
    assert np.median(abs(error)) < 1e-3


def test_others_are_served_while_a_file_is_parsed(served, bench, monkeypatch):
    parsing, others_done = threading.Event(), threading.Event()

    def read_slowly(data, **options):
        if options["name"] == "slow":
            parsing.set()
            assert others_done.wait(120)
        return read_measurement(data, **options)

    monkeypatch.setattr(upload_files, "read_measurement", read_slowly)
    served.fixture()
    with ThreadPoolExecutor(1) as pool:
        slow = pool.submit(served.upload, "thru", measured_file(bench, "thru"), filename="slow")
        try:
            assert parsing.wait(60)
            assert served.http.get("/healthz").status_code == 200
            served.upload("line", measured_file(bench, "line"))
        finally:
            others_done.set()
    assert served.latest()["inputs"]["thru"]["sweep_id"] == slow.result()["id"]


@pytest.mark.parametrize("declared", [True, False])
def test_a_body_past_the_limit_is_refused_before_its_end_and_is_not_held(served, declared):
    name = served.fixture(f"flooded-{declared}")["name"]
    path, port = f"/api/v1/fixtures/{name}/sweeps?standard=thru", served.http.base_url.port
    tracemalloc.start()
    try:
        status, sent = send_too_much(port, path, MAX_UPLOAD_BYTES, declared=declared)
        _, peak = tracemalloc.get_traced_memory()
    finally:
        tracemalloc.stop()
    assert status == 413
    assert sent < MAX_UPLOAD_BYTES * (1 if declared else 2)
    assert peak < MAX_UPLOAD_BYTES / 4
    assert served.sweeps(name) == []
