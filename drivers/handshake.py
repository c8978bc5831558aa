"""How a family is greeted, waited for and released, where that is not as IEEE 488.2 has it."""

from dataclasses import dataclass


@dataclass(frozen=True, kw_only=True)
class Handshake:
    """In `completion`, `{command}` is the command to wait for. The lines must draw a single 1."""

    identify: str = "*IDN?"
    completion: tuple[str, ...] = ("{command}", "*OPC?")
    #: An event that opens each connection, to cancel what an earlier client left pending.
    opening: str | None = None
    #: Whether the front panel is handed back by the bus's own message, for want of a command.
    bus_local: bool = False
