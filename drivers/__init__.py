"""Drivers for vector network analyzers, over PyVISA.

```python
with connect(resource) as vna, vna.preserving_setup():
    vna.configure(SweepSettings(points=401))
    sweep = vna.acquire()
```
"""

from ..core.mixed_mode import FourPort
from ..core.provenance import Provenance
from .analyzer import DEFAULT_MAX_POWER_DBM, Analyzer
from .checks import check_command, check_resource, check_visa_library
from .commands import Commands
from .connecting import connect, send_commands
from .driver import Driver
from .errors import (
    BadDataError,
    CaptureCancelledError,
    DriverError,
    InstrumentConnectionError,
    InstrumentRefusalError,
    InstrumentTimeoutError,
    RestoreError,
)
from .handshake import Handshake
from .identity import Identity
from .numbered_traces import NumberedTraces
from .probing import Check, ProbeReport, probe
from .registry import families
from .replaying import replay
from .settings import ReadBack, SweepSettings
from .undo import Change, Journal, SavedSetup, Undo

__all__ = [
    "DEFAULT_MAX_POWER_DBM",
    "Analyzer",
    "BadDataError",
    "CaptureCancelledError",
    "Change",
    "Check",
    "Commands",
    "Driver",
    "DriverError",
    "FourPort",
    "Handshake",
    "Identity",
    "InstrumentConnectionError",
    "InstrumentRefusalError",
    "InstrumentTimeoutError",
    "Journal",
    "NumberedTraces",
    "ProbeReport",
    "Provenance",
    "ReadBack",
    "RestoreError",
    "SavedSetup",
    "SweepSettings",
    "Undo",
    "check_command",
    "check_resource",
    "check_visa_library",
    "connect",
    "families",
    "probe",
    "replay",
    "send_commands",
]
