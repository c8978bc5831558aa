"""Solve a kit, and correct devices with it."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass, replace
from typing import Any, Literal

import numpy as np

from .._numerics import quantile, quiet
from .._prepare import prepare
from ..analysis import Analysis, LineStandard, analyze_kit
from ..arrays import BoolArray, FloatArray, IndexArray, frozen
from ..errors import InputError, LimitError
from ..files import write_touchstone
from ..grids import align, renormalise
from ..plan_conditions import check_range
from ..quality import Quality, grade_sweep
from ..settings import DEFAULT_SETTINGS, AnalysisSettings
from ..stored import require_plausible
from ..sweep import Sweep, SweepLike, as_sweep
from ..units import format_length
from ..views import DeviceView
from . import _trl
from ._doubts import (
    Doubts,
    UnreliableBand,
    anywhere,
    line_doubts,
    misfit_doubts,
    reflect_doubts,
    unreliable_bands,
)

# scikit-rf solves point by point, at about a millisecond each.
MAX_CALIBRATED_POINTS = 50_001
_REFLECTIONS = {"short": -1.0, "open": 1.0}


@dataclass(frozen=True, kw_only=True)
class TrlOptions:
    """What TRL cannot find for itself. Distances count from each port towards the device.

    Attributes
    ----------
    reflect_kind, reflect_offset_m
        What the reflect is, and how far beyond the ends of the thru. They need only be right to
        within 90°, as they choose the sign of S11 and S22 and nothing else.
    plane_shift_m
        Moves both reference planes from the ends of the thru. Half its length gives its centre.
    line_impedance_ohm
        The lines' characteristic impedance, if known. The result is then renormalised from it.
    reference_ohm
        The resistance that the result states. By default that of the thru's sweep; but 50 Ω
        where that is 1 Ω, which analyzers write for raw ratios of waves.
    """

    reflect_kind: Literal["short", "open"] = "short"
    reflect_offset_m: float = 0.0
    plane_shift_m: float = 0.0
    line_impedance_ohm: float | None = None
    reference_ohm: float | None = None

    def __post_init__(self) -> None:
        if self.reflect_kind not in ("short", "open"):
            raise InputError(f"reflect_kind must be 'short' or 'open', not {self.reflect_kind!r}.")
        check_range("reflect_offset_m", self.reflect_offset_m, -10, 10)
        check_range("plane_shift_m", self.plane_shift_m, -10, 10)
        for name in ("line_impedance_ohm", "reference_ohm"):
            if getattr(self, name) is not None:
                check_range(name, getattr(self, name), 0.1, 1e4)


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class Deembedded(DeviceView):
    """A device without its fixture.

    Attributes
    ----------
    sweep
        The device, at every point that could be solved, reliable or not.
    reliable, unreliable
        Which of those points can be relied on; and the stretches that cannot, with the reason.
    reference_planes, reference_impedance
        Sentences that say what the S-parameters refer to.
    quality
        The IEEE 370 grades of the reliable points; None if there is none.
    """

    sweep: Sweep
    reliable: BoolArray
    unreliable: tuple[UnreliableBand, ...]
    method: Literal["TRL", "multiline TRL"]
    options: TrlOptions
    reference_planes: str
    reference_impedance: str
    quality: Quality | None
    warnings: tuple[str, ...]

    def summary(self) -> dict[str, Any]:
        """Return all but the per-point arrays, as plain JSON types."""
        return {
            "method": self.method,
            "options": asdict(self.options),
            "reference_planes": self.reference_planes,
            "reference_impedance": self.reference_impedance,
            "reference_ohm": list(self.sweep.reference_ohm),
            "unreliable": [asdict(band) for band in self.unreliable],
            "quality": self.quality and self.quality.to_dict(),
            "warnings": list(self.warnings),
        }

    def to_dict(self) -> dict[str, Any]:
        """Return the summary, `frequency_hz`, `reliable`, and `s11_re` to `s22_im`."""
        columns = {"frequency_hz": self.sweep.frequency_hz, "reliable": self.reliable}
        for name in ("s11", "s21", "s12", "s22"):
            values = getattr(self.sweep, name)
            columns |= {f"{name}_re": values.real, f"{name}_im": values.imag}
        return self.summary() | {name: column.tolist() for name, column in columns.items()}

    def to_touchstone(self, *, comments: Sequence[str] = ()) -> bytes:
        """Return an `.s2p` whose comments name the planes, the impedance and every doubt."""
        notes = [
            f"De-embedded by halfwave with {self.method}.",
            *comments,
            self.reference_planes,
            self.reference_impedance,
            *(
                f"UNRELIABLE {band.low_hz:.12g} Hz to {band.high_hz:.12g} Hz: {band.explanation}"
                for band in self.unreliable
            ),
            *(f"Warning: {warning}" for warning in self.warnings),
        ]
        spelled = str.maketrans({"°": " degrees", "Ω": "ohm", "µ": "u", "γ": "gamma", "ε": "er"})
        return write_touchstone(self.sweep, comments=[note.translate(spelled) for note in notes])


class Calibration:
    """A solved kit, from `calibrate`. It corrects any number of devices.

    `analysis` is that of its thru and lines, which gave the estimate of γ.
    """

    def __init__(
        self,
        analysis: Analysis,
        thru: Sweep,
        terms: _trl.ErrorTerms,
        doubts: Doubts,
        options: TrlOptions,
        interpolate: bool,
        warnings: Sequence[str],
    ) -> None:
        self.analysis = analysis
        self._thru, self._terms, self._doubts = thru, terms, doubts
        self._options, self._interpolate, self._warnings = options, interpolate, tuple(warnings)

    @quiet
    def deembed(self, device: SweepLike) -> Deembedded:
        """Return a device that was measured in the same fixture, with the fixture taken out."""
        device, points, notes = self._placed(as_sweep(device))
        terms, options = self._terms.select(points), self._options
        shift = np.exp(2 * terms.gamma_per_m * options.plane_shift_m)[:, None, None]
        own_ohm = device.reference_ohm[0]
        stated_ohm = options.reference_ohm or (50.0 if own_ohm == 1 else own_ohm)
        stated = stated_ohm, stated_ohm
        sweep = Sweep(device.frequency_hz, terms.removed_from(device) * shift, stated)
        if ohm := options.line_impedance_ohm:
            sweep = renormalise(replace(sweep, reference_ohm=(ohm, ohm)), stated)
        solved = np.isfinite(sweep.s.sum(axis=(1, 2)))
        if not solved.any():
            raise InputError("No frequency has all four S-parameters of the device and the kit.")
        if not solved.all():
            notes.append(f"Left out {np.sum(~solved):,} point(s) that lack a value or a solution.")
        sweep = sweep.select(solved)
        doubts: Doubts = {reason: mask[points[solved]] for reason, mask in self._doubts.items()}
        reliable = ~anywhere(doubts)
        if not reliable.any():
            notes.insert(0, "No point of the result is reliable: this kit does not suit the band.")
        return Deembedded(
            sweep=sweep,
            reliable=frozen(reliable, np.bool_),
            unreliable=unreliable_bands(sweep.frequency_hz, doubts),
            method="TRL" if len(self.analysis.standards) == 2 else "multiline TRL",
            options=options,
            reference_planes=_planes(self.analysis.standards[0].length_m, options.plane_shift_m),
            reference_impedance=_impedance(sweep, options.line_impedance_ohm),
            quality=grade_sweep(sweep.select(reliable)) if reliable.any() else None,
            warnings=(*notes, *self._warnings),
        )

    def _placed(self, device: Sweep) -> tuple[Sweep, IndexArray, list[str]]:
        """Return the device, corrected and on the kit's grid, and which points of that it has."""
        thru, own_terms = self._thru, device.switch_terms is not None
        notes = [f"The device: {warning}" for warning in device.warnings]
        (shared, device), more = _aligned(thru, device, "the device", self._interpolate)
        if shared.switch_terms is not None and not own_terms:
            device = replace(device, switch_terms=shared.switch_terms)
            notes.append("The device has no switch terms, so those of the thru were used for it.")
        elif own_terms and shared.switch_terms is None:
            notes.append(
                "The device has switch terms, but the standards have none. If they are raw too, "
                "the result is wrong: give them the same switch terms."
            )
        points = np.searchsorted(thru.frequency_hz, shared.frequency_hz)
        return device.corrected(), points, notes + more


