"""The two ways in: a capture from an analyzer, and plain commands for any SCPI device."""

import contextlib
import functools
from collections.abc import Callable, Iterable, Iterator, Sequence

from ..core.errors import InputError
from .analyzer import DEFAULT_MAX_POWER_DBM, Analyzer
from .checks import check_command, check_number, check_whole_number, without_strings
from .error_reports import EVENT_STATUS
from .errors import InstrumentRefusalError, InstrumentTimeoutError
from .handshake import Handshake
from .link import Transcript
from .registry import driver_named, families, family_of
from .scpi import Scpi
from .transport import Transport
from .unanswered import Unanswered, unanswered_by
from .undo import Setup

MAX_CHANNEL = 500
MAX_PORT = 99


@contextlib.contextmanager
def connect(
    resource: str,
    *,
    driver: str | None = None,
    channel: int = 1,
    ports: Sequence[int] = (1, 2),
    visa_library: str = "@py",
    timeout_s: float = 10.0,
    max_power_dbm: float = DEFAULT_MAX_POWER_DBM,
    transcript: Transcript | None = None,
) -> Iterator[Analyzer]:
    """Connect to an analyzer. On leaving, anything still changed is put back.

    Parameters
    ----------
    resource
        A VISA resource name, such as `TCPIP::192.0.2.7::5025::SOCKET`.
    driver
        One of `families()`. By default the family is chosen from the reply to `*IDN?`.
    channel, ports
        The channel to measure on, and the analyzer's ports that become ports 1 and 2 of a sweep.
        Four ports are for `acquire_four_port`, and become its ports 1 to 4.
    visa_library
        `@py` for pyvisa-py, `@ivi` for the installed vendor VISA, or the path of one.
    timeout_s
        The longest wait for one reply. A sweep gets this on top of the time that it should take.
    max_power_dbm
        No sweep is triggered above this source power, whoever set it.
    transcript
        Called with each line that is sent (`>`) or received (`<`), and with remarks (`#`).

    Examples
    --------
    >>> import halfwave
    >>> with halfwave.SimulatedVna() as simulated:
    ...     with halfwave.connect(simulated.resource) as vna, vna.preserving_setup():
    ...         vna.configure(halfwave.SweepSettings(points=101))
    ...         sweep = vna.acquire()
    >>> len(sweep)
    101
    """
    scpi = Scpi(Transport(resource, visa_library), timeout_s, transcript)
    memory = functools.partial(unanswered_by, resource)
    with take_over(scpi, memory, driver, channel, ports, max_power_dbm) as vna:
        yield vna


@contextlib.contextmanager
def take_over(
    scpi: Scpi,
    memory: Callable[[str], Unanswered],
    driver: str | None,
    channel: int,
    ports: Sequence[int],
    max_power_dbm: float,
) -> Iterator[Analyzer]:
    """Do the work of `connect`. `memory` gives what an identity is known not to answer."""
    channel = check_whole_number("channel", channel, 1, MAX_CHANNEL)
    ports = _check_ports(ports)
    max_power_dbm = check_number("max_power_dbm", max_power_dbm, -150, 50)
    if driver is not None:
        scpi.handshake = Handshake(identify=driver_named(driver).handshake.identify)
    local = None
    try:
        identity = scpi.open()
        family = driver or family_of(identity)
        if family is None:
            raise InstrumentRefusalError(
                f"{scpi} answered *IDN? with {identity.text!r}, which no driver recognises. If it "
                f"takes the commands of one of {', '.join(families())}, name that as the driver."
            )
        dialect = driver_named(family)
        setup = Setup(scpi, identity)
        chosen = dialect(scpi, setup, identity, channel, ports)
        chosen.check_identity()
        if len(ports) > 2 and not dialect.captures_four_ports:
            raise chosen.unfit(
                f"has the {family} driver, which captures two ports, not four. Save an .s4p on the "
                "analyzer, and analyse that with a mode."
            )
        local = dialect.commands.local
        scpi.adopt(dialect.error_report, dialect.handshake)
        scpi.unanswered = memory(identity.text)
        if serial := chosen.read_serial():
            chosen.identity = identity.with_serial(serial)
            setup.belongs_to(chosen.identity)
        vna = Analyzer(family, chosen, setup, max_power_dbm)
        with vna.preserving_setup():
            yield vna
    finally:
        scpi.close(local)


def send_commands(
    resource: str, commands: Iterable[str], *, visa_library: str = "@py", timeout_s: float = 10.0
) -> None:
    """Send commands to a switch, a prober or any other SCPI device, waiting for each to finish.

    All are checked before the first is sent. The first that the device refuses raises
    `InstrumentRefusalError`, and the rest are not sent. The reply to a query is dropped.
    """
    if isinstance(commands, str):
        raise InputError("Give the commands as a list, not as one string.")
    commands = [check_command(command) for command in commands]
    scpi = Scpi(Transport(resource, visa_library), timeout_s)
    if not commands:
        return
    with contextlib.closing(scpi):
        family = family_of(scpi.open())
        if family is not None:
            dialect = driver_named(family)
            scpi.adopt(dialect.error_report, dialect.handshake)
        try:
            scpi.drain_errors()
        except InstrumentTimeoutError:  # A device with no error queue still has the register.
            scpi.error_report = EVENT_STATUS
            scpi.drain_errors()
        for command in commands:
            if "?" in without_strings(command):
                scpi.ask_data(command)
                scpi.check_errors(command)
            else:
                scpi.run(command, scpi.timeout_s)


def _check_ports(ports: Sequence[int]) -> tuple[int, ...]:
    if isinstance(ports, Sequence) and len(ports) in (2, 4):
        numbers = tuple(check_whole_number("A port", port, 1, MAX_PORT) for port in ports)
        if len(set(numbers)) == len(numbers):
            return numbers
    raise InputError(f"ports must be two different port numbers, or four, not {ports!r}.")
