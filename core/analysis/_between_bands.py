"""A line that seems to amplify outside the critical bands."""

from ..arrays import BoolArray, FloatArray
from ..flags import NOTICEABLE_GAIN, where
from ..notes import Note
from ..units import DB_PER_NEPER


def doubt_gain(
    frequency_hz: FloatArray, alpha_np_per_m: FloatArray, length_m: float, judged: BoolArray
) -> list[Note]:
    """Return a sentence if the line seems to amplify at any of the `judged` points."""
    gain = judged & (alpha_np_per_m * length_m < -NOTICEABLE_GAIN)
    if not gain.any():
        return []
    text = (
        f"The loss is negative at {where(frequency_hz[gain], gain.size)}, down to "
        f"{alpha_np_per_m[gain].min() * DB_PER_NEPER:.3g} dB/m. No line amplifies, so the "
        f"launches differ there. Do not trust those points or the ones near them; limit the band."
    )
    return [Note("negative_loss", text)]
