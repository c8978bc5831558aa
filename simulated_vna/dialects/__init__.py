"""One module per family of analyzers, each holding only what differs from `base`."""

from .base import Dialect
from .pna import Pna

DIALECTS: dict[str, type[Dialect]] = {
    "pna": Pna,
}
