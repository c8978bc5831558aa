"""Choosing a family, adding one, checking arguments, and plain commands."""

import re
import sys
from pathlib import Path

import pytest

from halfwave.core.errors import InputError
from halfwave.drivers import (
    Commands,
    Identity,
    InstrumentRefusalError,
    InstrumentTimeoutError,
    NumberedTraces,
    SweepSettings,
    check_command,
    check_resource,
    check_visa_library,
    connect,
    families,
    send_commands,
)
from halfwave.drivers.registry import BUILT_IN, family_of
from tests.drivers.helpers import EVERYTHING, SHORT_S, assert_is_last_sweep, capture, scripted

GUIDE = Path(__file__).parents[2] / "docs" / "adding-a-driver.md"


@pytest.mark.parametrize(
    ("text", "family"),
    [
        ("Agilent Technologies,N5245A,MY00000000,A.10.49.08", "pna"),
        ("Agilent Technologies,E8364B,MY00000000,A.07.50.67", "pna"),
        ("Keysight Technologies,E5080B,MY00000000,A.15.20.06", "pna"),
        ("Keysight Technologies,P5004B,MY00000000,A.19.30.21", "pna"),
        ("KEYSIGHT TECHNOLOGIES,P9375A,MY00000000,A.14.10.03", "pna"),
        ("Keysight Technologies,E5063A,MY00000000,A.07.06", "ena"),
        ("Agilent Technologies,E5061B,MY00000000,B.05.00", "ena"),
        ("Rohde-Schwarz,ZNA26-4Port,0,2.30", "znb"),
        ("Rohde-Schwarz,ZNLE6-2Port,0,1.30", "znb"),
        ("Rohde&Schwarz,ZVA50-4Port,0,3.60", "znb"),
        ("CMT, M5180, 00000000, 20.3.3/1", "cmt"),
        ("ANRITSU,MS46122B,0000000,V2025.4.3,V2.3.20", "anritsu"),
        ("Agilent Technologies,N9912A,MY00000000,A.07.75", "fieldfox"),
        ("LibreVNA,LibreVNA-GUI,Not connected,1.6.0", "librevna"),
        ("Keysight Technologies,NA5202A,MY00000000,A.19.30.21", "pna"),
        ("Keysight Technologies,P9482B,MY00000000,A.19.30.21", "pna"),
        ("ANRITSU,ME7868A,0000000,V2025.4.3", "anritsu"),
        ("HEWLETT PACKARD,8753E,0,7.10", "hp8753"),
        ("HEWLETT PACKARD,8720C,0,1.04", "hp8753"),
        ("Agilent Technologies,8722ES,US00000000,7.74", "hp8753"),
        ("HP8720B,0,1.01", "hp8753"),
        ("Siglent Technologies,SNA5014A,SNA00000000000,1.0.0.2.15", "siglent"),
        ("Siglent Technologies,SNA6034A,SNA00000000000,1.0.0.2.15", "siglent"),
        ("HEWLETT-PACKARD,8714C,US00000000,C.04.52", None),
        ("Siglent Technologies,SVA1032X,SVA00000000000,3.2.2.5.0", None),
        ("Keysight Technologies,34465A,MY00000000,A.02.14", None),
        ("Rohde&Schwarz,FSW-26,0,4.0", None),
        ("Anritsu,MS2090A,0,1.0", None),
        ("", None),
    ],
)
def test_the_family_follows_from_the_model(text, family):
    assert family_of(Identity.parse(text)) == family


def test_identity_fields():
    text = "ANRITSU, MS46122B, 7, V2025.4.3,V2.3.20"
    assert Identity.parse(text) == Identity("ANRITSU", "MS46122B", "7", "V2025.4.3,V2.3.20", text)


def test_an_unknown_identity_needs_the_driver_named(start):
    sim = start("znb", identity="Bench 3")
    with pytest.raises(InstrumentRefusalError, match=r"'Bench 3'.*pna, ena.*name that"):
        capture(sim)
    assert sim.commands == ["*IDN?"]
    assert_is_last_sweep(capture(sim, driver="znb")[0], sim)


