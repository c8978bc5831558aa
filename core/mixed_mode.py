"""The differential and the common mode of a coupled pair, each as an ordinary two-port."""

import re
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Literal, TypeAlias

import numpy as np

from ._numerics import quiet, squared
from .arrays import ComplexArray, FloatArray, frozen
from .errors import InputError
from .flags import where
from .notes import EVERYWHERE, Note, spans
from .provenance import Provenance
from .sweep import LEAK_CURES, Leak, LeakCode, Sweep, checksum_of
from .units import describe_grid

if TYPE_CHECKING:
    import skrf

__all__ = ["FourPort", "Mode", "Pairs", "find_pairs", "mixed_mode_s", "mode_sweep"]

Mode: TypeAlias = Literal["differential", "common"]
# The positive and the negative leg's port at the input, then at the output. Counted from 1.
Pairs: TypeAlias = tuple[tuple[int, int], tuple[int, int]]

# A mode's reference resistance, over that of its legs.
REFERENCE_FACTOR: dict[Mode, float] = {"differential": 2.0, "common": 0.5}
# One for each way in which two through paths can join four ports.
PORT_ORDERS: tuple[Pairs, ...] = (((1, 3), (2, 4)), ((1, 2), (3, 4)), ((1, 2), (4, 3)))

# Coupling grows with frequency, so the through paths are plainest at the foot of a sweep.
_LOW_SHARE, _FEWEST_LOW_POINTS = 0.05, 3
_CLEARLY_STRONGER = 2.0
_WEAKEST_PATH = 0.01
# Power that leaves a path reads as loss. Past this share of its own loss a standard is no two-port,
# unless it is under what a good connection repeats to (in nepers; 24 dB below the transmission).
# Any less is left to the error bound, which compares the standards' leaks.
_SHARE_OF_LOSS, _SMALLEST_LEAK_NP = 0.05, 0.002

RAW_FOUR_PORT = Note(
    "raw_four_port",
    "Raw four-port data cannot be corrected with two switch terms, so none were applied, and the "
    "mismatch of three idle ports stays in the data. Calibrate all four ports.",
    EVERYWHERE,
)


@dataclass(frozen=True, eq=False, repr=False)
class FourPort:
    """Single-ended S-parameters of shape (n, 4, 4), with `s[:, 1, 0]` = S21. As in `Sweep`."""

    frequency_hz: FloatArray
    s: ComplexArray
    reference_ohm: tuple[float, ...] = (50.0,) * 4
    warnings: tuple[str, ...] = ()
    provenance: Provenance | None = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "frequency_hz", frozen(self.frequency_hz, np.float64))
        object.__setattr__(self, "s", frozen(self.s, np.complex128))
        object.__setattr__(self, "reference_ohm", tuple(map(float, self.reference_ohm)))
        if self.s.shape != (self.frequency_hz.size, 4, 4) or len(self.reference_ohm) != 4:
            raise InputError(
                f"A four-port needs four references and S-parameters of shape "
                f"({self.frequency_hz.size}, 4, 4), not {self.s.shape}."
            )

    def __repr__(self) -> str:
        ohms = " and ".join(f"{ohm:g} Ω" for ohm in dict.fromkeys(self.reference_ohm))
        return f"<FourPort: {describe_grid(self.frequency_hz)}, {ohms}>"

    def __len__(self) -> int:
        return self.frequency_hz.size

    def checksum(self) -> str:
        """As `Sweep.checksum`, of all 16 parameters."""
        return checksum_of(self.frequency_hz, self.s)

    def to_network(self, name: str | None = None) -> "skrf.Network":
        """Return the single-ended data as a scikit-rf network."""
        import skrf

        frequency = skrf.Frequency.from_f(self.frequency_hz, unit="Hz")
        z0 = np.tile(self.reference_ohm, (len(self), 1))
        return skrf.Network(frequency=frequency, s=self.s.copy(), z0=z0, name=name)