@quiet
def calibrate(
    thru: SweepLike,
    lines: Sequence[LineStandard],
    reflect: SweepLike,
    *,
    thru_length_m: float = 0.0,
    options: TrlOptions | None = None,
    repeat_thrus: Sequence[SweepLike] = (),
    count_pair: bool = True,
    settings: AnalysisSettings = DEFAULT_SETTINGS,
) -> Calibration:
    """Solve a kit with scikit-rf's `TUGMultilineTRL`, given our γ as its estimate throughout.

    `reflect` holds the same standard on both ports, in S11 and S22. The other arguments are
    those of `analyze_kit`; repeats serve to mark where the fixture repeats too poorly.

    Raises
    ------
    InputError
        If the thru and the lines give no plausible γ, or the reflect is not one.

    Examples
    --------
    >>> import halfwave
    >>> bench, grid_hz = halfwave.Bench(seed=1), [1e9, 1.5e9, 2e9]
    >>> def measured(standard):
    ...     bench.connect(standard)
    ...     return bench.measure(grid_hz)
    >>> line = halfwave.LineStandard("line", measured("line"), 0.025)
    >>> kit = halfwave.calibrate(measured("thru"), [line], measured("reflect"))
    >>> device = kit.deembed(measured("dut"))
    >>> print(f"{abs(device.sweep.s21[0]):.1f}", device.reliable.all())
    2.0 True
    """
    options, reflect = options or TrlOptions(), as_sweep(reflect)
    analysis = analyze_kit(
        thru,
        lines,
        thru_length_m=thru_length_m,
        repeat_thrus=repeat_thrus,
        count_pair=count_pair,
        settings=settings,
    )
    require_plausible(analysis.summary(), "de-embedding")
    names = ["the thru", *(f"line {line.name}" for line in lines)]
    sweeps, _ = prepare([thru, *(line.sweep for line in lines)], names, settings)
    notes = [f"The reflect: {warning}" for warning in reflect.warnings]
    (shared, reflect), more = _aligned(
        sweeps[0], _with_no_gaps_across(reflect), "the reflect", settings.interpolate
    )
    _check_kit(shared, reflect)
    points = np.isin(analysis.frequency_hz, shared.frequency_hz)
    standards = _trl.Standards(
        lines=[sweep.select(points).corrected() for sweep in sweeps],
        lengths_m=[thru_length_m, *(line.length_m for line in lines)],
        reflect=reflect.corrected(),
        reflect_estimate=_REFLECTIONS[options.reflect_kind],
        reflect_offset_m=options.reflect_offset_m,
    )
    gamma = analysis.gamma_per_m[points]
    doubts = line_doubts(analysis, points, standards.lengths_m)
    terms = _trl.solve(standards, gamma, ~doubts["set_aside"])
    doubts["misfit"], misfit_notes = misfit_doubts(
        standards, terms, gamma, ~anywhere(doubts), settings.length_tolerance_m
    )
    doubts["reflect"], reflect_notes = reflect_doubts(standards, terms, gamma, ~anywhere(doubts))
    warnings = [*reflect_notes, *misfit_notes, *notes, *more, *analysis.warnings]
    return Calibration(analysis, shared, terms, doubts, options, settings.interpolate, warnings)