def test_a_librevna_that_is_too_old(start):
    with pytest.raises(InstrumentRefusalError, match=r"Install 1\.6\.2"):
        capture(start("librevna", identity="LibreVNA,LibreVNA-GUI,1,1.5.1"))


def test_a_librevna_from_before_the_status_register_is_still_told_to_update():
    replies = {"*IDN?": "LibreVNA,LibreVNA-GUI,1,1.4.0", "*ESR?": "ERROR"}
    with scripted(replies) as (resource, _), pytest.raises(InstrumentRefusalError, match="Install"):
        capture(resource)


@pytest.fixture
def installed(tmp_path, monkeypatch):
    """Install the guide's driver as a package would, beside two broken ones."""
    blocks = dict(reversed(re.findall(r"```(\w+)\n(.*?)```", GUIDE.read_text("utf-8"), re.DOTALL)))
    group, entry = re.search(r'entry-points\."(.*)"\]\n(.*)', blocks["toml"]).groups()
    (tmp_path / "acme_vna.py").write_text(blocks["python"], "utf-8")
    info = tmp_path / "acme_vna-1.0.dist-info"
    info.mkdir()
    (info / "METADATA").write_text("Metadata-Version: 2.1\nName: acme-vna\nVersion: 1.0\n")
    entries = [entry.replace('"', ""), "a1 = no_such_module:X", "a2 = json:dumps", "pna = json:X"]
    (info / "entry_points.txt").write_text("\n".join([f"[{group}]", *entries]))
    monkeypatch.syspath_prepend(tmp_path)
    yield
    sys.modules.pop("acme_vna", None)


def test_the_guides_driver_works_through_its_entry_point(installed, start):
    assert "acme" in families()
    assert families().count("pna") == 1
    sim = start("ena", identity="Acme Instruments,VNA-20,0001,1.0")
    before = sim.snapshot()
    with connect(sim.resource) as vna:
        vna.configure(EVERYTHING)
        assert_is_last_sweep(vna.acquire(), sim)
    assert (vna.family, sim.sweeps[-1].averages) == ("acme", 3)
    assert sim.snapshot() == before


def test_a_labs_own_driver_is_asked_nothing_new_and_keeps_its_switch_terms(start, monkeypatch):
    class Own(NumberedTraces):
        vendors = "Own"
        commands = Commands(power="SOUR{c}:POW:PORT{p}", sweep_time=None)
        selected_query = "CALC{c}:PAR:SEL?"

        def hold(self):
            self.change(self.setting("SENS{c}:HOLD:FUNC", "HOLD"))

        def define(self, parameters):
            self.parameters = parameters
            super().define(parameters)

        def switch_term(self, idle, source):
            return f"USR,A{idle},B{idle},PORT{source}"

        def sweep(self, averages, within_s):
            self.scpi.run("TRIG:SING", within_s)

    monkeypatch.setitem(BUILT_IN, "own", Own)
    for calibrated, correction in ((True, "unspecified"), (False, "raw")):
        sim = start("anritsu", identity="Own,Box,1,1", calibrated=calibrated)
        sweep, _ = capture(sim)
        assert (sweep.provenance.correction, sweep.warnings, sim.refused) == (correction, (), [])
        assert (sweep.switch_terms is None) == calibrated


def test_a_broken_package_is_named_when_asked_for(installed, start):
    for name, words in (("a1", "no_such_module"), ("a2", "not a subclass")):
        with pytest.raises(InputError, match=words):
            capture(start("pna"), driver=name)


@pytest.mark.parametrize(
    "options",
    [
        {"driver": "nonesuch"},
        {"channel": 0},
        {"channel": "1;*RST"},
        {"channel": True},
        {"ports": (1, 1)},
        {"ports": (0, 1)},
        {"ports": (1, 2, 3)},
        {"ports": "12"},
        {"timeout_s": 0},
        {"timeout_s": float("inf")},
        {"max_power_dbm": float("nan")},
        {"visa_library": "@sim"},
        {"visa_library": "/no/such/libvisa.so"},
    ],
    ids=str,
)
def test_bad_arguments_are_refused_before_anything_is_sent(options):
    with scripted({}) as (resource, heard), pytest.raises(InputError):
        capture(resource, **options)
    assert heard == []


