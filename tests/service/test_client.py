import socket
import subprocess
import sys

import numpy as np
import pytest
import skrf

from halfwave.core.errors import InputError
from halfwave.core.sweep import Sweep
from halfwave.service.client import ApiError, Client, JobError, UnreachableError, _http
from tests.service.lab import FREQUENCY_HZ, SWITCHED, measured_file


def test_networks_go_in_and_arrays_and_networks_come_out(client, bench, tmp_path, monkeypatch):
    name = "kit #1 50% ?"
    client.create_fixture(name, {"thru": 0, "line": "25 mm"}, threshold=np.float64(3))
    thru = bench.measure(FREQUENCY_HZ).to_network("thru")
    stored = client.upload(name, "thru", thru)
    np.testing.assert_array_equal(client.network(stored.id).s, thru.s)

    (tmp_path / "line 1.s2p").write_bytes(measured_file(bench, "line"))
    assert client.upload(name, None, tmp_path / "line 1.s2p").standard == "line"
    raw = bench.measure(FREQUENCY_HZ, raw=True)
    terms = [
        skrf.Network(frequency=thru.frequency, s=term)
        for term in (raw.switch_terms.forward, raw.switch_terms.reverse)
    ]
    last = client.upload(name, "line", Sweep(raw.frequency_hz, raw.s), switch_terms=terms)
    np.testing.assert_allclose(client.network(last.id).s, raw.corrected().s, atol=1e-15)

    client.exclude(last.id, "raw")
    analysis = client.analysis(name)
    np.testing.assert_allclose(analysis.gamma_per_m, bench.true_gamma(FREQUENCY_HZ), atol=0.2)
    assert np.isnan(analysis.alpha_u95_np_per_m).all()
    assert (analysis.threshold, analysis.critical[0].exceeded) == (3, False)
    monkeypatch.setattr(_http, "_PAGE_SIZE", 2)
    assert [sweep.standard for sweep in client.sweeps(name)] == ["line", "line", "thru"]
    assert len(client.sweeps(name, limit=1)) == 1


def test_a_script_captures_and_is_told_the_cause_of_each_failure(client, vna):
    client.add_instrument("vna", vna.resource)
    client.create_fixture("kit", SWITCHED, repeatability=0.2)
    for standard in ("thru", "line"):
        client.capture("vna", "kit", standard)
    alert = client.alerts("kit", rule="sensitivity")[0]
    assert client.acknowledge(alert.id, "seen").state == "acknowledged"
    assert client.alert(alert.id).history[-1].actor == "local"

    with pytest.raises(ApiError, match="no standard 'lien'") as refusal:
        client.capture("vna", "kit", "lien")
    assert refusal.value.status == 404
    with pytest.raises(InputError, match="JSON"):
        client.change_fixture("kit", repeatability=float("nan"))
    vna.inject("endless_sweep")
    with pytest.raises(TimeoutError) as late:
        client.capture("vna", "kit", "line", timeout_s=0.2)
    client.cancel_capture(late.value.job.id)
    with pytest.raises(JobError, match="cancelled"):
        client.wait_for_capture(late.value.job.id)
    vna.close()
    with pytest.raises(JobError, match=vna.resource):
        client.check_instrument("vna")


def test_a_service_that_is_not_there_is_named():
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        url = f"http://127.0.0.1:{closed.getsockname()[1]}"
        with Client(url) as client, pytest.raises(UnreachableError, match=url):
            client.fixtures()
    with pytest.raises(InputError, match="no address"):
        Client("127.0.0.1:8000")


@pytest.mark.parametrize(
    ("code", "unwanted"),
    [
        ("import halfwave.service.client", "fastapi starlette sqlalchemy dbos pyvisa skrf"),
        (
            "from halfwave.service.cli.main import build_parser; build_parser().format_help()",
            "numpy scipy pydantic httpx fastapi sqlalchemy rich",
        ),
    ],
)
def test_the_client_and_the_help_load_nothing_heavy(code, unwanted):
    script = f"{code}; import sys; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", script], text=True, timeout=120)
    assert set(loaded.split()) & set(unwanted.split()) == set()
