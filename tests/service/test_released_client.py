"""The first release's own client, taken from its commit, against today's service."""

import io
import os
import shutil
import subprocess
import sys
from pathlib import Path
from zipfile import ZipFile

import pytest

from halfwave.simulated_vna import Bench
from tests.needs import missing
from tests.service.delivery.receivers import webhook_receiver
from tests.service.lab import FREQUENCY_HZ, measured_file

FIRST_RELEASE = "d9f9070"
ROOT = Path(__file__).parents[2]


def git(*args):
    return subprocess.run(["git", *args], cwd=ROOT, capture_output=True, timeout=60)


def unpack_first_release(folder):
    if not shutil.which("git"):
        missing("the first release is taken from the history, which needs git")
    done = git("archive", "--format=zip", "--prefix=halfwave/", FIRST_RELEASE, "core", "service")
    if done.returncode:
        is_shallow = git("rev-parse", "--is-shallow-repository").stdout.strip() == b"true"
        if is_shallow or not (ROOT / ".git").exists():
            pytest.skip("the first release's client needs a clone with the whole history")
        missing(f"git has no history with {FIRST_RELEASE}: {done.stderr.decode(errors='replace')}")
    ZipFile(io.BytesIO(done.stdout)).extractall(folder)
    # It was a namespace package, which today's regular one would win over.
    (folder / "halfwave/__init__.py").touch()


def take_only_tests(request):
    """Leave each message about alerts unsent, so that there is one to retry."""
    is_test = request.headers["webhook-id"] in {
        each.json["id"] for each in request.server.requests if each.json["type"] == "test"
    }
    request.send_response(204 if is_test else 503)
    request.send_header("content-length", "0")
    request.end_headers()


@pytest.mark.slow
def test_every_method_of_the_first_releases_client_works(client, vna, tmp_path):
    package, folder = tmp_path / "first", tmp_path / "sweeps"
    unpack_first_release(package)
    folder.mkdir()
    worn = Bench(seed=3, slop=10)
    for name in ("dut", "reflect", *(f"{s} {n}" for n in (1, 2, 3) for s in ("thru", "line"))):
        data = measured_file(worn, name.split()[0], FREQUENCY_HZ[::2])
        (folder / f"{name}.s2p").write_bytes(data)
    with webhook_receiver() as hook:
        hook.usual = take_only_tests
        script = [ROOT / "tests/released/first_client.py", package, client.url, vna.resource]
        done = subprocess.run(
            [sys.executable, "-P", *script, hook.url],
            cwd=folder,
            env=os.environ | {"PYTHONPATH": str(package), "PYTHONOPTIMIZE": ""},
            capture_output=True,
            encoding="utf-8",
            errors="replace",
            timeout=170,
        )
    assert done.returncode == 0, done.stderr[-4000:]
    assert client.fixture("old").retired
