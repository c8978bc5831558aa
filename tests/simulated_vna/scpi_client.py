"""A bare socket client, and each family's manual procedure for one two-port sweep."""

import socket
import time
from dataclasses import dataclass

import numpy as np

DEADLINE_S = 30
PARAMETERS = ("S11", "S12", "S21", "S22")


def wait_until(condition):
    deadline = time.monotonic() + DEADLINE_S
    while not condition():
        assert time.monotonic() < deadline, "the condition never came true"
        time.sleep(0.002)


class Client:
    def __init__(self, vna):
        self.vna = vna
        self.socket = socket.create_connection(("127.0.0.1", vna.port), DEADLINE_S)
        self.socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self.file = self.socket.makefile("rb")

    def close(self):
        self.file.close()
        self.socket.close()

    def write(self, message):
        self.socket.sendall(message.encode() + b"\n")

    def read(self):
        return self.file.readline().decode().removesuffix("\n")

    def ask(self, message):
        self.write(message)
        return self.read()

    def do(self, message):
        """Send commands, wait until they have been taken, and insist that they were accepted."""
        assert not self.fails(message), self.vna.refused

    def fails(self, message):
        self.write(message)
        return bool(int(self.ask("*ESR?")) & 0b111000)

    def block(self, message):
        """Return the header and the payload of a definite-length block."""
        self.write(message)
        header = self.file.read(2)
        assert header[:1] == b"#"
        header += self.file.read(int(header[1:]))
        payload = self.file.read(int(header[2:]))
        assert self.file.read(1) == b"\n"
        return header, payload

    def numbers(self, message):
        """Return a reply in text as floats."""
        if self.vna.model == "anritsu":
            text = self.block(message)[1].decode().replace("\n", ",")
        else:
            text = self.ask(message).replace("[", "").replace("]", "")
        return np.array(text.split(","), float)

    def trace(self, message):
        values = self.numbers(message)
        if self.vna.model == "librevna":
            values = values.reshape(-1, 3)[:, 1:].copy()
        return values.view(complex).ravel()

    @property
    def family(self):
        return FAMILIES[self.vna.model]

    def prepare(self):
        self.do(self.family.prepare)

    def sweep(self):
        assert int(self.ask(f"{self.family.trigger};*OPC?")) == 1

    def s(self):
        traces = [self.trace(self.family.query(name)) for name in PARAMETERS]
        return np.stack(traces, axis=1).reshape(-1, 2, 2)


@dataclass(frozen=True)
class Family:
    prepare: str
    trigger: str
    abort: str
    data: str
    average_four: str
    triggers_for_four: int = 1
    points: str = "SENS:SWE:POIN"
    stop: str = "SENS:FREQ:STOP"
    correction: str = "SENS:CORR:STAT?"
    text_error: float = 1e-11

    def query(self, parameter):
        return self.data.format(p=parameter, t=PARAMETERS.index(parameter) + 1)


def _each(template):
    return ";:".join(template.format(p=p, t=t) for t, p in enumerate(PARAMETERS, 1))


_NUMBERED = "CALC:PAR:COUN 4;:" + _each("CALC:PAR{t}:DEF {p}")
_SELECTED = "CALC:PAR{t}:SEL;:CALC:DATA:SDAT?"
_BY_NAME = "CALC:PAR:SEL 'my{p}';:CALC:DATA? SDATA"
_FOUR = "SENS:AVER:STAT ON;COUN 4;CLE"
FAMILIES = {
    "pna": Family(
        _each("CALC:PAR:EXT 'my{p}','{p}'") + ";:SENS:SWE:MODE HOLD",
        "SENS:SWE:MODE GRO",
        "SENS:SWE:MODE HOLD",
        _BY_NAME,
        f"{_FOUR};:SENS:SWE:GRO:COUN 4",
    ),
    "ena": Family(
        f"{_NUMBERED};:TRIG:SOUR BUS", "TRIG:SING", "ABOR", _SELECTED, f"{_FOUR};:TRIG:AVER ON"
    ),
    "znb": Family(
        _each("CALC:PAR:SDEF 'my{p}','{p}'") + ";:INIT:CONT OFF",
        "INIT",
        "INIT:CONT OFF",
        _BY_NAME,
        f"{_FOUR};:SWE:COUN 4",
    ),
    "cmt": Family(
        "CALC:PAR:COUN 2;:CALC:PAR2:DEF S22;:TRIG:SOUR BUS",
        "TRIG:SING",
        "ABOR",
        "SENS:DATA:CORR? {p}",
        _FOUR,
        triggers_for_four=4,
    ),
    "anritsu": Family(
        "SENS1:HOLD:FUNC HOLD", "TRIG:SING", "SENS1:HOLD:FUNC HOLD", _SELECTED, _FOUR
    ),
    "fieldfox": Family(
        f"{_NUMBERED};:INIT:CONT 0",
        "INIT",
        "INIT:CONT 0",
        _SELECTED,
        "AVER:COUN 4;CLE",
        triggers_for_four=4,
        correction="CORR:USER?",
    ),
    "siglent": Family(
        "DISP:WIND:TRAC2 1;:CALC:PAR2:DEF S22;:TRIG:SOUR MAN",
        "TRIG:SING",
        "ABOR",
        "SENS:DATA:CORR? {p}",
        _FOUR,
        triggers_for_four=4,
    ),
    "librevna": Family(
        "VNA:ACQ:STOP",
        "VNA:ACQ:SINGLE TRUE",
        "VNA:ACQ:STOP",
        "VNA:TRAC:DATA? {p}",
        "VNA:ACQ:AVG 4",
        points="VNA:ACQ:POINTS",
        stop="VNA:FREQ:STOP",
        correction="VNA:CAL:ACTIVE?",
        text_error=1e-6,
    ),
}