def as_four_port(source: object) -> FourPort:
    """Return a single-ended network as a `FourPort`, at 50 Ω if its reference is not plain."""
    if isinstance(source, FourPort):
        return source
    import skrf

    if not isinstance(source, skrf.Network) or source.nports != 4:
        raise InputError("A mode needs a four-port: a file, a FourPort or a skrf.Network.")
    if (np.asarray(source.port_modes) != "S").any():
        raise InputError("The network is in mixed mode already. Give the single-ended one.")
    if not np.all(source.z0 == source.z0[0].real):
        source = source.copy()
        source.renormalize(np.full(source.z0.shape, 50.0))
    return FourPort(source.f, source.s, tuple(source.z0[0].real.tolist()))


def check_mode(mode: object, pairs: object) -> None:
    """Raise `InputError` unless these are a `Mode` and `Pairs`. Either may be None."""
    if mode not in (None, *REFERENCE_FACTOR):
        raise InputError(f"The mode must be 'differential' or 'common', not {mode!r}.")
    if pairs is None:
        return
    if mode is None:
        raise InputError("Pairs of ports need a mode too: differential or common.")
    ports = np.array(pairs, dtype=object)
    whole = ports.shape == (2, 2) and all(isinstance(p, int | np.integer) for p in ports.flat)
    if not whole or len(set(ports.flat)) != 4:
        raise InputError(
            f"The pairs must be four different ports, the input's two and then the output's, "
            f"as in 1,3:2,4; not {pairs!r}."
        )


def parse_pairs(text: str) -> Pairs:
    """Return the pairs in text such as "1,3:2,4"."""
    match = re.fullmatch(r"(\d{1,3}),(\d{1,3}):(\d{1,3}),(\d{1,3})", text.replace(" ", ""))
    if match is None:
        raise InputError(f"{text!r} is not two pairs of ports, such as 1,3:2,4.")
    return (int(match[1]), int(match[2])), (int(match[3]), int(match[4]))


def format_pairs(pairs: Pairs) -> str:
    return ":".join(f"{positive},{negative}" for positive, negative in pairs)


def find_pairs(four_port: FourPort) -> Pairs | None:
    """Return the port order whose two through paths transmit clearly most, if one does."""
    size = np.abs(four_port.s[np.isfinite(four_port.s).all(axis=(1, 2))])
    if not len(size):
        return None
    low = size[: max(int(_LOW_SHARE * len(size)), _FEWEST_LOW_POINTS)].mean(axis=0)
    paths = [
        min(low[end - 1, start - 1] for start, end in zip(*order, strict=True))
        for order in PORT_ORDERS
    ]
    *_, second, best = sorted(paths)
    clear = best > max(_CLEARLY_STRONGER * second, _WEAKEST_PATH)
    return PORT_ORDERS[paths.index(best)] if clear else None


def mode_matrix(pairs: Pairs) -> FloatArray:
    """Return M, which takes the legs' waves to those of d1, d2, c1 and c2: (a_p ∓ a_n)/√2."""
    matrix = np.zeros((4, 4))
    for end, legs in enumerate(pairs):
        columns = np.subtract(legs, 1)
        matrix[end, columns], matrix[2 + end, columns] = (1, -1), (1, 1)
    return matrix / np.sqrt(2)


def mixed_mode_s(four_port: FourPort, pairs: Pairs) -> ComplexArray:
    """Return M S Mᵀ = [[Sdd, Sdc], [Scd, Scc]], of shape (n, 4, 4)."""
    matrix = mode_matrix(pairs)
    return matrix @ four_port.s @ matrix.T


