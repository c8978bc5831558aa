"""The most that a reader accepts. Each limit is far above any real measurement."""

from ..sweep import MAX_POINTS

__all__ = [
    "FREELY_UNPACKED_BYTES",
    "MAX_EXPANSION",
    "MAX_FILE_BYTES",
    "MAX_JSON_VALUES",
    "MAX_LINES",
    "MAX_LINE_CHARACTERS",
    "MAX_NUMBERS",
    "MAX_POINTS",
    "MAX_PORTS",
    "MAX_TEXT_CHARACTERS",
    "MAX_TEXT_LINES",
    "MAX_ZIP_MEMBERS",
    "MAX_ZIP_UNPACKED_BYTES",
]

MAX_FILE_BYTES = 128 * 2**20
MAX_LINE_CHARACTERS = 65_536
MAX_LINES = 3_000_000
# Headers, titles and other lines that are not rows of numbers. `!` comments in Touchstone
# and CITI do not count.
MAX_TEXT_LINES = 20_000
MAX_TEXT_CHARACTERS = 1_000_000
MAX_NUMBERS = 20_000_000
# Each becomes an object of 32 bytes or more. The longest two-port sweep has nine for a point.
MAX_JSON_VALUES = 12 * MAX_POINTS
MAX_PORTS = 64
# Measured numbers pack to about a third, and rows of ideal zeros to a fiftieth; filler to a
# thousandth. The ratio applies to what unpacks to more than the second figure.
MAX_EXPANSION = 200
FREELY_UNPACKED_BYTES = 4 * 2**20
MAX_ZIP_MEMBERS = 2_000
MAX_ZIP_UNPACKED_BYTES = 512 * 2**20
