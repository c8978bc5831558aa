import numpy as np
import pytest

from halfwave.simulated_vna import Bench
from tests.simulated_vna.scpi_client import FAMILIES, wait_until

NEVER = 1e6
ZVA = "Rohde&Schwarz,ZVA50-4Port,0,3.60"
OWN_COMMANDS = {
    "pna": "CALC:PAR:MNUM 1",
    "ena": "SOUR:POW:ATT 0",
    "znb": "CALC:PAR:SDEF 'x','S11'",
    "cmt": "SYST:READ?",
    "anritsu": "SENS:HOLD:FUNC HOLD",
    "fieldfox": "INST:GTL",
    "librevna": "VNA:ACQ:STOP",
    "hp8753": "AVERREST",
    "siglent": "DISP:CHAN1:ACT",
}


def noise(client):
    sweep = client.vna.last_sweep
    return np.sqrt(np.mean(abs(client.s() - client.vna.bench.true_s(sweep.frequency_hz)) ** 2))


def test_a_triggered_sweep_gives_the_truth_plus_noise(connect, model):
    client = connect(model)
    client.prepare()
    client.do('SIM:CONN "line"')
    client.sweep()
    vna = client.vna
    np.testing.assert_allclose(client.s(), vna.last_sweep.s, rtol=0, atol=client.family.text_error)
    assert noise(client) == pytest.approx(1e-4, rel=0.1)
    assert abs(vna.last_sweep.s21 - vna.last_sweep.s12).min() > 1e-3
    [record] = vna.sweeps
    assert (record.standard, record.finished, record.client) == ("line", True, 1)
    assert record.ended_s - record.started_s == pytest.approx(0.05 * 0.0283, rel=0.01)
    assert vna.refused == []


def test_without_a_calibration_the_data_is_raw(connect, model):
    client = connect(model, calibrated=False, identity=ZVA if model == "znb" else None)
    client.prepare()
    if model == "znb":
        client.do("CORR:FACT OFF")
    if model == "fieldfox":
        client.do("CORR OFF")
    client.sweep()
    sweep = client.vna.last_sweep
    assert client.ask(client.family.correction) in ("0", "None")
    assert sweep.switch_terms is not None
    assert abs(client.s() - client.vna.bench.true_s(sweep.frequency_hz, raw=True)).max() < 1e-3


def test_the_buffer_is_stale_until_the_sweep_ends(connect, model):
    client = connect(model)
    client.prepare()
    client.sweep()
    thru = client.s()
    client.vna.bench.connect("line")
    client.vna.time_scale = NEVER
    client.vna.operate(client.family.trigger)
    np.testing.assert_array_equal(client.s(), thru)
    client.vna.time_scale = 0
    wait_until(lambda: client.vna.sweeps[-1].finished)
    assert abs(client.s() - thru).max() > 1


def test_running_free_shows_a_new_standard_only_after_a_whole_sweep(connect, model):
    client = connect(model, time_scale=NEVER)
    client.prepare()
    free = {"pna": "SENS:SWE:MODE CONT", "anritsu": "SENS:HOLD:FUNC CONT"}
    free |= {
        "ena": "TRIG:SOUR INT",
        "cmt": "TRIG:SOUR INT",
        "siglent": "TRIG:SOUR INT",
        "librevna": "VNA:ACQ:RUN",
    }
    client.do(free.get(model, "INIT:CONT ON"))
    client.vna.bench.connect("reflect")
    assert abs(client.s()[:, 1, 0]).min() > 0.5
    client.vna.time_scale = 0.05
    wait_until(lambda: abs(client.s()[:, 1, 0]).max() < 1e-3)
    assert client.vna.sweeps == []


def test_four_averages_halve_the_noise(connect, model):
    client = connect(model, bench=Bench())
    client.prepare()
    client.do(client.family.average_four)
    for _ in range(client.family.triggers_for_four):
        client.sweep()
    assert client.vna.sweeps[-1].averages == 4
    assert noise(client) == pytest.approx(0.5e-4, rel=0.1)


