"""Calls that derive something from what is stored, and store nothing."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from ...core.sweep import Sweep
from ...core.views import DeviceView, LossView, PlanView
from ..models import deembedding, loss, plans
from ._http import Connection, FilePath, segment

if TYPE_CHECKING:
    import skrf


class Plan(PlanView, plans.Plan):
    """A kit, and the worst that it can do."""


class LossReport(LossView, loss.LossReport):
    """Loss and ε_eff at chosen frequencies."""


class Deembedded(DeviceView, deembedding.Deembedded):
    """A device without its fixture. Look at `unreliable` before trusting all of it."""

    @property
    def sweep(self) -> Sweep:
        columns = [
            np.array(getattr(self, f"{name}_re")) + 1j * np.array(getattr(self, f"{name}_im"))
            for name in ("s11", "s12", "s21", "s22")
        ]
        s = np.stack(columns, axis=1).reshape(-1, 2, 2)
        return Sweep(np.array(self.frequency_hz), s, self.reference_ohm)

    def to_network(self) -> "skrf.Network":
        return self.sweep.to_network(self.sweep_id)


class ReportCalls(Connection):
    def plan(self, fixture: str | None = None, **fields: Any) -> Plan:
        """Choose the line to add to a fixture, or the lines of a kit for typed conditions."""
        return self._call(Plan, "POST", "/plans", fixture=fixture, **fields)

    def loss(
        self, analysis_id: str, frequencies_hz: Sequence[float | str] = (), **fields: Any
    ) -> LossReport:
        """Return loss and ε_eff at `frequencies_hz`; by default, at round ones."""
        path = f"/analyses/{segment(analysis_id)}/loss"
        return self._get(LossReport, path, frequency_hz=list(map(str, frequencies_hz)), **fields)

    def quality(self, sweep_id: str) -> deembedding.Quality:
        """Return the IEEE 370 grades of a sweep as it was stored."""
        return self._get(deembedding.Quality, f"/sweeps/{segment(sweep_id)}/quality")

    def deembed(self, sweep_id: str, **fields: Any) -> Deembedded:
        """Take the fixture out of a stored sweep, by TRL with the fixture's standards."""
        return self._get(Deembedded, f"/sweeps/{segment(sweep_id)}/deembedded/data", **fields)

    def save_deembedded(self, sweep_id: str, to: FilePath, **fields: Any) -> Path:
        """Save the same as Touchstone, with the unreliable bands in its comments."""
        return self._download(f"/sweeps/{segment(sweep_id)}/deembedded", to, **fields)
