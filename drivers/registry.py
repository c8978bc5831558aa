"""The families that halfwave knows: its own, and those that other packages add."""

import logging
from importlib.metadata import EntryPoint, entry_points

from ..core.errors import InputError
from .anritsu import Anritsu
from .cmt import CopperMountain
from .driver import Driver
from .ena import Ena
from .fieldfox import FieldFox
from .hp8753 import Hp8753
from .identity import Identity
from .librevna import LibreVna
from .pna import Pna
from .siglent import Siglent
from .znb import RohdeSchwarz

ENTRY_POINT_GROUP = "halfwave.drivers"

BUILT_IN: dict[str, type[Driver]] = {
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

_log = logging.getLogger(__name__)


def families() -> tuple[str, ...]:
    """Return every name that `connect` takes as `driver`."""
    return (*BUILT_IN, *_added())


def driver_named(name: str) -> type[Driver]:
    if name in BUILT_IN:
        return BUILT_IN[name]
    added = _added()
    if name not in added:
        raise InputError(f"There is no driver {name!r}. Choose from {', '.join(families())}.")
    source = f"The driver {name!r} ({added[name].value})"
    try:
        driver = added[name].load()
    except Exception as error:
        raise InputError(f"{source} cannot be loaded: {error}") from error
    if not (isinstance(driver, type) and issubclass(driver, Driver)):
        raise InputError(f"{source} is not a subclass of halfwave.drivers.Driver.")
    return driver


def family_of(identity: Identity) -> str | None:
    """Return the first family that recognises `identity`; the built-in ones are asked first."""
    for name, driver in BUILT_IN.items():
        if driver.recognises(identity):
            return name
    for name in _added():
        try:
            if driver_named(name).recognises(identity):
                return name
        except Exception as error:  # One broken package must not hide the others.
            _log.warning("Passing over the driver %r: %s", name, error)
    return None


def _added() -> dict[str, EntryPoint]:
    points = sorted(entry_points(group=ENTRY_POINT_GROUP), key=lambda point: point.name)
    return {point.name: point for point in points if point.name not in BUILT_IN}
