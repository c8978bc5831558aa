"""A harmless self-check of a driver against the analyzer that a lab really has."""

import json
import platform
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from importlib.metadata import version
from typing import Any

import numpy as np

from ..core.errors import HalfwaveError, InputError
from ..core.provenance import Provenance
from ..core.sweep import Sweep
from .analyzer import DEFAULT_MAX_POWER_DBM, Analyzer
from .captured import Captured, has_switch_terms
from .connecting import take_over
from .errors import BadDataError, InstrumentConnectionError, RestoreError
from .scpi import Scpi
from .transport import Transport
from .unanswered import Unanswered

# The remarks that open and close a transcript, for `replay`.
ASKED, FOUND = "# probe ", "# found "

# Text has six digits on the least precise analyzer; a wrong width or byte order is off by far more.
_TEXT_TOLERANCE = 1e-5


@dataclass(frozen=True)
class Check:
    name: str
    passed: bool
    detail: str

    def __str__(self) -> str:
        return f"{'ok' if self.passed else 'FAILED':<7}{self.name:<10}{self.detail}"


@dataclass(frozen=True)
class ProbeReport:
    """The checks in the order in which they ran, and every line exchanged with the analyzer.

    `provenance` is what the first sweep's data were, and `unanswered` lists the optional queries
    that were refused or met with silence.
    """

    checks: tuple[Check, ...]
    warnings: tuple[str, ...]
    transcript: tuple[str, ...]
    provenance: Provenance | None = None
    unanswered: tuple[str, ...] = ()

    @property
    def passed(self) -> bool:
        return all(check.passed for check in self.checks)

    def summary(self) -> list[str]:
        remarks = [("data", str(self.provenance))] if self.provenance else []
        remarks += [("unanswered", query) for query in self.unanswered]
        remarks += [("note", warning) for warning in self.warnings]
        return [*map(str, self.checks), *(f"{kind:<17}{text}" for kind, text in remarks)]

    def bug_report(self) -> str:
        versions = ", ".join(f"{p} {version(p)}" for p in ("halfwave", "pyvisa", "pyvisa-py"))
        system = f"Python {platform.python_version()} on {platform.platform()}"
        return "\n".join([f"{versions}; {system}", "", *self.summary(), "", *self.transcript, ""])


def probe(
    resource: str,
    *,
    driver: str | None = None,
    channel: int = 1,
    ports: Sequence[int] = (1, 2),
    visa_library: str = "@py",
    timeout_s: float = 10.0,
    max_power_dbm: float = DEFAULT_MAX_POWER_DBM,
) -> ProbeReport:
    """Identify an analyzer, sweep twice as it is set, compare binary with text, and restore it.

    The arguments are those of `connect`. A failure becomes a failed check, except that bad
    arguments and an address where nothing listens are raised.
    """
    asked = {
        "driver": driver,
        "channel": channel,
        "ports": ports,
        "max_power_dbm": max_power_dbm,
    }
    return run_probe(Transport(resource, visa_library), timeout_s, asked)


def run_probe(transport: Transport, timeout_s: float, asked: dict[str, Any]) -> ProbeReport:
    started = time.monotonic()
    transcript: list[str] = []

    def record(line: str) -> None:
        transcript.append(f"{time.monotonic() - started:9.4f} {line}")

    scpi = Scpi(transport, timeout_s, record)
    scpi.verbatim = True
    record(ASKED + json.dumps({"resource": transport.resource, **asked}, default=_plain))
    run = _Run()
    try:
        # With no memory, so that every optional query is put to the analyzer.
        with take_over(scpi, lambda identity: Unanswered(), **asked) as vna:
            run.checks.append(Check("identify", True, f"{vna.identity.text} (driver {vna.family})"))
            run.examine(vna)
    except HalfwaveError as error:
        if not run.checks and isinstance(error, InputError | InstrumentConnectionError):
            raise
        run.checks.append(Check("survey" if run.checks else "identify", False, str(error)))
    record(FOUND + json.dumps(run.findings()))
    first = run.sweeps[0] if run.sweeps else None
    return ProbeReport(
        tuple(run.checks),
        first.warnings if first else (),
        tuple(transcript),
        first.provenance if first else None,
        tuple(scpi.skipped),
    )


