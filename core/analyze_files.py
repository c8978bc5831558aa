"""An analysis from what a user has at hand: paths or networks, and quantities with their units."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np

from . import analysis, units
from .errors import InputError
from .files import read_measurement, read_sweep, read_switch_terms
from .mixed_mode import (
    RAW_FOUR_PORT,
    FourPort,
    Mode,
    Pairs,
    as_four_port,
    check_mode,
    find_pairs,
    mode_sweep,
    parse_pairs,
)
from .multiline import LineStandard
from .notes import Note, coded
from .results import Analysis
from .settings import AnalysisSettings
from .sweep import Sweep, as_sweep

if TYPE_CHECKING:
    import skrf

__all__ = ["analyze"]

File: TypeAlias = str | bytes | PathLike[str]
Source: TypeAlias = "File | Sweep | FourPort | skrf.Network"
# Text with its unit, or a number in SI units.
Quantity: TypeAlias = str | float


def analyze(
    thru: Source,
    line: "Source | Sequence[Source]",
    length: Quantity | Sequence[Quantity],
    *,
    thru_length: Quantity = 0.0,
    repeat_thrus: Sequence[Source] = (),
    repeat_lines: Sequence[Source] = (),
    switch_terms: Sequence[File] = (),
    ports: tuple[int, int] | None = None,
    mode: Mode | None = None,
    pairs: str | Pairs | None = None,
    flipped: Sequence[File] = (),
    tolerance: str | float = AnalysisSettings.tolerance,
    band: str | tuple[Quantity, Quantity] | None = None,
    cutoff: Quantity | None = None,
    length_tolerance: Quantity = 0.0,
    er_eff: float | None = None,
    repeatability: float | None = None,
    threshold: float = AnalysisSettings.threshold,
    interpolate: bool = False,
) -> Analysis:
    """Return γ of a line, or of several together, and how far it can be trusted.

    A sweep is a path, a file's bytes, a `skrf.Network`, a `Sweep` or a `FourPort`. A length or a
    frequency is text with its unit, such as "25mm", or a number of metres or hertz.

    Parameters
    ----------
    line, length
        One line and its own length, or a list of each. The thru's length is subtracted.
        A line may be shorter than the thru: against a thru of 0, its length is negative.
    repeat_thrus, repeat_lines
        Sweeps of other connections. A line's repeat goes to the line that it is most like.
    switch_terms
        For raw two-port data: two one-port files, forward and reverse, or one two-port file.
    ports
        The two ports to take from files that have more.
    mode, pairs
        "differential" or "common", for four-port sweeps of a coupled pair; and the ports at its
        input and its output, such as "1,3:2,4". By default the data show them.
    flipped
        From a one-path analyzer, the file of each standard turned round: the thru's, the lines',
        and then those of any repeats.
    tolerance
        The error of the loss that you can accept, such as "10%" or 0.1.
    band
        The frequencies to use, such as "0.1GHz:14GHz". The rest is as in `AnalysisSettings`.

    Raises
    ------
    InputError
        If a file cannot be read, or the result cannot be a real line's. The message says why.

    Examples
    --------
    >>> import halfwave
    >>> result = halfwave.analyze("thru.s2p", "line.s2p", "25mm")
    >>> print(f"{result.er_eff[10]:.1f}")
    3.5
    >>> result.plot().savefig("line.png")
    """
    settings = AnalysisSettings(
        threshold=threshold,
        repeatability=repeatability,
        band_hz=_band(band),
        er_eff=er_eff,
        cutoff_hz=_in_si(cutoff, units.parse_frequency),
        length_tolerance_m=_in_si(length_tolerance, units.parse_length),
        interpolate=interpolate,
        tolerance=_in_si(tolerance, units.parse_share),
    )
    kit = read_kit(
        thru,
        _listed(line),
        [_in_si(each, units.parse_offset) for each in _listed(length)],
        thru_length_m=_in_si(thru_length, units.parse_length),
        repeat_thrus=_listed(repeat_thrus),
        repeat_lines=_listed(repeat_lines),
        switch_terms=_listed(switch_terms),
        ports=ports,
        mode=mode,
        pairs=parse_pairs(pairs) if isinstance(pairs, str) else pairs,
        flipped=_listed(flipped),
        settings=settings,
    )
    return kit.analysis()


@dataclass(frozen=True)
class Kit:
    """Standards that have been read.

    `read` reads a further sweep in the same way, with the thru's pairs of ports. A second file is
    joined to the first, as its flipped sweep.
    """

    thru: Sweep
    lines: list[LineStandard]
    thru_length_m: float
    repeat_thrus: list[Sweep]
    settings: AnalysisSettings
    notes: list[Note]
    read: Callable[..., Sweep]

    def analysis(self) -> Analysis:
        """Analyse the kit. Raises `InputError` for a result that cannot be real."""
        common: dict[str, Any] = {
            "thru_length_m": self.thru_length_m,
            "repeat_thrus": self.repeat_thrus,
            "settings": self.settings,
        }
        if len(self.lines) == 1:
            (line,) = self.lines
            found = analysis.analyze(
                self.thru, line.sweep, line.length_m, repeat_lines=line.repeats, **common
            )
        else:
            found = analysis.analyze_kit(self.thru, self.lines, **common)
        if not found.plausible:
            raise InputError(found.implausible_reason)
        return replace(found, warnings=(*found.warnings, *self.notes))


def read_kit(
    thru: Source,
    lines: Sequence[Source],
    lengths_m: Sequence[float],
    *,
    thru_length_m: float,
    repeat_thrus: Sequence[Source],
    repeat_lines: Sequence[Source],
    switch_terms: Sequence[File],
    ports: tuple[int, int] | None,
    settings: AnalysisSettings,
    mode: Mode | None = None,
    pairs: Pairs | None = None,
    flipped: Sequence[File] = (),
) -> Kit:
    """Read every sweep, name the lines, and give each repeat to its line."""
    if not lines or len(lines) != len(lengths_m):
        raise InputError(
            f"Give at least one line, and one length for each: there are {len(lines)} line(s) "
            f"and {len(lengths_m)} length(s)."
        )

    check_mode(mode, pairs)
    sources = [*repeat_thrus, *repeat_lines]
    everything = [thru, *lines, *sources]
    if flipped and len(flipped) != len(everything):
        raise InputError(
            f"Give one flipped sweep for each of the {len(everything)} sweeps, not {len(flipped)}: "
            f"the thru's, the lines', and then those of any repeats."
        )

    def read(source: Source, turned: File | None = None, pairs: Pairs | None = pairs) -> Sweep:
        if isinstance(source, str | bytes | PathLike):
            sweep = read_sweep(source, ports=ports, mode=mode, pairs=pairs, flipped=turned)
        elif turned is not None:
            raise InputError("Only files can be joined with flipped sweeps.")
        elif mode is not None:
            sweep = mode_sweep(as_four_port(source), mode, pairs)
        elif isinstance(source, FourPort) or getattr(source, "nports", 2) == 4:
            raise InputError("A four-port needs a mode: 'differential' or 'common'.")
        else:
            sweep = as_sweep(source)
        if not switch_terms:
            return sweep
        if mode is not None:
            return replace(sweep, warnings=tuple(dict.fromkeys((RAW_FOUR_PORT, *sweep.warnings))))
        return read_switch_terms(switch_terms, sweep, ports=ports, interpolate=settings.interpolate)

    def read_further(source: Source, turned: File | None = None) -> Sweep:
        """A reflect or a device need not show its through paths."""
        if mode is None or pairs is not None:
            return read(source, turned)
        if isinstance(thru, str | bytes | PathLike):
            return read(source, turned, read_measurement(thru, mode=mode).pairs)
        return read(source, turned, find_pairs(as_four_port(thru)))

    own, *sweeps = map(read, everything, flipped or [None] * len(everything))
    sweeps, repeats, split = sweeps[: len(lines)], sweeps[len(lines) :], len(repeat_thrus)
    labels = [_label(source) or f"Repeat {n}" for n, source in enumerate(sources, 1)]
    notes = [
        note.about(label)
        for label, sweep in zip(labels, repeats, strict=True)
        for note in coded("input", sweep.warnings)
    ]
    names = _line_names(lines, lengths_m)
    owners = [_most_alike(repeat, sweeps) for repeat in repeats[split:]]
    if len(lines) > 1:
        notes += [
            Note(
                "repeat_assigned",
                f"{label} was taken as a repeat of line {names[owner]}, which it is most like.",
            )
            for label, owner in zip(labels[split:], owners, strict=True)
        ]
    standards = [
        LineStandard(
            names[index],
            sweep,
            lengths_m[index],
            [each for each, owner in zip(repeats[split:], owners, strict=True) if owner == index],
        )
        for index, sweep in enumerate(sweeps)
    ]
    return Kit(own, standards, thru_length_m, repeats[:split], settings, notes, read_further)


def _listed(value: Any) -> list[Any]:
    return list(value) if isinstance(value, list | tuple | np.ndarray) else [value]


def _in_si(value: Any, parse: Callable[[str], float]) -> Any:
    """Parse text. Whatever takes the value checks anything else."""
    return parse(value) if isinstance(value, str) else value


def _band(band: Any) -> Any:
    if band is None or isinstance(band, str):
        return band and units.parse_band(band)
    return tuple(_in_si(edge, units.parse_frequency) for edge in _listed(band))


def _label(source: Source) -> str | None:
    return str(source) if isinstance(source, str | PathLike) else getattr(source, "name", None)


def _line_names(lines: Sequence[Source], lengths_m: Sequence[float]) -> list[str]:
    """Call each line by its file or its length, with its place where that is not enough."""
    stems = [
        Path(line).stem if isinstance(line, str | PathLike) else _label(line) or _by_length(length)
        for line, length in zip(lines, lengths_m, strict=True)
    ]
    return [stem if stems.count(stem) == 1 else f"{stem} ({n})" for n, stem in enumerate(stems, 1)]


def _by_length(length_m: object) -> str:
    return units.format_length(length_m) if isinstance(length_m, float) else str(length_m)


def _most_alike(repeat: Sweep, lines: list[Sweep]) -> int:
    """Return the line whose S21 is nearest: lengths differ by far more than connections do."""

    def distance(line: Sweep) -> float:
        s21 = np.interp(line.frequency_hz, repeat.frequency_hz, repeat.s21, np.nan, np.nan)
        apart = np.abs(s21 - line.s21)
        return float(np.nanmean(apart)) if np.isfinite(apart).any() else np.inf

    return int(np.argmin([distance(line) for line in lines]))
