"""Calls about samples and their lots."""

from collections.abc import Sequence
from pathlib import Path

from ..models.lots import Lot, LotEntry, Sample, Unit
from ..models.sweeps import Sweep
from ._http import Connection, FilePath, segment


class LotCalls(Connection):
    def samples(
        self,
        fixture: str,
        lot: str | None = None,
        *,
        sample: str | None = None,
        limit: int | None = None,
    ) -> list[Sample]:
        """Return each board's result against the fixture's present limits."""
        path = f"/fixtures/{segment(fixture)}/samples"
        return self._list(Sample, path, limit, lot=lot, sample=sample)

    def lots(self, fixture: str, *, limit: int | None = None) -> list[LotEntry]:
        return self._list(LotEntry, f"/fixtures/{segment(fixture)}/lots", limit)

    def lot(self, fixture: str, lot: str) -> Lot:
        return self._get(Lot, f"/fixtures/{segment(fixture)}/lots/{segment(lot)}")

    def save_lot(self, fixture: str, lot: str, to: FilePath, *, unit: Unit = "m") -> Path:
        """Save a lot's table as CSV, with the loss in dB for each `unit`."""
        path = f"/fixtures/{segment(fixture)}/lots/{segment(lot)}/csv"
        return self._download(path, to, unit=unit)

    def save_report(
        self,
        analysis_id: str,
        to: FilePath,
        frequencies_hz: Sequence[float | str] = (),
        *,
        unit: Unit = "m",
    ) -> Path:
        """Save an analysis as one HTML page. A sample's has its serial, limits and result."""
        path = f"/analyses/{segment(analysis_id)}/report"
        return self._download(path, to, frequency_hz=list(map(str, frequencies_hz)), unit=unit)

    def set_sample(self, sweep_id: str, sample: str | None, lot: str | None = None) -> Sweep:
        """Put a wrong serial number or lot right."""
        path = f"/sweeps/{segment(sweep_id)}/sample"
        return self._call(Sweep, "PUT", path, sample=sample, lot=lot)
