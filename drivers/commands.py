"""The headers of a family's commands, as data."""

from dataclasses import dataclass


@dataclass(frozen=True, kw_only=True)
class Commands:
    """A family's command headers. `{c}` is the channel, `{p}` a port; None means it has none.

    A header is a setting, which `?` reads, unless it ends in `?` or is noted as an event.
    """

    start: str = "SENS{c}:FREQ:STAR"
    stop: str = "SENS{c}:FREQ:STOP"
    points: str = "SENS{c}:SWE:POIN"
    if_bandwidth: str = "SENS{c}:BWID"
    power: str = "SOUR{c}:POW"
    averaging: str | None = "SENS{c}:AVER"
    average_count: str = "SENS{c}:AVER:COUN"
    sweep_type: str | None = "SENS{c}:SWE:TYPE"
    sweep_time: str | None = "SENS{c}:SWE:TIME?"
    correction: str = "SENS{c}:CORR:STAT"
    port_count: str | None = None
    axis: str = "SENS{c}:FREQ:DATA?"
    data_format: str | None = "FORM:DATA"
    byte_order: str | None = "FORM:BORD"
    #: The arguments of `data_format` for 64-bit numbers (None if it has none), and for text.
    binary: str | None = "REAL"
    text: str = "ASC"
    #: The event that hands the front panel back.
    local: str | None = None
    #: Queries that show the rest of what the driver touches, for `halfwave probe`.
    survey: tuple[str, ...] = ()
    #: Optional queries of what the data are. Port extension and fixturing are on if any says so.
    rf_output: str | None = None
    impedance: str | None = None
    port_extension: tuple[str, ...] = ()
    fixturing: tuple[str, ...] = ()
