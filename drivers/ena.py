"""Keysight and Agilent ENA: E5061, E5062, E5063, E5070, E5071 and E5072."""

import re
import time

from ..core.provenance import Correction, Provenance
from .checks import as_flag, as_number
from .commands import Commands
from .numbered_traces import NumberedTraces
from .pna import KEYSIGHT
from .undo import Change, fields

_PLAIN_TRIGGER = "E506[12]A"
_FULL = re.compile(r"(SOLT|TRL)\d*")
_PARTIAL = re.compile(r"NONE|RESP.*|ERES|1PATH")


class Ena(NumberedTraces):
    vendors = KEYSIGHT
    models = r"E506[123]|E507[012]"
    commands = Commands(
        port_count="SERV:PORT:COUN?",
        survey=("TRIG:SOUR?", "INIT{c}:CONT?", "SERV:CHAN:ACT?"),
        rf_output="OUTP",
        impedance="SENS:CORR:IMP",
        port_extension=("SENS{c}:CORR:EXT",),
        fixturing=("CALC{c}:FSIM:STAT",),
    )
    names_its_calibration = True
    captures_four_ports = True

    def max_traces(self) -> int:
        return round(as_number(self.scpi.try_ask("SERV:CHAN:TRAC:COUN?") or "") or 4)

    def parameters_by_sweep(self) -> list[list[str]]:
        # Changing the layout to get 16 traces would restart the analyzer's program.
        count = len(self.ports)
        at_once = max(self.max_traces() // count, 1) if count > 2 else count
        if at_once >= count:
            return super().parameters_by_sweep()
        return [
            [
                self.s_parameter(i, j)
                for j in self.ports[first : first + at_once]
                for i in self.ports
            ]
            for first in range(0, count, at_once)
        ]

    def hold(self) -> None:
        self.change(
            self.setting("TRIG:SOUR", "BUS"),
            self.setting("INIT{c}:CONT", "ON"),
            self._without("TRIG:POIN"),
            self.activate_channel(),
            self.on_restore("ABOR"),
        )

    def read_power(self) -> float | None:
        strongest = self.strongest_port(self._port_levels())
        if strongest is not None and self._is_coupled() is False:
            return strongest
        return max(dbm for dbm in (super().read_power(), strongest) if dbm is not None)

    def power_changes(self, power_dbm: float) -> list[Change]:
        ports = [
            self.setting(each, power_dbm, optional=True) for each in self._port_levels().values()
        ]
        return [*super().power_changes(power_dbm), *ports]

    def read_calibration(self, correction_on: bool) -> Provenance:
        if not correction_on:
            return super().read_calibration(correction_on)
        query = f"SENS{self.channel}:CORR:TYPE{self.traces[self.transmission_name]}?"
        name, *ports = fields((self.scpi.try_ask(query) or "").upper()) or [""]
        correction: Correction = "partial" if _PARTIAL.fullmatch(name) else "unspecified"
        if _FULL.fullmatch(name) and ports:
            correction = "full" if set(self.ports) <= set(map(as_number, ports)) else "partial"
        return Provenance(
            correction=correction, calibration=None if name in ("", "NONE") else name[:80]
        )

    def sweep(self, averages: int, within_s: float) -> None:
        deadline = time.monotonic() + within_s
        if averages > 1:
            # One trigger for each average works on every model; the averaging trigger does not.
            self.change(self._without("TRIG:AVER"))
        self.scpi.send("ABOR", f"SENS{self.channel}:AVER:CLE")
        for _ in range(averages):
            self.await_trigger_state()
            # *OPC? waits for TRIG:SING, but not for TRIG, *TRG or INIT.
            self.scpi.run("TRIG:SING", max(deadline - time.monotonic(), self.scpi.timeout_s))

    def await_trigger_state(self) -> None:
        """Return once a trigger would be taken. An ENA takes one as soon as it is armed."""

    def _without(self, trigger_mode: str) -> Change:
        if self.identity.is_model(_PLAIN_TRIGGER):
            return Change()
        return self.setting(trigger_mode, "OFF", optional=True)

    def _port_levels(self) -> dict[int, str]:
        """Return the headers of the ports' own powers, if those may stand in for the channel's."""
        headers = {port: f"SOUR{self.channel}:POW:PORT{port}" for port in self.ports}
        is_coupled = self._is_coupled()
        if is_coupled is None:  # A model that tells of no port either has just the one power.
            is_coupled = not any(self.scpi.try_ask(f"{each}?") for each in headers.values())
        return {} if is_coupled else headers

    def _is_coupled(self) -> bool | None:
        return as_flag(self.scpi.try_ask(f"SOUR{self.channel}:POW:PORT:COUP?") or "")