def _plain(value: object) -> object:
    return value.tolist() if isinstance(value, np.generic) else repr(value)


class _Run:
    def __init__(self) -> None:
        self.checks: list[Check] = []
        self.sweeps: list[Captured] = []

    def examine(self, vna: Analyzer) -> None:
        before = vna._survey()
        try:
            with vna.preserving_setup():
                if self._check("sweep", lambda: self._sweep(vna)):
                    self._check("text", lambda: self._compare_with_text(vna))
                    self._check("fresh", lambda: self._sweep_again(vna))
        except RestoreError as error:
            self.checks.append(Check("restore", False, str(error)))
        else:
            self._check("restore", lambda: _compare_setups(before, vna._survey()))

    def findings(self) -> dict[str, Any]:
        """Return what the first sweep was, in terms that a replay must arrive at too."""
        if not self.sweeps:
            return {}
        first = self.sweeps[0]
        s = first.corrected().s if isinstance(first, Sweep) else first.s
        return {
            "points": len(first),
            "range_hz": first.frequency_hz[[0, -1]].tolist(),
            "sums": [f"{part:.6g}" for part in s.sum(axis=0).view(np.float64).ravel()],
            "switch_terms": has_switch_terms(first),
            **(first.provenance.to_dict() if first.provenance else {}),
        }

    def _check(self, name: str, step: Callable[[], str]) -> bool:
        try:
            self.checks.append(Check(name, True, step()))
        except HalfwaveError as error:
            self.checks.append(Check(name, False, str(error)))
        return self.checks[-1].passed

    def _sweep(self, vna: Analyzer) -> str:
        self.sweeps.append(vna._capture())
        used = vna.read_back
        terms = ", with switch terms" if has_switch_terms(self.sweeps[0]) else ""
        ports = "four ports, " if len(used.ports) == 4 else ""
        return (
            f"{used.points} points from {used.start_hz / 1e9:.9g} to {used.stop_hz / 1e9:.9g} GHz, "
            f"{ports}correction {'on' if used.correction_on else 'off'}{terms}"
        )

    def _compare_with_text(self, vna: Analyzer) -> str:
        if vna.read_back.data_format == "text":
            return "the data come as text on this link, so there is nothing to compare"
        binary, text = self.sweeps[0], vna._read_again_as_text()
        if not (
            len(binary) == len(text)
            and np.allclose(binary.frequency_hz, text.frequency_hz, rtol=_TEXT_TOLERANCE)
            and np.allclose(binary.s, text.s, rtol=_TEXT_TOLERANCE, atol=_TEXT_TOLERANCE)
        ):
            raise BadDataError("The same sweep reads differently as binary and as text.")
        return f"{vna.read_back.data_format} and text agree within {_apart(binary, text):.1e}"

    def _sweep_again(self, vna: Analyzer) -> str:
        again = vna._capture()
        if len(again) != len(self.sweeps[0]):
            raise BadDataError("The number of points changed between two sweeps.")
        return f"a second sweep differs by up to {_apart(self.sweeps[0], again):.1e}"


def _apart(one: Captured, other: Captured) -> float:
    return float(np.abs(one.s - other.s).max())


def _compare_setups(before: dict[str, str | None], after: dict[str, str | None]) -> str:
    changed = [
        f"{query} was {before.get(query)} and is {after.get(query)}"
        for query in before | after
        if before.get(query) != after.get(query)
    ]
    if changed:
        raise RestoreError(f"The set-up differs from before: {'; '.join(changed)}.")
    return f"{sum(reply is not None for reply in before.values())} settings are as they were"
