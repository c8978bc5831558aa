"""Join two sweeps that were each driven from one port into a two-port."""

from dataclasses import replace

import numpy as np

from ..errors import FileFormatError
from ..grids import align
from ..notes import Note, coded
from ..sweep import Sweep
from ._contents import Contents
from ._points import sound_points
from ._two_port import is_blank


def driven_half(contents: Contents) -> Sweep:
    """Return the reflection at the driven port as S11, and the transmission, or none, as S21."""
    held, s = contents.ports, contents.s
    driven = next((port for port in held if not is_blank(s.get((port, port)))), None)
    if driven is None or len(held) > 2:
        cause = "no reflection" if driven is None else f"{len(held)} ports"
        raise FileFormatError(
            f"The file holds {cause}, but each of two sweeps to be joined needs S11 and, unless "
            f"it is of a reflect, S21.{contents.unread_columns()}"
        )
    across = next(
        (s[port, driven] for port in held if port != driven and (port, driven) in s), None
    )
    reflection = s[driven, driven]
    across = np.zeros_like(reflection) if across is None or is_blank(across) else across
    frequency_hz, values = sound_points(contents, np.column_stack([reflection, across]))
    matrices = np.zeros((frequency_hz.size, 2, 2), np.complex128)
    matrices[:, :, 0] = values
    ohm = contents.reference(driven)
    return Sweep(frequency_hz, matrices, (ohm, ohm), warnings=tuple(contents.warnings))


def join(forward: Sweep, flipped: Sweep) -> Sweep:
    """Return the two-port whose S22 and S12 are the S11 and S21 of the flipped sweep."""
    transmits = not is_blank(forward.s21)
    if transmits == is_blank(flipped.s21):
        raise FileFormatError(
            "Only one of the two sweeps to be joined holds a transmission. Save S11 and S21 both "
            "ways round, or for a reflect one port in each file."
        )
    if forward.reference_ohm != flipped.reference_ohm:
        raise FileFormatError(
            f"The two sweeps to be joined have the references {forward.reference_ohm[0]:g} Ω and "
            f"{flipped.reference_ohm[0]:g} Ω. Save both with the same."
        )
    (forward, flipped), notes = align([forward, flipped], names=["the first sweep", "the second"])
    notes += [note.about("The second sweep") for note in coded("input", flipped.warnings)]
    if np.array_equal(forward.s, flipped.s, equal_nan=True):
        notes.append("The two sweeps that were joined are the same, as if one was given twice.")
    elif transmits:
        text = (
            "A forward and a flipped sweep were joined. The mismatch of a one-path analyzer's "
            "port 2 stays in them and adds ripple to γ: put a good attenuator there, and calibrate."
        )
        notes.append(Note("one_path", text))
    s = forward.s + flipped.s[:, ::-1, ::-1]
    return replace(forward, s=s, warnings=(*forward.warnings, *notes))
