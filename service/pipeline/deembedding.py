"""De-embedding a stored sweep with the standards that were current for it."""

from dataclasses import dataclass, replace
from typing import Any

from sqlalchemy.orm import Session

from ...core.deembedding import Deembedded, TrlOptions, calibrate
from ...core.errors import InputError
from ..models.deembedding import DeembedOptions, reflect_kind_of
from ..store import pruned_sweeps, sweep_data, sweeps
from ..store.database import Database
from ..store.sweeps import SweepRow
from .inputs import analysis_settings, choose


@dataclass(frozen=True)
class Outcome:
    """A result, and the record of the sweeps that went into it."""

    sweep_id: str
    fixture: str
    standard: str
    inputs: dict[str, Any]
    result: Deembedded

    def to_dict(self) -> dict[str, Any]:
        return {"sweep_id": self.sweep_id, "inputs": self.inputs} | self.result.to_dict()

    def to_touchstone(self) -> bytes:
        used = [self.inputs["thru"], *self.inputs["lines"], self.inputs["reflect"]]
        comments = [
            f"Sweep {self.sweep_id}: {self.standard} of fixture {self.fixture}",
            *(f"Standard {entry['standard']}: sweep {entry['sweep_id']}" for entry in used),
        ]
        return self.result.to_touchstone(comments=comments)


def deembed(database: Database, sweep_id: str, options: DeembedOptions) -> Outcome:
    """Read the sweeps, and then solve with no transaction open: it can take seconds."""
    with database.read() as session:
        row = sweeps.get(session, sweep_id)
        kit = _KitOf(session, row, options.use_latest)
        rows = [kit.of_kind("thru", [])[0], *kit.of_kind("line", options.line)]
        chosen = [choose(session, each) for each in rows]
        thru, *lines = (each.used.load(session) for each in chosen)
        reflect_row = kit.reflect(options.reflect)
        device, reflect = sweep_data.load_all(session, [row, reflect_row])
        settings = analysis_settings(row.fixture.settings)
        names = row.fixture_name, row.standard_name
        reflect_used = {"standard": reflect_row.standard_name, "sweep_id": reflect_row.id}
        inputs = {"thru": chosen[0].record(), "lines": [line.record() for line in chosen[1:]]}
    calibration = calibrate(
        thru.sweep,
        lines,
        reflect,
        thru_length_m=thru.length_m,
        options=TrlOptions(
            reflect_kind=options.reflect_kind or reflect_kind_of(reflect_used["standard"]),
            reflect_offset_m=options.reflect_offset_m,
            plane_shift_m=options.plane_shift_m,
            line_impedance_ohm=options.line_impedance_ohm,
            reference_ohm=options.reference_ohm,
        ),
        repeat_thrus=thru.repeats,
        count_pair=False,
        settings=settings,
    )
    result = calibration.deembed(device)
    result = replace(result, warnings=(*kit.notes, *result.warnings))
    return Outcome(sweep_id, *names, inputs | {"reflect": reflect_used}, result)


class _KitOf:
    """Finds the sweeps of the standards for one device sweep, never across a servicing."""

    def __init__(self, session: Session, device: SweepRow, use_latest: bool) -> None:
        self._session, self._device, self._use_latest = session, device, use_latest
        self.notes: list[str] = []
        if device.excluded_at:
            self.notes.append(f"This sweep was excluded: {device.exclusion_reason}")

    def reflect(self, name: str | None) -> SweepRow:
        first, *others = self.of_kind("reflect", [name] if name else [])
        if others:
            names = ", ".join(repr(row.standard_name) for row in (first, *others))
            raise InputError(f"Several reflects were measured: {names}. Name one with reflect=.")
        return first

    def of_kind(self, kind: str, names: list[str]) -> list[SweepRow]:
        """Return the sweeps of the named standards, or else of all of the kind that have one."""
        fixture = self._device.fixture
        standards = [fixture.standard(n) for n in dict.fromkeys(names)] or fixture.of_kind(kind)
        if not standards:
            raise InputError(
                f"Fixture {fixture.name!r} has no standard of the kind {kind!r}, which "
                f"de-embedding needs. Add one, and measure it."
            )
        for standard in standards:
            if standard.kind != kind:
                raise InputError(f"{standard.name!r} is a {standard.kind}, not a {kind}.")
        found = {standard.name: self._sweep(standard.id) for standard in standards}
        rows = [row for row in found.values() if row is not None]
        lacking = ", ".join(repr(name) for name, row in found.items() if row is None)
        if not rows or (lacking and names):
            raise InputError(
                f"Fixture {fixture.name!r} has no sweep of the {kind} {lacking} to de-embed with. "
                f"It must not be excluded, and no servicing may lie between it and the device."
            )
        if lacking and kind == "line":
            self.notes.append(f"Left out, for lack of a sweep: {lacking}.")
        return rows

    def _sweep(self, standard_id: str) -> SweepRow | None:
        device = self._device
        row = sweeps.current_for(self._session, device, standard_id, use_latest=self._use_latest)
        if row and not self._use_latest and pruned_sweeps.any_between(self._session, row, device):
            self.notes.append(
                f"The sweep of {row.standard_name!r} that went with this device was pruned, so one "
                f"of {row.measured_at:%Y-%m-%d %H:%M} UTC was used. Upload it again to use it."
            )
        return row