def _aligned(
    thru: Sweep, other: Sweep, name: str, interpolate: bool
) -> tuple[list[Sweep], list[str]]:
    """Align a sweep with the kit. That it reaches past the kit's band needs no mention."""
    step_hz = np.diff(thru.frequency_hz).min(initial=thru.frequency_hz[-1]) / 4
    grid_hz: FloatArray = other.frequency_hz
    inside = (grid_hz > thru.frequency_hz[0] - step_hz) & (
        grid_hz < thru.frequency_hz[-1] + step_hz
    )
    if inside.sum() == len(thru) and np.allclose(grid_hz[inside], thru.frequency_hz, 1e-9, 0):
        other = other.select(inside)
    return align([thru, other], interpolate=interpolate, names=["the kit", name])


def _with_no_gaps_across(reflect: Sweep) -> Sweep:
    """Take a transmission that was not measured as none."""
    across = ~np.eye(2, dtype=bool)
    return replace(reflect, s=np.where(across & ~np.isfinite(reflect.s), 0, reflect.s))


def _check_kit(thru: Sweep, reflect: Sweep) -> None:
    if len(thru) > MAX_CALIBRATED_POINTS:
        raise LimitError(
            f"The kit has {len(thru):,} points; the limit for de-embedding is "
            f"{MAX_CALIBRATED_POINTS:,}. Limit the band."
        )
    leak = np.abs(reflect.s21 / thru.s21)
    if (share := quantile(leak[np.isfinite(leak)])) > 0.3:
        raise InputError(
            f"The reflect transmits {share:.0%} as much as the thru, so it is not a reflect. "
            f"Check which sweep is which."
        )


def _planes(thru_length_m: float, shift_m: float) -> str:
    beyond_m = shift_m - thru_length_m / 2
    if abs(beyond_m) < 1e-12:
        return "Both reference planes are at the centre of the thru."
    side = "beyond" if beyond_m > 0 else "short of"
    ends = "" if shift_m else ", at its ends"
    return (
        f"Seen from its port, each reference plane is {format_length(abs(beyond_m), digits=6)} "
        f"{side} the centre of the thru{ends}."
    )


def _impedance(sweep: Sweep, line_ohm: float | None) -> str:
    ohms = f"{sweep.reference_ohm[0]:g} Ω"
    if line_ohm:
        return f"The reference impedance is {ohms}, given that the lines' own is {line_ohm:g} Ω."
    return (
        f"The reference impedance is the lines' own characteristic impedance, which TRL does not "
        f"measure. The stated {ohms} is only nominal."
    )
