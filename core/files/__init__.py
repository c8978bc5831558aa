"""Read sweeps from files as labs save them, and write results in the forms that they use."""

from .reading import Measurement, read_measurement, read_sweep, read_switch_terms
from .writers import write_csv, write_npz, write_touchstone
from .zips import Member, is_litter, is_zip, unpack

__all__ = [
    "Measurement",
    "Member",
    "is_litter",
    "is_zip",
    "read_measurement",
    "read_sweep",
    "read_switch_terms",
    "unpack",
    "write_csv",
    "write_npz",
    "write_touchstone",
]
