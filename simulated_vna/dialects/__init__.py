"""One module per family of analyzers, each holding only what differs from `base`."""

from .anritsu import Anritsu
from .base import Dialect
from .cmt import CopperMountain
from .ena import Ena
from .fieldfox import FieldFox
from .hp8753 import Hp8753
from .librevna import LibreVna
from .pna import Pna
from .siglent import Siglent
from .znb import RohdeSchwarz

DIALECTS: dict[str, type[Dialect]] = {
    "pna": Pna,
    "ena": Ena,
    "znb": RohdeSchwarz,
    "cmt": CopperMountain,
    "anritsu": Anritsu,
    "fieldfox": FieldFox,
    "librevna": LibreVna,
    "hp8753": Hp8753,
    "siglent": Siglent,
}
