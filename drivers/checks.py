"""Checks on the text and numbers that users hand to a driver. None of them does any I/O."""

import math
import re
from pathlib import PureWindowsPath

import numpy as np
from pyvisa import rname

from ..core.errors import InputError, LimitError

MAX_COMMAND_LENGTH = 1024
MAX_RESOURCE_LENGTH = 256
MAX_TIMEOUT_S = 3600.0

_FLAGS = {"1": True, "ON": True, "TRUE": True, "0": False, "OFF": False, "FALSE": False}
_WHOLE = (int, np.integer)
_REAL = (*_WHOLE, float, np.floating)
_RESOURCE_EXAMPLES = "TCPIP::192.0.2.7::5025::SOCKET or TCPIP::192.0.2.7::hislip0::INSTR"
_LIBRARY_FILE = re.compile(r"[\w.-]*visa[\w.-]*\.(dll|dylib|so(\.\d+)*)|(Rs)?visa", re.IGNORECASE)


def check_command(command: str) -> str:
    """Return `command` if it is one line of printable ASCII; raise `InputError` otherwise."""
    _check_line(command, "A SCPI command", MAX_COMMAND_LENGTH)
    # An open string or block would swallow the lines that halfwave sends after it.
    bare = without_strings(command)
    if '"' in bare or "'" in bare:
        raise InputError(f"The SCPI command {command!r} opens a quote that it does not close.")
    if re.search(r"#\d", bare):
        raise InputError(f"The SCPI command {command!r} holds a data block, which is not allowed.")
    return command


def without_strings(command: str) -> str:
    return re.sub(r"\"[^\"]*\"|'[^']*'", "", command)


def check_resource(resource: str) -> str:
    """Return `resource` if it is the VISA name of an instrument; raise `InputError` otherwise."""
    _check_line(resource, "A VISA resource", MAX_RESOURCE_LENGTH)
    try:
        parsed = rname.parse_resource_name(resource)
    except (ValueError, IndexError):
        parsed = None
    if parsed is None or " " in resource or parsed.resource_class not in ("INSTR", "SOCKET"):
        raise InputError(f"{resource!r} is not a VISA resource such as {_RESOURCE_EXAMPLES}.")
    if isinstance(parsed, rname.TCPIPSocket) and not (
        parsed.port.isdecimal() and 0 < int(parsed.port) < 65536
    ):
        raise InputError(f"The port in {resource!r} must be a number from 1 to 65535.")
    if isinstance(parsed, rname.TCPIPInstr) and (
        parsed.lan_device_name.isdecimal() or parsed.lan_device_name.upper() == "SOCKET"
    ):
        raise InputError(f"{resource!r} looks like a socket: end it in ::<port>::SOCKET.")
    return resource


def check_visa_library(visa_library: str) -> str:
    """Return `visa_library` if it is `@py`, `@ivi`, or the path of a vendor's VISA library.

    PyVISA would import or load whatever it is given, so nothing else is passed on, and no path
    on another machine.
    """
    _check_line(visa_library, "A VISA library", MAX_RESOURCE_LENGTH)
    if visa_library in ("@py", "@ivi"):
        return visa_library
    path = PureWindowsPath(visa_library)  # Reads both kinds of slash.
    is_local = re.match(r"([A-Za-z]:[\\/]|/)(?![\\/])", visa_library) is not None
    if is_local and "@" not in visa_library and _LIBRARY_FILE.fullmatch(path.name):
        return visa_library
    raise InputError(
        f"{visa_library!r} is not a VISA library. Use @py (built in), @ivi (the vendor's VISA "
        "that is installed), or the full path of one, such as /usr/lib/librsvisa.so."
    )


def check_number(name: str, value: object, low: float, high: float) -> float:
    if isinstance(value, bool) or not isinstance(value, _REAL) or not low <= value <= high:
        raise InputError(f"{name} must be a number from {low:g} to {high:g}, not {value!r}.")
    return float(value)


def check_whole_number(name: str, value: object, low: int, high: int) -> int:
    if isinstance(value, bool) or not isinstance(value, _WHOLE) or not low <= value <= high:
        raise InputError(f"{name} must be a whole number from {low} to {high}, not {value!r}.")
    return int(value)


def check_timeout(timeout_s: float) -> float:
    return check_number("timeout_s", timeout_s, 0.001, MAX_TIMEOUT_S)


def as_number(text: str) -> float | None:
    """Return the finite number that a reply holds, or None."""
    try:
        number = float(text)
    except ValueError:
        return None
    return number if math.isfinite(number) else None


def as_flag(text: str) -> bool | None:
    """Return the on or off that a reply holds, or None."""
    return _FLAGS.get(text.lstrip("+").upper())


def _check_line(text: object, what: str, limit: int) -> None:
    if not isinstance(text, str) or not text.strip():
        raise InputError(f"{what} must be a line of text, not {text!r}.")
    if len(text) > limit:
        raise LimitError(f"{what} may have {limit} characters, but this one has {len(text)}.")
    if not (text.isascii() and text.isprintable()):
        raise InputError(f"{what} must be one line of printable ASCII, unlike {text!r}.")
