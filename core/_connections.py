"""The connections of one standard that tell how the fixture repeats now."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from ._numerics import batches, small_exp
from ._prepare import prepare_repeats
from .arrays import ComplexArray
from .notes import Note
from .repeatability import connection_errors, is_only_noise, smoothness
from .settings import AnalysisSettings
from .sweep import Sweep, SweepLike

_FEW_DEGREES_OF_FREEDOM = 3
# Enough points to tell one connection from another, and noise from either.
_SAMPLE_POINTS = 150
# A cable's drift between sweeps of one connection is up to four times their noise, in variance.
_DRIFTING = 0.8
# So many connections must agree before the older ones are left out.
_SETTLED = 5
# In variance. Chance puts the older connections so far out in under one check in 500.
_CHANGED = 16.0


@dataclass(frozen=True, eq=False)
class Connections:
    """Corrected sweeps, newest first, and the Δ of each against the one analysed.

    `reconnected` is False where they differ as sweeps of a single connection do.
    """

    analysed: Sweep
    sweeps: list[Sweep]
    errors: ComplexArray
    warnings: list[Note] = field(default_factory=list)
    reconnected: bool = True

    @cached_property
    def changes(self) -> ComplexArray:
        """e^Δ of each connection."""
        changes = np.empty_like(self.errors)
        for rows in batches(*changes.shape):
            changes[rows] = small_exp(self.errors[rows])
        return changes

    @cached_property
    def loops(self) -> list[ComplexArray]:
        """S12·S21 of each connection."""
        return [sweep.s12 * sweep.s21 for sweep in self.sweeps]

    @property
    def holds_analysed(self) -> bool:
        """Whether the analysed sweep is, or could as well be, one of these connections."""
        if len(self) < 2:
            return False
        # A later sweep of a connection lies far nearer to its first than other connections do.
        some = np.abs(self.errors[:, :: max(self.errors.shape[1] // 64, 1)])
        nearest, *others = np.sort(np.nansum(some, axis=1))
        return bool(nearest < np.mean(others) / 10)

    def __len__(self) -> int:
        return len(self.sweeps)


def gather(
    standard: Sweep,
    repeats: Sequence[SweepLike],
    name: str,
    others: Sequence[Sweep],
    settings: AnalysisSettings,
    count_standard: bool,
) -> Connections:
    """Return the usable connections of `standard`; `others` are the kit's other standards."""
    sweeps, notes = prepare_repeats(standard, repeats, name, others, settings, count_standard)
    analysed = sweeps[0] if count_standard else standard.corrected()
    if len(sweeps) < 2:
        none = np.zeros((len(sweeps), len(standard)), dtype=np.complex128)
        return Connections(analysed, sweeps, none, notes)
    some = slice(None, None, max(len(analysed) // _SAMPLE_POINTS, 1))
    scale = 1 / np.sqrt(np.abs(analysed.s21[some] * analysed.s12[some]))
    reflections = np.array([(sweep.s11[some], sweep.s22[some]) for sweep in sweeps]) * scale
    reflections = reflections.reshape(len(sweeps), -1)
    if (since := _since_change(reflections)) < len(sweeps):
        text = (
            f"The last {since} connections of {name} agree far better than those before, as after "
            "a cleaning, so only they count."
        )
        notes.append(Note("fixture_changed", text))
        sweeps, reflections = sweeps[:since], reflections[:since]
    errors = connection_errors(sweeps, analysed)
    reswept = is_only_noise(reflections) and smoothness(errors) < _DRIFTING
    return Connections(analysed, sweeps, errors, notes, not reswept)


def counted(
    connections: Sequence[Connections], names: Sequence[str]
) -> tuple[list[Connections], list[Note]]:
    """Return the connections that measure ρ: sweeps that only repeat one connection do not."""
    kept, notes = [], []
    for standard, name in zip(connections, names, strict=True):
        notes += standard.warnings
        if not standard.reconnected:
            text = (
                f"The repeats of {name} differ by no more than noise, so they were taken as one "
                "connection. Undo and remake the connection before each repeat."
            )
            notes.append(Note("not_reconnected", text))
            standard = Connections(standard.analysed, standard.sweeps[:1], standard.errors[:1])
        kept.append(standard)
    return kept, notes


def describe_source(connections: Sequence[Connections], settings: AnalysisSettings) -> list[Note]:
    """Return what a user should know about where ρ came from."""
    freedom = sum(max(len(standard) - 1, 0) for standard in connections)
    notes = []
    # In a kit, the other lines show what one unlucky connection has done.
    if freedom == 0 and settings.repeatability is None and len(connections) == 2:
        text = (
            "Repeatability was inferred from these sweeps alone, so a lucky connection makes a "
            "bad fixture look good. Repeat the connections, or declare a repeatability."
        )
        notes.append(Note("repeatability_inferred", text))
    if 0 < freedom < _FEW_DEGREES_OF_FREEDOM:
        text = (
            f"Repeatability rests on only {freedom} reconnection{'s' * (freedom > 1)}, and may "
            f"be off by a factor of two or more. Five connections of a standard settle it."
        )
        notes.append(Note("few_connections", text))
    if freedom and settings.repeatability is not None:
        text = "The declared repeatability was not used, as repeats measure it."
        notes.append(Note("declared_unused", text))
    return notes


def _since_change(reflections: ComplexArray) -> int:
    """Return how many of the newest connections belong to the fixture as it is now."""
    ratios = {len(reflections): _CHANGED}
    if len(reflections) <= _SETTLED:
        return len(reflections)
    rows = (reflections - reflections[0]).compress(np.isfinite(reflections.sum(axis=0)), axis=1)
    # Every distance follows from the products of the rows, taken once.
    products = rows.view(np.float64) @ rows.view(np.float64).T
    for count in range(_SETTLED, len(rows)):
        with_mean = products[:count].sum(axis=0) / count
        apart = products.diagonal() - 2 * with_mean + with_mean[:count].sum() / count
        within = apart[:count].sum() / (count - 1)
        ratios[count] = apart[count:].sum() / (len(rows) - count) / (within * (1 + 1 / count))
    return max(ratios, key=ratios.__getitem__)
