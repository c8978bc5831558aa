"""One module per family of analyzers, each holding only what differs from `base`."""

from .anritsu import Anritsu
from .base import Dialect
from .cmt import CopperMountain
from .ena import Ena
from .fieldfox import FieldFox
from .librevna import LibreVna
from .pna import Pna
from .znb import RohdeSchwarz

DIALECTS: dict[str, type[Dialect]] = {
    "pna": Pna,
    "ena": Ena,
    "znb": RohdeSchwarz,
    "cmt": CopperMountain,
    "anritsu": Anritsu,
    "fieldfox": FieldFox,
    "librevna": LibreVna,
}
