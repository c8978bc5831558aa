"""The connections of one standard that count towards repeatability."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ._prepare import prepare_repeats
from .arrays import ComplexArray
from .repeatability import connection_errors, is_only_noise
from .settings import AnalysisSettings
from .sweep import Sweep, SweepLike

_FEW_DEGREES_OF_FREEDOM = 3


@dataclass(frozen=True, eq=False)
class Connections:
    """Corrected sweeps, newest first, and the Δ of each against the one analysed."""

    analysed: Sweep
    sweeps: list[Sweep]
    errors: ComplexArray
    warnings: list[str]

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
    sweeps, warnings = prepare_repeats(standard, repeats, name, others, settings, count_standard)
    warnings = list[str](warnings)
    analysed = sweeps[0] if count_standard else standard.corrected()
    if len(sweeps) < 2:
        return Connections(
            analysed, sweeps, np.zeros((len(sweeps), len(standard)), dtype=np.complex128), warnings
        )
    errors = connection_errors(sweeps, analysed)
    if is_only_noise(errors):
        warnings.append(
            f"The repeats of {name} differ by no more than noise. If it was not reconnected "
            f"between them, they make the fixture look better than it is."
        )
    return Connections(analysed, sweeps, errors, warnings)


def describe_source(connections: Sequence[Connections], settings: AnalysisSettings) -> list[str]:
    """Return what a user should know about where ρ came from."""
    freedom = sum(max(len(standard) - 1, 0) for standard in connections)
    warnings = [warning for standard in connections for warning in standard.warnings]
    if freedom == 0 and settings.repeatability is None:
        warnings.append(
            "Repeatability was inferred from these sweeps alone, so a lucky connection makes a "
            "bad fixture look good. Repeat the connections, or declare a repeatability."
        )
    if freedom == 0 and settings.length_tolerance_m:
        warnings.append("The length tolerance was not used: intervals need repeated connections.")
    if 0 < freedom < _FEW_DEGREES_OF_FREEDOM:
        warnings.append(
            f"Repeatability rests on only {freedom} reconnection{'s' * (freedom > 1)}, and may "
            f"be off by a factor of two or more. Five connections of a standard settle it."
        )
    if freedom and settings.repeatability is not None:
        warnings.append("The declared repeatability was not used, as repeats measure it.")
    return warnings
