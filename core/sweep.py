"""The two-port sweep: what drivers and files produce, and everything else consumes."""

from __future__ import annotations

import hashlib
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Literal, TypeAlias

import numpy as np

from .arrays import BoolArray, ComplexArray, FloatArray, IndexArray, frozen
from .errors import InputError, LimitError
from .provenance import Provenance
from .units import describe_grid

if TYPE_CHECKING:
    import skrf

MAX_POINTS = 500_001

LeakCode: TypeAlias = Literal["mode_conversion", "coupled_leg"]
LEAK_CURES: dict[LeakCode, str] = {
    "mode_conversion": (
        "Look for skew, or a leg whose connector is dirty or loose, and check the pairs."
    ),
    "coupled_leg": "If it is one leg of a pair, use --mode differential (or a fixture's `mode`).",
}


@dataclass(frozen=True, eq=False)
class SwitchTerms:
    """The reflection of the idle port, on the frequencies of the sweep that carries them.

    `forward` is a2/b2 with port 1 driving; `reverse` is a1/b1 with port 2 driving. Shape (n,).
    """

    forward: ComplexArray
    reverse: ComplexArray

    def __post_init__(self) -> None:
        object.__setattr__(self, "forward", frozen(self.forward, np.complex128))
        object.__setattr__(self, "reverse", frozen(self.reverse, np.complex128))
        if self.forward.ndim != 1 or self.forward.shape != self.reverse.shape:
            raise InputError("The forward and reverse switch terms need one value per frequency.")


@dataclass(frozen=True, eq=False)
class Leak:
    """Power that left a two-port for the other mode or other ports, as the loss that it reads as.

    `code` is that of the note which names it. `loss_np` has shape (n,).
    """

    code: LeakCode
    loss_np: FloatArray

    def __post_init__(self) -> None:
        object.__setattr__(self, "loss_np", frozen(self.loss_np, np.float64))


@dataclass(frozen=True, eq=False, repr=False)
class Sweep:
    """Two-port S-parameters over frequency. Immutable.

    Attributes
    ----------
    frequency_hz
        Shape (n,): finite, not negative and strictly rising.
    s
        Shape (n, 2, 2), with `s[:, 1, 0]` = S21, as measured. A missing value is NaN.
    reference_ohm
        The reference resistance of each port.
    switch_terms
        Present when `s` is raw data that still needs them: see `corrected`.
    warnings
        Sentences about what was assumed or set aside while the sweep was read.
    name
        What a warning calls it when it is a repeat, such as its id in a store.
    provenance
        What the analyzer said that the data are. None for a sweep from a file.
    leak
        Present when the sweep was taken from more ports. It enters an analysis's error bound.

    Examples
    --------
    >>> import halfwave
    >>> sweep = halfwave.Sweep([1e9, 2e9], [[[0, 1], [1, 0]], [[0, 0.9], [0.9, 0]]])
    >>> sweep.s21.real.tolist()
    [1.0, 0.9]
    >>> sweep.to_network().nports
    2
    """

    frequency_hz: FloatArray
    s: ComplexArray
    reference_ohm: tuple[float, float] = (50.0, 50.0)
    switch_terms: SwitchTerms | None = None
    warnings: tuple[str, ...] = ()
    name: str | None = None
    provenance: Provenance | None = None
    leak: Leak | None = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "frequency_hz", frozen(self.frequency_hz, np.float64))
        object.__setattr__(self, "s", frozen(self.s, np.complex128))
        object.__setattr__(self, "reference_ohm", tuple(map(float, self.reference_ohm)))
        object.__setattr__(self, "warnings", tuple(self.warnings))
        _check_axis(self.frequency_hz)
        if self.s.shape != (len(self), 2, 2):
            raise InputError(
                f"A two-port sweep of {len(self)} points needs S-parameters of shape "
                f"({len(self)}, 2, 2), not {self.s.shape}."
            )
        if len(self.reference_ohm) != 2 or not all(0 < r < np.inf for r in self.reference_ohm):
            raise InputError(
                f"Each of the two ports needs a positive reference resistance, "
                f"not {self.reference_ohm}."
            )
        if self.switch_terms is not None and self.switch_terms.forward.size != len(self):
            raise InputError(
                f"The switch terms have {self.switch_terms.forward.size} points, "
                f"but the sweep has {len(self)}."
            )
        if self.leak is not None and self.leak.loss_np.shape != (len(self),):
            raise InputError(
                f"The leak has {self.leak.loss_np.size} points, but the sweep has {len(self)}."
            )

    def __repr__(self) -> str:
        ohms = " and ".join(f"{ohm:g} Ω" for ohm in dict.fromkeys(self.reference_ohm))
        raw = "" if self.switch_terms is None else ", with switch terms"
        return f"<Sweep: {describe_grid(self.frequency_hz)}, {ohms}{raw}>"

    def __len__(self) -> int:
        return self.frequency_hz.size

    @property
    def s11(self) -> ComplexArray:
        return self.s[:, 0, 0]

    @property
    def s12(self) -> ComplexArray:
        return self.s[:, 0, 1]

    @property
    def s21(self) -> ComplexArray:
        return self.s[:, 1, 0]

    @property
    def s22(self) -> ComplexArray:
        return self.s[:, 1, 1]

    def checksum(self) -> str:
        """Return the SHA-256 of the frequencies and `s`, as little-endian doubles in C order."""
        return checksum_of(self.frequency_hz, self.s)

    def select(self, points: BoolArray | IndexArray | slice) -> Sweep:
        """Return the sweep at some of its points."""
        terms = self.switch_terms
        if terms is not None:
            terms = SwitchTerms(terms.forward[points], terms.reverse[points])
        leak = self.leak and replace(self.leak, loss_np=self.leak.loss_np[points])
        frequency_hz, s = self.frequency_hz[points], self.s[points]
        return replace(self, frequency_hz=frequency_hz, s=s, switch_terms=terms, leak=leak)

    def corrected(self) -> Sweep:
        """Return the sweep with its switch terms taken out, or itself if it has none.

        With both ports' incident waves known, S = B A⁻¹: B holds the measured ratios, and
        A = [[1, S12·Γr], [S21·Γf, 1]] the waves that came back from the idle port.
        """
        if self.switch_terms is None:
            return self
        back_to_2 = self.s21 * self.switch_terms.forward
        back_to_1 = self.s12 * self.switch_terms.reverse
        s = np.empty_like(self.s)
        with np.errstate(all="ignore"):
            s[:, 0, 0] = self.s11 - self.s12 * back_to_2
            s[:, 0, 1] = self.s12 - self.s11 * back_to_1
            s[:, 1, 0] = self.s21 - self.s22 * back_to_2
            s[:, 1, 1] = self.s22 - self.s21 * back_to_1
            s /= (1 - back_to_1 * back_to_2)[:, None, None]
        return replace(self, s=s, switch_terms=None)

    def to_network(self, name: str | None = None) -> skrf.Network:
        """Return the corrected sweep as a scikit-rf network."""
        import skrf

        frequency = skrf.Frequency.from_f(self.frequency_hz, unit="Hz")
        z0 = np.tile(self.reference_ohm, (len(self), 1))
        return skrf.Network(frequency=frequency, s=self.corrected().s.copy(), z0=z0, name=name)