@pytest.mark.parametrize(
    "settings",
    [
        {"start_hz": 2e9, "stop_hz": 1e9},
        {"start_hz": float("nan")},
        {"stop_hz": "1e9;*RST"},
        {"points": 1},
        {"points": 10.5},
        {"points": 10**7},
        {"if_bandwidth_hz": 0},
        {"power_dbm": 10**400},
        {"averages": 0},
    ],
    ids=lambda settings: next(iter(settings)),
)
def test_bad_settings(settings):
    with pytest.raises(InputError):
        SweepSettings(**settings)


@pytest.mark.parametrize(
    ("check", "good", "bad"),
    [
        (
            check_resource,
            ["TCPIP::vna::5025::SOCKET", "TCPIP0::vna::hislip0::INSTR", "GPIB::16", "ASRL3::INSTR"],
            ["", "vna:5025", "TCPIP::vna::5025", "TCPIP::vna::0::SOCKET", "TCPIP::v::x::SOCKET"],
        ),
        (
            check_resource,
            ["USB0::0x2A8D::0x5C01::MY1::INSTR", "TCPIP::vna::INSTR"],
            ["TCPIP::a\n::INSTR", "GPIB0::INTFC", "TCPIP::" + "a" * 300, "TCPIP::v::1::socket", 7],
        ),
        (
            check_command,
            ['SIM:CONN "line"', "ROUT:CLOS (@101);*WAI", 'DISP:TEXT "it\'s #1"', "MASK #HFF"],
            ["", " ", "A\nB", "A\r", "µ", "A" * 2000, 'A "open', "A #15ab", None],
        ),
        (
            check_visa_library,
            ["@py", "@ivi", "/usr/lib/librsvisa.so.5", r"C:\Windows\System32\visa64.dll"],
            ["", "@os", "/tmp/any.so", "visa.dll", r"\\host\visa.dll", "//h/visa.dll", "/v@x/visa"],
        ),
    ],
)
def test_users_text(check, good, bad):
    assert [check(text) for text in good] == good
    for text in bad:
        with pytest.raises(InputError):
            check(text)


def test_commands_reach_the_bench_of_every_family(sim):
    sim.queue_error()
    send_commands(sim.resource, ["SIM:SLOP 0.5", "SIM:SLOP?", 'SIM:CONNect "line"'])
    assert (sim.bench.standard, sim.bench.slop) == ("line", 0.5)
    with pytest.raises(InstrumentRefusalError, match="nonesuch"):
        send_commands(sim.resource, ['SIM:CONN "nonesuch"', 'SIM:CONN "thru"'])
    assert sim.bench.standard == "line"


def test_commands_for_a_switch_wait_for_each_one():
    replies = {"*IDN?": "Acme,Switch,1,1", "*OPC?": "+1", "SYST:ERR?": '0,"No error"'}
    with scripted(replies) as (resource, heard):
        send_commands(resource, ["OPEN (@1)", "CLOS (@2)"])
    assert heard[2:] == ["OPEN (@1)", "*OPC?", "SYST:ERR?", "CLOS (@2)", "*OPC?", "SYST:ERR?"]


def test_commands_for_a_device_with_no_error_queue():
    replies = {"*IDN?": "Acme,Switch,1,1", "*OPC?": "1", "*ESR?": ["160", "0", "0", "16", "0"]}
    with (
        scripted(replies) as (resource, _),
        pytest.raises(InstrumentRefusalError, match="at B: execution error"),
    ):
        send_commands(resource, ["A", "B"], timeout_s=SHORT_S)


def test_a_command_that_never_completes():
    with (
        scripted({"*IDN?": "Acme,Prober,1,1", "SYST:ERR?": "0"}) as (resource, _),
        pytest.raises(InstrumentTimeoutError, match=r"Prober.*MOVE 1"),
    ):
        send_commands(resource, ["MOVE 1"], timeout_s=SHORT_S)


@pytest.mark.parametrize("commands", [["A", "B\nC"], "ABC"])
def test_no_command_is_sent_unless_all_are_sound(commands):
    with scripted({}) as (resource, heard), pytest.raises(InputError):
        send_commands(resource, commands)
    assert heard == []
