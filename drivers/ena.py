"""Keysight and Agilent ENA: E5061, E5062, E5063, E5070, E5071 and E5072."""

import time

from .checks import as_number
from .driver import Commands
from .numbered_traces import NumberedTraces
from .pna import KEYSIGHT


class Ena(NumberedTraces):
    vendors = KEYSIGHT
    models = r"E506[123]|E507[012]"
    commands = Commands(
        port_count="SERV:PORT:COUN?",
        survey=("TRIG:SOUR?", "INIT{c}:CONT?", "SERV:CHAN:ACT?"),
    )

    def max_traces(self) -> int:
        return round(as_number(self.scpi.try_ask("SERV:CHAN:TRAC:COUN?") or "") or 4)

    def hold(self) -> None:
        self.change(
            self.setting("TRIG:SOUR", "BUS"),
            self.setting("INIT{c}:CONT", "ON"),
            self.setting("TRIG:POIN", "OFF", optional=True),
            self.activate_channel(),
            self.on_restore("ABOR"),
        )

    def sweep(self, averages: int, within_s: float) -> None:
        deadline = time.monotonic() + within_s
        if averages > 1:
            # One trigger for each average works on every model; the averaging trigger does not.
            self.change(self.setting("TRIG:AVER", "OFF", optional=True))
        self.scpi.send("ABOR", f"SENS{self.channel}:AVER:CLE")
        for _ in range(averages):
            self.await_trigger_state()
            # *OPC? waits for TRIG:SING, but not for TRIG, *TRG or INIT.
            self.scpi.run("TRIG:SING", max(deadline - time.monotonic(), self.scpi.timeout_s))

    def await_trigger_state(self) -> None:
        """Return once a trigger would be taken. An ENA takes one as soon as it is armed."""
