"""Runs the manual's shell and Python examples, page by page, as a reader would."""

import ast
import os
import re
import shlex
import shutil
import subprocess
import sys
from contextlib import ExitStack
from pathlib import Path

import pytest

from halfwave.simulated_vna import SimulatedVna
from tests.needs import missing
from tests.service.lab import halfwave_process
from tests.warm_start import shell_command

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r"(<!-- not run: [^\n]+ -->\n)?^```(\w*)\n(.*?)^```$", re.MULTILINE | re.DOTALL)
USES_SERVICE = re.compile(r":8000|Client\(\)|halfwave (backup|status|alerts|upload|capture)")
CREATING = ("create_fixture", "add_instrument", "add_schedule", "add_notifier")
# These are scripts to keep and run again, so each of their examples is run twice.
RUN_TWICE = ("api", "automation", "first-measurement", "lots")
# Exit code 3 says that an alert is open, which is an answer and no failure.
SHELL_START = 'set -euo pipefail\nhalfwave() { command %s "$@" || [ $? = 3 ]; }\n'


def examples(page):
    blocks = BLOCK.findall(page.read_text(encoding="utf-8"))
    return [(kind, code) for skip, kind, code in blocks if kind in ("sh", "python") and not skip]


@pytest.mark.slow
@pytest.mark.parametrize("page", [page for page in PAGES if examples(page)], ids=lambda p: p.stem)
def test_the_examples_run(page, tmp_path, monkeypatch):
    blocks = examples(page)
    if any(kind == "sh" for kind, _ in blocks) and not (
        shutil.which("bash") and shutil.which("curl")
    ):
        missing("the shell examples need bash and curl")
    shutil.copytree(ROOT / "tests/core/samples", tmp_path / "tests/core/samples")
    monkeypatch.chdir(tmp_path)
    for name in ("DATABASE_URL", "TOKEN", "HOST", "REQUIRE_TOKEN"):
        monkeypatch.delenv(f"HALFWAVE_{name}", raising=False)
    monkeypatch.setenv("HALFWAVE_DATA_DIR", str(tmp_path / "data"))
    monkeypatch.setenv("PATH", str(Path(sys.executable).parent), prepend=os.pathsep)
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    with ExitStack() as stack:
        vna, url = stack.enter_context(SimulatedVna()), "no service was started"
        if any(USES_SERVICE.search(code) for _, code in blocks):
            _, url = stack.enter_context(halfwave_process(tmp_path / "log", "serve", "--port", 0))
        monkeypatch.setenv("HALFWAVE_URL", url)
        names = {"__name__": "example"}
        for kind, code in blocks * (2 if page.stem in RUN_TWICE else 1):
            code = code.replace("http://127.0.0.1:8000", url)
            code = code.replace("TCPIP::127.0.0.1::5025::SOCKET", vna.resource)
            if kind == "python":
                exec(compile(code, page.name, "exec"), names)
            else:
                command = "halfwave" if page.stem == "README" else shlex.join(shell_command())
                shell = ["bash", "-c", SHELL_START % command + code]
                done = subprocess.run(shell, capture_output=True, encoding="utf-8", timeout=170)
                assert done.returncode == 0, f"{code}\n{done.stdout[-2000:]}\n{done.stderr}"


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_what_an_example_creates_may_be_there_already(page):
    trees = [ast.parse(code) for kind, code in examples(page) if kind == "python"]
    calls = [node for tree in trees for node in ast.walk(tree) if isinstance(node, ast.Call)]
    for call in calls:
        if getattr(call.func, "attr", None) in CREATING:
            assert "exist_ok=True" in ast.unparse(call)


def anchors(page):
    text = BLOCK.sub("", page.read_text(encoding="utf-8"))
    headings = re.findall(r"^#+ (.*)", text, re.MULTILINE)
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_the_links_lead_somewhere(page):
    text = re.sub(r"`[^`\n]*`", "", BLOCK.sub("", page.read_text(encoding="utf-8")))
    for path, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", text):
        target = page.parent / path if path else page
        assert target.exists(), path
        assert not anchor or anchor in anchors(target), f"{path}#{anchor}"
    assert page.name == "README.md" or f"docs/{page.name}" in PAGES[0].read_text(encoding="utf-8")
