"""Calls about sweeps and their analyses."""

from __future__ import annotations

import io
import os
from collections.abc import Sequence
from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

import numpy as np
from pydantic import PlainValidator

from ...core import sweep as core
from ...core.arrays import BoolArray, ComplexArray, FloatArray, IndexArray
from ...core.errors import InputError
from ...core.files import write_touchstone
from ...core.mixed_mode import FourPort
from ...core.views import AnalysisView
from ..models.analyses import AnalysisSummary, Curves
from ..models.sweeps import Sweep, Upload
from ._http import Connection, FilePath, parse, segment

if TYPE_CHECKING:
    import skrf

    Source = FilePath | bytes | core.Sweep | FourPort | skrf.Network

_Array = Annotated[FloatArray, PlainValidator(lambda values: np.array(values, dtype=float))]
_Flags = Annotated[IndexArray, PlainValidator(lambda values: np.array(values, dtype=np.intp))]
_Mask = Annotated[BoolArray, PlainValidator(lambda values: np.array(values, dtype=bool))]


class Analysis(AnalysisView, AnalysisSummary, Curves[_Array, _Flags, _Mask]):
    """An analysis with its curves as NumPy arrays. A missing value is NaN."""

    @property
    def gamma_per_m(self) -> ComplexArray:
        return self.alpha_np_per_m + 1j * self.beta_rad_per_m

    @property
    def gamma_smooth_per_m(self) -> ComplexArray:
        return self.alpha_smooth_np_per_m + 1j * self.beta_smooth_rad_per_m

    def curves(self) -> dict[str, FloatArray]:
        """Return every per-point array under its JSON name."""
        return {name: getattr(self, name) for name in Curves.model_fields}

    def summary(self) -> dict[str, Any]:
        """Return all but the curves, as plain JSON types."""
        return self.model_dump(mode="json", exclude=set(Curves.model_fields))


class SweepCalls(Connection):
    def upload(
        self,
        fixture: str,
        standard: str | None,
        source: Source,
        *,
        filename: str | None = None,
        reconnected: bool = True,
        switch_terms: Sequence[Source] = (),
        ports: tuple[int, int] | None = None,
        measured_at: datetime | Literal["now"] | None = None,
        keep_unpaired: bool = False,
        sample: str | None = None,
        lot: str | None = None,
    ) -> Upload:
        """Store a file, a zip of files, a file's bytes, or a network. Check the `warnings`.

        With no `standard`, each file's name or folder must say which it is of. `switch_terms` are
        two one-ports (forward, reverse), or one two-port. Sending the same data again is safe.
        """
        fields = {0: (), 1: ("switch_terms",), 2: ("forward", "reverse")}.get(len(switch_terms))
        if fields is None:
            raise InputError("Give switch terms as a list: forward and reverse, or one two-port.")
        files = dict(zip(fields, map(_as_file, switch_terms), strict=True))
        own_name, data = _as_file(source)
        response = self._send(
            "POST",
            f"/fixtures/{segment(fixture)}/sweeps",
            params={
                "standard": standard,
                "reconnected": reconnected,
                "ports": ports and f"{ports[0]},{ports[1]}",
                "measured_at": measured_at,
                "keep_unpaired": keep_unpaired,
                "sample": sample,
                "lot": lot,
            },
            files={"file": (filename or own_name, data), **files},
        )
        return parse(Upload, response.json())

    def sweep(self, id: str) -> Sweep:
        return self._get(Sweep, f"/sweeps/{segment(id)}")

    def sweeps(
        self, fixture: str, standard: str | None = None, *, limit: int | None = None, **labels: str
    ) -> list[Sweep]:
        path = f"/fixtures/{segment(fixture)}/sweeps"
        return self._list(Sweep, path, limit, standard=standard, **labels)

    def network(self, sweep_id: str) -> skrf.Network:
        """Return a stored sweep at full precision, less any switch terms; of a pair, its mode."""
        data = self.request("GET", f"/sweeps/{segment(sweep_id)}/data")
        columns = [
            np.array(data[f"{name}_re"], float) + 1j * np.array(data[f"{name}_im"], float)
            for name in ("s11", "s12", "s21", "s22")
        ]
        s = np.stack(columns, axis=1).reshape(-1, 2, 2)
        return core.Sweep(data["frequency_hz"], s, data["reference_ohm"]).to_network(sweep_id)

    def save_touchstone(self, sweep_id: str, to: FilePath) -> Path:
        """Save a clean `.s2p`; of a pair, an `.s4p` with all 16 parameters."""
        return self._download(f"/sweeps/{segment(sweep_id)}/touchstone", to)

    def original(self, sweep_id: str) -> bytes:
        """Return the bytes that were uploaded."""
        return self._send("GET", f"/sweeps/{segment(sweep_id)}/original").content

    def exclude(self, sweep_id: str, reason: str) -> Sweep:
        """Leave a bad sweep out of all further analyses. It is kept."""
        return self._call(Sweep, "PUT", f"/sweeps/{segment(sweep_id)}/exclusion", reason=reason)

    def set_measured_at(self, sweep_id: str, measured_at: datetime | Literal["now"]) -> Sweep:
        """Move a sweep that a wrong clock dated to its true time."""
        time = measured_at if isinstance(measured_at, str) else measured_at.astimezone()
        return self._call(Sweep, "PUT", f"/sweeps/{segment(sweep_id)}/time", measured_at=time)

    def include(self, sweep_id: str) -> Sweep:
        return self._call(Sweep, "DELETE", f"/sweeps/{segment(sweep_id)}/exclusion")

    def analysis(self, fixture: str, line: str | None = None) -> Analysis:
        """Return the analysis of the latest sweeps: of all lines together, or of one."""
        return self._get(Analysis, f"/fixtures/{segment(fixture)}/analyses/latest", line=line)

    def analysis_by_id(self, id: str) -> Analysis:
        return self._get(Analysis, f"/analyses/{segment(id)}")

    def analyses(
        self, fixture: str, line: str | None = None, *, limit: int | None = None
    ) -> list[AnalysisSummary]:
        return self._list(
            AnalysisSummary, f"/fixtures/{segment(fixture)}/analyses", limit, line=line
        )

    def analyze(self, thru_sweep_id: str, line_sweep_id: str, **fields: Any) -> Analysis:
        """Analyse any two stored sweeps. It raises and resolves no alert."""
        ids = {"thru_sweep_id": thru_sweep_id, "line_sweep_id": line_sweep_id}
        return self._call(Analysis, "POST", "/analyses", **ids, **fields)


def _as_file(source: Source) -> tuple[str, bytes]:
    if isinstance(source, bytes):
        return "sweep", source
    if isinstance(source, str | os.PathLike):
        try:
            # An old analyzer may have named it in its own code page.
            return Path(source).name.encode(errors="replace").decode(), Path(source).read_bytes()
        except OSError as error:
            raise InputError(f"{source} cannot be read: {error.strerror}.") from error
    name = getattr(source, "name", None) or "sweep"
    if not isinstance(source, core.Sweep | FourPort) and getattr(source, "nports", None) == 1:
        rows = np.column_stack([source.f, np.real(source.s[:, 0, 0]), np.imag(source.s[:, 0, 0])])
        text = io.BytesIO()
        np.savetxt(text, rows, "%.17g", header="Hz S RI R 50")
        return f"{name}.s1p", text.getvalue()
    if isinstance(source, FourPort) or getattr(source, "nports", None) == 4:
        return f"{name}.s4p", write_touchstone(source)
    return f"{name}.s2p", write_touchstone(core.as_sweep(source))
