"""The propagation constant γ from a thru and a line (Buff, Nath and Steer 2007, eq. 1–9)."""

from ._plausibility import PLAUSIBLE_ER_EFF as PLAUSIBLE_ER_EFF
from ._solve import Propagation, effective_permittivity, extract_gamma, solve_pair
from ._waveguide import propagating_axis as propagating_axis

__all__ = ["Propagation", "effective_permittivity", "extract_gamma", "solve_pair"]
