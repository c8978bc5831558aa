"""Install halfwave into `.venv` beside this file, and run it. Only Python 3.11 or later is needed.

python run.py demo [options]    or any other halfwave command
python run.py test [options]    the tests; the options go to pytest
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
VENV = ROOT / ".venv"
BIN = VENV / ("Scripts" if os.name == "nt" else "bin")
# Each holds all of those before it.
EXTRAS = ("", "[test]", "[test,lint]")
LINTERS = (
    ("ruff", "format", "--check"),
    ("ruff", "check"),
    ("pyright", "--pythonpath", str(BIN / "python")),
    ("lint-imports",),
)


def install(extras: str) -> None:
    """Install the project with its pinned dependencies, unless that has been done."""
    stamp = VENV / f"installed{extras}"
    wanted = hashlib.sha256((ROOT / "pyproject.toml").read_bytes()).hexdigest()
    if stamp.exists() and stamp.read_text(encoding="ascii") == wanted:
        return
    print(f"Installing halfwave{extras} into {VENV}; this takes a minute or two.", flush=True)
    if not any(BIN.glob("pip*")):
        venv.create(VENV, with_pip=True)
    project = ("install", "--quiet", "--editable", f".{extras}")
    # uv, where someone has put it into the environment, is quicker, but reads no pip settings.
    by_uv = (BIN / "uv").exists() and not call("uv", "pip", *project, "-p", str(VENV), cwd=ROOT)
    if not by_uv and call("python", "-m", "pip", *project, "--disable-pip-version-check", cwd=ROOT):
        sys.exit("The installation failed; pip's messages are above.")
    for held in EXTRAS[: EXTRAS.index(extras) + 1]:
        (VENV / f"installed{held}").write_text(wanted, encoding="ascii")


def call(program: str, *args: str, cwd: Path | None = None) -> int:
    with subprocess.Popen([str(BIN / program), *args], cwd=cwd) as process:
        # Ctrl+C reaches the child too, which needs time to stop cleanly.
        signal.signal(signal.SIGINT, signal.SIG_IGN)
        signal.signal(signal.SIGTERM, lambda *_: process.terminate())
        code = process.wait()
    signal.signal(signal.SIGINT, signal.default_int_handler)
    return code


def main(args: list[str]) -> int:
    if sys.version_info < (3, 11):  # noqa: UP036 (this file is run by whatever Python is at hand)
        sys.exit("halfwave needs Python 3.11 or later.")
    if not args:
        sys.exit(__doc__)
    if args[0] == "test":
        install("[test]")
        # One worker more than cores, since many tests wait for another process.
        os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # its idle threads spin
        spread = f"-n{min((os.cpu_count() or 1) + 1, 8)}", "--dist=worksteal"
        return call("python", "-m", "pytest", "-q", *spread, *args[1:], cwd=ROOT)
    if args[0] == "lint":
        install("[test,lint]")
        return max([call(*linter, cwd=ROOT) for linter in LINTERS])
    install("")
    return call("halfwave", *args)


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
