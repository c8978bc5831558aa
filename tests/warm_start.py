"""Start `halfwave` as a fork of a process that has made the imports, which take seconds each time.

The fork is a process of its own, with the caller's environment, folder and streams, and it ends as
any Python does. Only on Linux; elsewhere a process starts in the usual way.

Run as a script, with only the standard library:

    warm_start.py serve SOCKET MODULE...    import the modules, and fork at each request
    warm_start.py call SOCKET ARGUMENT...   be the command `halfwave ARGUMENT...`
"""

import atexit
import gc
import json
import os
import runpy
import select
import shutil
import signal
import socket
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from functools import cache
from importlib import import_module
from pathlib import Path

HALFWAVE = [sys.executable, "-m", "halfwave.service"]
CAN_FORK = sys.platform == "linux"
SERVER = ("halfwave.service.server", "psycopg", "pyvisa_py", "skrf.media")
# With none of halfwave, so that each command still has to find all of its own modules.
LIBRARIES = ("alembic.command", "httpx", "pydantic_settings", "pyvisa", "scipy.stats", "skrf")

_SCRIPT = [sys.executable, "-P", __file__]
_ENVIRONMENT = dict(os.environ)  # before any test has changed it
_START_WAIT_S = 120
_LONGEST_REQUEST = 2**17


def popen(command, *, stdout, stderr=subprocess.STDOUT, env=None):
    """As `subprocess.Popen`, for a command that begins with HALFWAVE and logs to one file."""
    assert command[: len(HALFWAVE)] == HALFWAVE and stderr == subprocess.STDOUT
    if not CAN_FORK:
        return subprocess.Popen(command, stdout=stdout, stderr=stderr, env=env)
    with Path(os.devnull).open("rb") as nothing:
        streams = [nothing.fileno(), stdout.fileno(), stdout.fileno()]
        return Fork(_parent_with(SERVER), command[len(HALFWAVE) :], streams, env or os.environ)


def shell_command():
    """Return the words that stand for `halfwave` in a shell."""
    return [*_SCRIPT, "call", _parent_with(LIBRARIES)] if CAN_FORK else ["halfwave"]


class Fork:
    """What the tests use of `subprocess.Popen`."""

    def __init__(self, address, args, streams, env):
        self.args, self.returncode = args, None
        self._link = socket.socket(socket.AF_UNIX, socket.SOCK_SEQPACKET)
        self._link.settimeout(_START_WAIT_S)
        self._link.connect(address)
        request = json.dumps([args, dict(env), str(Path.cwd())]).encode()
        socket.send_fds(self._link, [request], streams)
        self.pid = int(self._link.recv(32))

    def poll(self, within_s=0):
        if self.returncode is None and select.select([self._link], [], [], within_s)[0]:
            with self._link:
                self.returncode = int(self._link.recv(32))
        return self.returncode

    def wait(self, timeout=None):
        if self.poll(timeout) is None:
            raise subprocess.TimeoutExpired(self.args, timeout)
        return self.returncode

    def send_signal(self, number):
        if self.poll() is None:
            with suppress(ProcessLookupError):
                os.kill(self.pid, number)

    def terminate(self):
        self.send_signal(signal.SIGTERM)

    def kill(self):
        self.send_signal(signal.SIGKILL)


@cache
def _parent_with(modules):
    """Start a process with these imports, which lives as long as this one. Return its socket."""
    address = Path(tempfile.mkdtemp(prefix="halfwave-"), "socket")
    command = [*_SCRIPT, "serve", address, *modules]
    parent = subprocess.Popen(command, stdin=subprocess.PIPE, env=_ENVIRONMENT, cwd="/")
    atexit.register(parent.communicate, timeout=_START_WAIT_S)
    deadline_s = time.monotonic() + _START_WAIT_S
    while not address.exists():
        assert parent.poll() is None and time.monotonic() < deadline_s, f"cannot import {modules}"
        time.sleep(0.02)
    return str(address)


def _serve(address, modules):
    """Fork at each request until standard input ends. Return only in a fork, with its request."""
    gc.disable()  # imports make no garbage worth the search
    for module in modules:
        import_module(module)
    gc.freeze()
    gc.enable()
    with socket.socket(socket.AF_UNIX, socket.SOCK_SEQPACKET) as listener:
        listener.bind(f"{address}.new")
        listener.listen()
        Path(f"{address}.new").rename(address)
        while sys.stdin not in select.select([listener, sys.stdin], [], [])[0]:
            with listener.accept()[0] as link:
                if not os.fork():
                    return _fork_and_watch(link)
            _collect_ended()
    _collect_ended()
    shutil.rmtree(Path(address).parent)
    os._exit(0)


def _collect_ended():
    with suppress(ChildProcessError):
        while os.waitpid(-1, os.WNOHANG)[0]:
            pass


def _fork_and_watch(link):
    """Tell the caller a new process's id, and later its exit code. Return only in that process."""
    request, streams, *_ = socket.recv_fds(link, _LONGEST_REQUEST, 3)
    if pid := os.fork():
        with suppress(OSError):
            link.send(b"%d" % pid)
            link.send(b"%d" % os.waitstatus_to_exitcode(os.waitpid(pid, 0)[1]))
        os._exit(0)
    for number, stream in enumerate(streams):
        os.dup2(stream, number)
        os.close(stream)
    return json.loads(request)


def _become_halfwave(args, env, folder):
    os.environ.clear()
    os.environ.update(env)
    os.chdir(folder)
    tempfile.tempdir = None
    # The old objects remember what kind of stream they had.
    sys.stdin = open(0, closefd=False)  # noqa: SIM115
    sys.stdout = open(1, "w", closefd=False)  # noqa: SIM115
    sys.stderr = open(2, "w", 1, errors="backslashreplace", closefd=False)  # noqa: SIM115
    sys.argv[1:] = args
    runpy.run_module("halfwave.service", run_name="__main__")


if __name__ == "__main__":
    verb, address, *rest = sys.argv[1:]
    if verb == "call":
        sys.exit(Fork(address, rest, [0, 1, 2], os.environ).wait())
    _become_halfwave(*_serve(address, rest))