def test_a_wider_span_switches_the_calibration_off_and_a_narrower_does_not(connect, model):
    client = connect(model)
    family = client.family
    client.do(f"{family.stop} 5e9;:{family.points} 11")
    assert client.ask(family.correction) in ("1", "SOLT_12")
    client.do("VNA:FREQ:START 1e6" if model == "librevna" else f"{family.stop} 12 GHz")
    assert client.ask(family.correction) == ("SOLT_12" if model == "librevna" else "0")


def test_only_its_own_commands_are_taken(simulate, model):
    vna = simulate(model)
    for family, command in OWN_COMMANDS.items():
        if family == model:
            vna.operate(command)
        else:
            with pytest.raises(ValueError, match="Undefined header"):
                vna.operate(command)


def test_a_refused_query_sends_nothing(connect, model):
    client = connect(model)
    client.write("NO:SUCH?")
    assert int(client.ask("*ESR?")) == 32
    assert int(client.ask("*ESR?")) == 0
    assert [each.text for each in client.vna.refused] == ["NO:SUCH?"]


def test_the_bench_is_operated_over_scpi(connect, model):
    client = connect(model)
    before = client.vna.snapshot()
    assert [client.ask(f"SIM:{what}?") for what in ("CONN", "SLOP", "CHIP")] == [
        '"thru"',
        "0.1",
        "0",
    ]
    client.do('SIM:SLOP 3;CHIP ON;:sim:connect "line"')
    assert [client.ask(f"SIM:{what}?") for what in ("CONN", "SLOP", "CHIP")] == [
        '"line"',
        "3.0",
        "1",
    ]
    assert client.fails('SIM:CONN "open"')
    assert client.fails("SIM:SLOP -1")
    assert client.ask("SIM:WEAR?") == '"mixed"'
    client.do("SIM:WEAR Contact")
    assert client.ask("SIM:WEAR?") == '"contact"'
    assert client.fails("SIM:WEAR rust")
    assert client.vna.snapshot() == before


def test_the_snapshot_shows_what_a_client_changed(connect, model):
    client = connect(model)
    first = client.vna.snapshot()
    client.prepare()
    second = client.vna.snapshot()
    client.do(f"{client.family.points} 11")
    assert first != second != client.vna.snapshot()
    assert second["channels"][1]["points"] == 401


def test_the_same_seed_gives_the_same_data_however_long_it_ran_free(connect, model):
    checksums = set()
    for time_scale in (0, 0.05):
        client = connect(model, seed=7, time_scale=time_scale)
        client.do('SIM:CONN "line"')
        client.prepare()
        client.sweep()
        checksums.add(client.vna.last_sweep.checksum())
    assert len(checksums) == 1


@pytest.mark.parametrize(
    ("model", "setting", "dtype", "header"),
    [
        ("pna", "FORM REAL,64", ">f8", b"#46416"),
        ("pna", "FORM REAL;:FORM:BORD SWAP", "<f4", b"#43208"),
        ("ena", "FORM:DATA REAL", ">f8", b"#6006416"),
        ("ena", "FORM:DATA REAL32;BORD SWAP", "<f4", b"#6003208"),
        ("znb", "FORM REAL,64", "<f8", b"#46416"),
        ("znb", "FORM REAL;:FORM:BORD NORM", ">f4", b"#43208"),
        ("cmt", "FORM:DATA REAL", ">f8", b"#800006416"),
        ("anritsu", "FORM:DATA REAL", "<f8", b"#9000006416"),
        ("anritsu", "FORM:DATA REAL32;FDH0", "<f4", b"#43208"),
        ("fieldfox", "FORM REAL,64", "<f8", b"#46416"),
    ],
)
def test_width_byte_order_and_block_header(connect, model, setting, dtype, header):
    client = connect(model)
    client.prepare()
    client.sweep()
    client.do(setting)
    expected = client.vna.last_sweep.s21.copy().view(float).astype(dtype).tobytes()
    assert client.block(FAMILIES[model].query("S21")) == (header, expected)


