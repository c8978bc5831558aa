"""Install halfwave into `.venv` beside this file, and run it. Only Python 3.11 or later is needed.

python run.py demo [options]    or any other halfwave command
python run.py test [options]    the tests; the options go to pytest
python run.py test --quick      a part of them, from every layer, in about a minute
python run.py test --oldest     on the oldest libraries that halfwave allows, in `.venv-oldest`
python run.py lint              formatting, lint, types and the direction of imports
"""

import hashlib
import os
import signal
import subprocess
import sys
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parent
VENV, OLDEST_VENV = ROOT / ".venv", ROOT / ".venv-oldest"
CONSTRAINTS = {VENV: "constraints.txt", OLDEST_VENV: "constraints-oldest.txt"}
SCRIPTS = "Scripts" if os.name == "nt" else "bin"
BIN = VENV / SCRIPTS
# Each holds all of those before it.
EXTRAS = ("", "[test]", "[test,lint]")
LINTERS = (
    ("ruff", "format", "--check"),
    ("ruff", "check"),
    ("pyright", "--pythonpath", str(BIN / "python")),
    ("python", "-m", "tests.import_contracts"),
)
# What `--oldest` runs unless paths are given: all that a lab uses beside its own libraries.
OLDEST_TESTS = (
    "tests/core",
    "tests/drivers/test_conformance.py",
    "tests/drivers/test_links.py",
    "tests/service/test_cli_analyze.py",
    "tests/service/test_client*.py",
    "tests/service/dashboard/test_report.py",
    "tests/test_front_door*.py",
)


def install(extras: str, folder: Path = VENV) -> None:
    """Install the project with the folder's exact versions, unless that has been done."""
    stamp = folder / f"installed{extras}"
    sources = ("pyproject.toml", "setup.py", CONSTRAINTS[folder])
    wanted = hashlib.sha256(b"".join((ROOT / name).read_bytes() for name in sources)).hexdigest()
    if stamp.exists() and stamp.read_text(encoding="ascii") == wanted:
        return
    print(f"Installing halfwave{extras} into {folder}; this takes a minute or two.", flush=True)
    if not any((folder / SCRIPTS).glob("pip*")):
        venv.create(folder, with_pip=True)
    project = ("install", "--quiet", "-c", CONSTRAINTS[folder], "--editable", f".{extras}")
    pip = (folder / SCRIPTS / "python", "-m", "pip", "--disable-pip-version-check")
    # uv, where someone has put it into `.venv`, is quicker, but reads no pip settings.
    uv = BIN / "uv"
    by_uv = uv.exists() and not call(uv, "pip", *project, "-p", str(folder), cwd=ROOT)
    if not by_uv and call(*pip, *project, cwd=ROOT):
        sys.exit("The installation failed; pip's messages are above.")
    for held in EXTRAS[: EXTRAS.index(extras) + 1]:
        (folder / f"installed{held}").write_text(wanted, encoding="ascii")


def call(program: Path, *args: str, cwd: Path | None = None) -> int:
    with subprocess.Popen([str(program), *args], cwd=cwd) as process:
        # Ctrl+C reaches the child too, which needs time to stop cleanly.
        signal.signal(signal.SIGINT, signal.SIG_IGN)
        signal.signal(signal.SIGTERM, lambda *_: process.terminate())
        code = process.wait()
    signal.signal(signal.SIGINT, signal.default_int_handler)
    return code


def run_tests(options: list[str]) -> int:
    folder = VENV
    if "--oldest" in options:
        if sys.version_info >= (3, 13):
            sys.exit("--oldest needs Python 3.11 or 3.12: numpy 1.26 was built for no later one.")
        folder = OLDEST_VENV
        options = [option for option in options if option != "--oldest"]
        options += ["-o", f"testpaths={' '.join(OLDEST_TESTS)}"]
    install("[test]", folder)
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # its idle threads spin
    # One worker more than cores, since many tests wait for another process.
    spread = f"-n{min((os.cpu_count() or 1) + 1, 8)}", "--dist=worksteal"
    return call(folder / SCRIPTS / "python", "-m", "pytest", "-q", *spread, *options, cwd=ROOT)


def main(args: list[str]) -> int:
    if sys.version_info < (3, 11):  # noqa: UP036 (this file is run by whatever Python is at hand)
        sys.exit("halfwave needs Python 3.11 or later.")
    if not args:
        sys.exit(__doc__)
    if args[0] == "test":
        return run_tests(args[1:])
    if args[0] == "lint":
        install("[test,lint]")
        return max([call(BIN / name, *options, cwd=ROOT) for name, *options in LINTERS])
    install("")
    return call(BIN / "halfwave", *args)


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