SweepLike: TypeAlias = "Sweep | skrf.Network"


def as_sweep(source: SweepLike) -> Sweep:
    """Return `source` as a `Sweep`.

    A network whose reference impedance is complex, or changes with frequency, is renormalised
    to 50 Ω, with a warning.
    """
    if isinstance(source, Sweep):
        return source
    import skrf

    if not isinstance(source, skrf.Network):
        raise InputError(f"Expected a Sweep or a skrf.Network, not {type(source).__name__}.")
    if source.nports != 2:
        raise InputError(f"A two-port network is needed, but this one has {source.nports} port(s).")
    _check_axis(source.f)
    z0 = source.z0
    if np.all(z0 == z0[0].real):
        return Sweep(source.f, source.s, (z0[0, 0].real, z0[0, 1].real))
    renormalised = source.copy()
    renormalised.renormalize(np.full(z0.shape, 50.0))
    warning = "The reference impedance is complex or varies, so it was renormalised to 50 Ω."
    return Sweep(renormalised.f, renormalised.s, warnings=(warning,))


def checksum_of(frequency_hz: FloatArray, s: ComplexArray) -> str:
    digest = hashlib.sha256(frequency_hz.astype("<f8", copy=False).tobytes())
    digest.update(s.astype("<c16", copy=False).tobytes())
    return digest.hexdigest()


def _check_axis(frequency_hz: FloatArray) -> None:
    if frequency_hz.ndim != 1 or frequency_hz.size == 0:
        raise InputError("A sweep needs a list of at least one frequency.")
    if frequency_hz.size > MAX_POINTS:
        raise LimitError(
            f"The sweep has {frequency_hz.size:,} points; the limit is {MAX_POINTS:,}."
        )
    if not np.isfinite(frequency_hz).all() or frequency_hz[0] < 0:
        raise InputError("A sweep's frequencies must be finite and not negative.")
    if (np.diff(frequency_hz) <= 0).any():
        raise InputError("A sweep's frequencies must rise from point to point.")