@pytest.mark.parametrize(
    ("model", "header", "sent", "kept", "is_error"),
    [
        ("pna", "SENS:BWID", 1100, 1500, False),
        ("pna", "SENS:FREQ:STOP", 99e9, 10e9, True),
        ("ena", "SENS:FREQ:STOP", 99e9, 20e9, False),
        ("znb", "SENS:FREQ:STOP", 99e9, 20e9, False),
        ("znb", "SENS:SWE:POIN", 1e6, 401, True),
        ("cmt", "SOUR:POW", 40, 10, False),
        ("anritsu", "SENS:BAND", 1100, 1000, False),
        ("fieldfox", "BWID", 1100, 3000, False),
        ("librevna", "VNA:ACQ:POINTS", 20001, 4501, False),
    ],
)
def test_settings_are_rounded_clamped_or_refused(connect, model, header, sent, kept, is_error):
    client = connect(model)
    assert client.fails(f"{header} {sent}") == is_error
    assert float(client.ask(f"{header}?")) == kept


@pytest.mark.parametrize(
    ("model", "refusal", "empty"),
    [
        ("pna", '-113,"Undefined header"', '+0,"No error"'),
        ("ena", '-113,"Undefined header"', '+0,"No error"'),
        ("znb", '-113,"Undefined header"', '0,"No error"'),
        ("cmt", "-113, Undefined header", "0, No error"),
        ("anritsu", "Undefined header", "No Error"),
        ("fieldfox", '-113,"Undefined header"', '+0,"No error"'),
    ],
)
def test_the_wording_of_the_error_queue(connect, model, refusal, empty):
    assert connect(model).ask("NONSENSE;:SYST:ERR?;ERR?") == f"{refusal};{empty}"


@pytest.mark.parametrize(
    ("model", "define", "queries"),
    [
        (
            "pna",
            "CALC:PAR:EXT 'f','a1/b1,3';EXT 'r','a3/b3,1'",
            [f"CALC:PAR:SEL '{name}';:CALC:DATA? SDATA" for name in "fr"],
        ),
        (
            "znb",
            "CALC:PAR:SDEF 'f','A1D3/B1D3';SDEF 'r','A3D1/B3D1'",
            [f"CALC:DATA:TRAC? '{name}',SDAT" for name in "fr"],
        ),
        (
            "anritsu",
            "CALC:PAR1:DEF USR,A1,B1,PORT3;:CALC:PAR2:DEF USR,A3,B3,PORT1",
            [f"CALC:PAR{t}:SEL;:CALC:DATA:SDAT?" for t in (1, 2)],
        ),
        (
            "cmt",
            "CALC:PAR2:DEF S33",
            [f"SENS:DATA:RAWD? R{ports} / SENS:DATA:RAWD? T{ports}" for ports in (13, 31)],
        ),
        (
            "ena",
            "CALC:PAR1:DEF R1;SPOR 3;:CALC:PAR2:DEF A;SPOR 3;:CALC:PAR3:DEF R3;:CALC:PAR4:DEF C",
            [f"CALC:TRAC{t}:DATA:SDAT? / CALC:TRAC{t + 1}:DATA:SDAT?" for t in (1, 3)],
        ),
    ],
)
def test_switch_terms_on_any_pair_of_ports(connect, model, define, queries):
    client = connect(model, ports=4, wiring=(3, 1), calibrated=False)
    client.prepare()
    client.do(define)
    client.sweep()
    true = client.vna.bench.true_switch_terms(client.vna.last_sweep.frequency_hz)
    for query, expected in zip(queries, (true.forward, true.reverse), strict=True):
        ratio = np.divide.reduce([client.trace(part) for part in query.split(" / ")])
        np.testing.assert_allclose(ratio, expected, rtol=1e-6)
