"""The simulated analyzer as tests and scripts see it."""

from __future__ import annotations

import math
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import asdict, replace
from typing import Any, Self

from ..core.errors import HalfwaveError, InputError
from ..core.mixed_mode import FourPort
from ..core.sweep import Sweep
from .analyzer import Hardware
from .bench import Bench
from .dialects import DIALECTS, Dialect
from .faults import Fault
from .interpreter import Interpreter, Received
from .pair_bench import PairBench
from .panel import Panel
from .scpi import ScpiError
from .server import Server
from .sweeper import SweepRecord

MODELS = tuple(DIALECTS)
PAIR_MODELS = ("pna", "ena", "znb", "cmt")


class SimulatedVna:
    """A bench behind a TCP SCPI server that runs in threads. Use it as a context manager.

    Parameters
    ----------
    model
        The family whose commands it takes: one of `MODELS`.
    seed
        Of the bench that is made when none is given, which has a drift of 1.
    host, port
        Where to listen. Port 0 takes a free one.
    time_scale
        Multiplies the time that sweeps take; 0 makes them instant.
    ports, wiring
        The number of test ports, and the two that fixtures A and B are cabled to. With a
        `PairBench` the analyzer has four, which by default are cabled to the bench's 1 to 4.
    channels
        How many channels the operator has set up.
    calibrated
        Whether those channels have a calibration, switched on.
    identity
        Replaces the reply to `*IDN?`.

    Examples
    --------
    >>> import halfwave
    >>> with halfwave.SimulatedVna("znb") as simulated:
    ...     simulated.resource.startswith("TCPIP::127.0.0.1::")
    True
    """

    def __init__(
        self,
        model: str = "pna",
        *,
        seed: int = 0,
        host: str = "127.0.0.1",
        port: int = 0,
        bench: Bench | PairBench | None = None,
        time_scale: float = 1.0,
        ports: int = 2,
        wiring: tuple[int, ...] = (1, 2),
        channels: int = 1,
        calibrated: bool = True,
        identity: str | None = None,
    ) -> None:
        if model not in DIALECTS:
            raise InputError(f"There is no model {model!r}; choose from {', '.join(MODELS)}.")
        if not 0 <= port <= 65535:
            raise InputError(f"The TCP port must lie between 0 and 65535, but is {port}.")
        cables = bench.ports if bench else Bench.ports
        if isinstance(bench, PairBench):
            if model not in PAIR_MODELS:
                raise InputError(
                    f"The {model} serves no coupled pair; choose from {', '.join(PAIR_MODELS)}."
                )
            ports, wiring = max(ports, cables), (1, 2, 3, 4) if wiring == (1, 2) else wiring
        hardware = Hardware(ports, wiring, channels, calibrated, identity)
        _check(model, DIALECTS[model], hardware, cables)
        self.model = model
        self.bench = bench or Bench(seed, drift=1.0)
        self._host, self._port = host, port
        self._interpreter = Interpreter(DIALECTS[model](self.bench, hardware, _scale(time_scale)))
        self._server: Server | None = None
        self._running = ExitStack()

    def __enter__(self) -> Self:
        return self.start()

    def __exit__(self, *exception: object) -> None:
        self.close()

    def start(self) -> Self:
        """Listen. After `close`, it comes back on the same port with the same settings."""
        if self._server is not None:
            return self
        # The first use of the bench loads scikit-rf, which must not stall the first reply.
        self.bench.true_gamma([1e9])
        try:
            self._server = Server(self._interpreter, self._host, self._port)
        except (OSError, TypeError) as error:
            raise InputError(f"Cannot listen on {self._host}:{self._port}: {error}") from error
        self._port = self._server.port
        self._running.enter_context(self.bench.watched_by(self._interpreter.settle))
        self._running.callback(self._server.close)
        return self

    def close(self) -> None:
        """Drop every client, and stop listening."""
        self._running.close()
        self._server = None

    @property
    def port(self) -> int:
        if not self._port:
            raise HalfwaveError("The simulator has no port until it is started.")
        return self._port

    @property
    def resource(self) -> str:
        """The VISA resource to open."""
        host = "127.0.0.1" if self._host in ("", "0.0.0.0") else self._host
        return f"TCPIP::{host}::{self.port}::SOCKET"

    @property
    def time_scale(self) -> float:
        return self._interpreter.dialect.time_scale

    @time_scale.setter
    def time_scale(self, scale: float) -> None:
        with self._interpreter.settled() as dialect:
            dialect.time_scale = _scale(scale)

    # What happened

    def snapshot(self) -> dict[str, Any]:
        """Return a copy of everything that the operator sees, to compare with a later one."""
        with self._interpreter.settled() as dialect:
            return asdict(dialect.panel)

    @property
    def last_sweep(self) -> Sweep | None:
        """The data of the last triggered sweep that finished, exactly as 64-bit blocks carry it.

        Its port 1 is fixture A. If correction was off it is raw, and has the switch terms.
        """
        if isinstance(self.bench, PairBench):
            raise InputError("The bench has four ports: ask for last_four_port.")
        with self._interpreter.settled() as dialect:
            return dialect.last_sweep()

    @property
    def last_four_port(self) -> FourPort | None:
        """As `last_sweep`, for a `PairBench` and in the order of its ports."""
        if not isinstance(self.bench, PairBench):
            raise InputError("The bench has two ports: ask for last_sweep.")
        with self._interpreter.settled() as dialect:
            return dialect.last_four_port()

    @property
    def sweeps(self) -> list[SweepRecord]:
        """The last 10,000 triggers. Sweeps that run free are not recorded."""
        with self._interpreter.settled() as dialect:
            return [replace(record) for record in dialect.sweeper.records]

    @property
    def transcript(self) -> list[Received]:
        """The last 100,000 commands from clients, with compound messages taken apart."""
        with self._interpreter.settled():
            return list(self._interpreter.transcript)

    @property
    def commands(self) -> list[str]:
        """The text of each command in the transcript."""
        return [received.text for received in self.transcript]

    @property
    def refused(self) -> list[Received]:
        """The commands in the transcript that drew an error."""
        return [received for received in self.transcript if received.error]

    @property
    def remote(self) -> bool:
        """Whether a command has come since the last one that returns to local control."""
        return self._interpreter.dialect.remote

    @property
    def clients(self) -> int:
        """The number of open connections."""
        return self._server.clients if self._server else 0

    # The operator

    @contextmanager
    def front_panel(self) -> Iterator[Panel]:
        """Give the settings to change directly, in any dialect. Nothing checks their range."""
        with self._interpreter.settled() as dialect:
            yield dialect.panel

    def operate(self, message: str) -> str:
        """Run SCPI as the operator would, and return the replies joined by semicolons.

        It leaves no mark in the transcript or the error queue, and waits for no sweep.
        """
        try:
            return ";".join(self._interpreter.operate(message))
        except ScpiError as error:
            raise InputError(f"The {self.model} refused {message!r}: {error}") from error

    # Faults

    def inject(
        self,
        kind: str,
        *,
        on: str | None = None,
        times: int | None = 1,
        after: int = 0,
        delay_s: float = 5.0,
    ) -> Fault:
        """Arrange one of `FAULTS`, and return it; its `fired` tells whether it struck.

        Parameters
        ----------
        on
            Strike at commands that contain this text, in any case. Without it, a fault strikes
            at a triggered sweep or at a query of trace data, as suits its kind.
        times
            How often to strike; None lasts until `clear_faults`.
        after
            How many occasions to let pass first.
        delay_s
            How late a "late_reply" is.
        """
        with self._interpreter.settled() as dialect:
            return dialect.faults.add(Fault(kind, on, times, after, delay_s))

    def clear_faults(self) -> None:
        """Cancel the pending faults. An endless sweep that has begun needs to be aborted."""
        with self._interpreter.settled() as dialect:
            dialect.faults.pending.clear()

    def queue_error(self, code: int = -310, detail: str = "") -> None:
        """Put an error in the queue now, as an earlier client might have left it."""
        with self._interpreter.settled() as dialect:
            dialect.report(ScpiError(code, detail))

    def disconnect(self) -> None:
        """Drop every client now, and go on listening."""
        if self._server:
            self._server.disconnect()


def _scale(time_scale: float) -> float:
    if not 0 <= time_scale < math.inf:
        raise InputError(f"The time scale must be finite and not negative, but is {time_scale}.")
    return float(time_scale)


def _check(model: str, dialect: type[Dialect], hardware: Hardware, cables: int) -> None:
    if hardware.ports not in dialect.identities:
        counts = " or ".join(map(str, dialect.identities))
        raise InputError(f"The {model} has {counts} ports, not {hardware.ports}.")
    cabled = set(hardware.wiring) & set(range(1, hardware.ports + 1))
    if len(hardware.wiring) != cables or len(cabled) != cables:
        raise InputError(
            f"The wiring needs {'two' if cables == 2 else 'four'} different ports from 1 to "
            f"{hardware.ports}, not {hardware.wiring}."
        )
    if not 1 <= hardware.channels <= dialect.max_channels:
        raise InputError(
            f"The {model} has 1 to {dialect.max_channels} channels, not {hardware.channels}."
        )
