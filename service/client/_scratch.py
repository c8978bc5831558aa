"""The call that analyses files and stores nothing."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from ...core.arrays import FloatArray
from ...core.errors import InputError
from ...core.views import AnalysisView
from ..models.analyses import Curves
from ..models.scratch import ScratchSummary
from ._http import Connection, parse
from ._sweeps import _Array, _as_file, _Flags, _Mask

if TYPE_CHECKING:
    from ._sweeps import Source

_UNITS = {"m": "m", "hz": "Hz"}


class ScratchAnalysis(AnalysisView, ScratchSummary, Curves[_Array, _Flags, _Mask]):
    """An analysis that was not stored, with its curves as NumPy arrays."""

    def curves(self) -> dict[str, FloatArray]:
        """Return every per-point array under its JSON name."""
        return {name: getattr(self, name) for name in Curves.model_fields}

    def summary(self) -> dict[str, Any]:
        """Return all but the curves, as plain JSON types."""
        return self.model_dump(mode="json", exclude=set(Curves.model_fields))


class ScratchCalls(Connection):
    def analyze_files(
        self,
        thru: Source | Sequence[Source],
        line: Source | Sequence[Source],
        length_m: float | str | Sequence[float | str],
        *,
        switch_terms: Sequence[Source] = (),
        ports: tuple[int, int] | None = None,
        **options: Any,
    ) -> ScratchAnalysis:
        """Have the service analyse a pair or a kit, and store nothing.

        Give one length for each file of a line. Several files of the thru, or of one length, are
        connections of one standard. `options` are `thru_length_m` and a fixture's settings.
        """
        fields = {0: (), 1: ("switch_terms",), 2: ("forward", "reverse")}.get(len(switch_terms))
        if fields is None:
            raise InputError("Give switch terms as a list: forward and reverse, or one two-port.")
        sources = [
            *(("thru", source) for source in _listed(thru)),
            *(("line", source) for source in _listed(line)),
            *zip(fields, switch_terms, strict=True),
        ]
        options |= {"length_m": length_m, "ports": ports and f"{ports[0]},{ports[1]}"}
        response = self._send(
            "POST",
            "/analyze",
            params={name: _with_unit(name, value) for name, value in options.items()},
            files=[(field, _as_file(source)) for field, source in sources],
        )
        return parse(ScratchAnalysis, response.json())


def _listed(value: Any) -> list[Any]:
    return list(value) if isinstance(value, list | tuple) else [value]


def _with_unit(name: str, value: Any) -> Any:
    """An address holds only text, and there a bare number is refused as a length or frequency."""
    unit = _UNITS.get(name.rpartition("_")[2])
    if unit is None or value is None:
        return value
    return [each if isinstance(each, str) else f"{float(each)!r}{unit}" for each in _listed(value)]