@quiet
def mode_sweep(four_port: FourPort, mode: Mode, pairs: Pairs | None = None) -> Sweep:
    """Return one mode, with notes on the port order that was found and on mode conversion.

    Raises
    ------
    InputError
        If no `pairs` are given and the data do not show them, or two legs' references differ.
    """
    check_mode(mode, pairs)
    notes = []
    if pairs is None:
        pairs = require_pairs(four_port)
        notes.append(port_order_note(mode, pairs))
    if {*pairs[0], *pairs[1]} != {1, 2, 3, 4}:
        raise InputError(f"The pairs {format_pairs(pairs)} must name the ports 1 to 4.")
    (first, other_first), (second, other_second) = (
        [four_port.reference_ohm[port - 1] for port in legs] for legs in pairs
    )
    if first != other_first or second != other_second:
        raise InputError(
            f"The two legs of a pair need one reference resistance, but the ports have "
            f"{', '.join(f'{ohm:g}' for ohm in four_port.reference_ohm)} Ω."
        )
    mixed = mixed_mode_s(four_port, pairs)
    own, other = (0, 2) if mode == "differential" else (2, 0)
    s = mixed[:, own : own + 2, own : own + 2]
    converted = np.fmax(squared(mixed[:, other + 1, own]), squared(mixed[:, own + 1, other]))
    notes += _doubt_leak(
        four_port.frequency_hz,
        s[:, 1, 0],
        converted,
        "mode_conversion",
        "The modes convert into each other at {points}, by up to {level} of the transmission, "
        "which reads as loss.",
    )
    leak = _leak("mode_conversion", s, mixed[:, other : other + 2, own : own + 2])
    factor = REFERENCE_FACTOR[mode]
    references = factor * first, factor * second
    data = four_port.provenance
    # From the provenance, and ahead of the same sentence among the warnings: that may have been
    # stored as plain text, which distrusts nothing.
    raw = [RAW_FOUR_PORT] if data and data.correction == "raw" else []
    warnings = tuple(dict.fromkeys((*raw, *four_port.warnings, *notes)))
    return Sweep(
        four_port.frequency_hz, s, references, warnings=warnings, provenance=data, leak=leak
    )


def port_order_note(mode: Mode, pairs: Pairs) -> Note:
    (a, b), (c, d) = pairs
    return Note(
        "port_order",
        f"The through paths are {a}→{c} and {b}→{d}, so the {mode} mode was taken between the "
        f"pairs {format_pairs(pairs)}.",
    )


def renumbered(pairs: Pairs) -> Pairs:
    """Return the pairs with their ports counted from 1 to 4, in rising order."""
    ports = sorted([*pairs[0], *pairs[1]])
    a, b, c, d = (ports.index(port) + 1 for port in (*pairs[0], *pairs[1]))
    return (a, b), (c, d)


def require_pairs(four_port: FourPort) -> Pairs:
    if (pairs := find_pairs(four_port)) is None:
        raise InputError(
            "No two through paths stand out at the low end of the sweep, so the port order is "
            "unknown. Name the input's pair of ports and the output's, as in --pairs 1,3:2,4 (or a "
            "fixture's `pairs`)."
        )
    return pairs


def single_leg(sweep: Sweep, to_other_ports: ComplexArray) -> Sweep:
    """Return a path with its leak, and a note if that is large.

    `to_other_ports` has shape (n, ports, 2): the waves that leave there while each end drives.
    """
    notes = _doubt_leak(
        sweep.frequency_hz,
        sweep.s21,
        squared(to_other_ports[:, :, 0]).sum(axis=1),
        "coupled_leg",
        "This path couples to the other ports at {points}, by up to {level} of its transmission, "
        "which reads as loss.",
    )
    leak = _leak("coupled_leg", sweep.s, to_other_ports)
    return replace(sweep, warnings=(*sweep.warnings, *notes), leak=leak)


@quiet
def _leak(code: LeakCode, s: ComplexArray, away: ComplexArray) -> Leak:
    """Return the leak of `s`, the mean of both directions as γ is. `away` is (n, waves, 2)."""
    share = np.nansum(squared(away), axis=1) / squared(s[:, [1, 0], [0, 1]])
    return Leak(code, np.log1p(share).mean(axis=1) / 2)


@quiet
def _doubt_leak(
    frequency_hz: FloatArray, through: ComplexArray, leaked: FloatArray, code: LeakCode, text: str
) -> list[Note]:
    power = squared(through)
    share = leaked / power
    limit_np = np.fmax(_SMALLEST_LEAK_NP, -_SHARE_OF_LOSS * np.log(power) / 2)
    matters = (np.log1p(share) / 2 > limit_np) & np.isfinite(share)
    if not matters.any():
        return []
    level = f"{10 * np.log10(share[matters].max()):.0f} dB"
    points = where(frequency_hz[matters], frequency_hz.size)
    text = f"{text.format(points=points, level=level)} {LEAK_CURES[code]}"
    return [Note(code, text, spans(frequency_hz, matters))]
