"""Every table, for code that works on the database as a whole."""

import pkgutil
from importlib import import_module
from pathlib import Path

from .base import Base

for _module in pkgutil.iter_modules([str(Path(__file__).parent)]):
    import_module(f".{_module.name}", __package__)

metadata = Base.metadata
