"""What the HP's mnemonics and the Siglent's traces insist on."""

import numpy as np
import pytest

from tests.drivers import gateways
from tests.simulated_vna.scpi_client import DEADLINE_S


def test_the_hp_takes_no_scpi_and_needs_no_blank_before_an_argument(connect):
    client = connect("hp8753")
    for foreign in ("*OPC?", "*ESR?", "*RST", "SYST:ERR?", "SENS:FREQ:STAR 1e9", "FORM3?", "S33"):
        client.write(foreign)
        assert client.ask("OUTPERRO;") == '33,"SYNTAX ERROR"'
    client.write("poin30;STAR 1 GHZ;IFBW 2000;AVEROON;LOGFREQ;")
    queries = ("POIN", "STAR", "IFBW", "AVERO", "LOGFREQ", "LINFREQ")
    assert [float(client.ask(f"{each}?;")) for each in queries] == [51, 1e9, 3000, 1, 1, 0]
    assert client.ask("OUTPERRO;") == '0,"NO ERRORS"'


@pytest.mark.parametrize(("form", "dtype"), [(2, ">f4"), (3, ">f8"), (5, "<f4")])
def test_the_hps_blocks_have_a_count_of_16_bits_and_no_newline(connect, form, dtype):
    client = connect("hp8753")
    assert client.ask(f"POIN11;S21;FORM{form};OPC?;SING;") == "1"
    client.write("OUTPDATA;")
    payload = client.vna.last_sweep.s21.copy().view(float).astype(dtype).tobytes()
    header = b"#A" + np.array(len(payload), f"{dtype[0]}u2").tobytes()
    assert client.file.read(4 + len(payload)) == header + payload
    assert client.ask("HOLD?;") == "1"


def test_the_hp_holds_only_the_parameter_that_it_swept(connect):
    client = connect("hp8753")
    client.ask("POIN3;S21;OPC?;SING;")
    client.write("S11;OUTPDATA;")
    rows = np.array([client.read().split(",") for _ in range(3)], float)
    np.testing.assert_allclose(rows @ [1, 1j], client.vna.last_sweep.s21, rtol=1e-14)


def test_scikit_rf_reads_the_hp(simulate):
    hp = pytest.importorskip("skrf.vi.vna.hp.hp8720b")
    vna = simulate("hp8753", identity="HEWLETT PACKARD,8720C,0,1.04")
    vna.bench.connect("line")
    with gateways.vxi11(vna) as (resource, _):
        client = hp.HP8720B(resource)
        try:
            client._resource.timeout = DEADLINE_S * 1000
            client.set_frequency_sweep(1e9, 5e9, 101)
            network = client.get_snp_network((1, 2))
        finally:
            client._resource.close()
    np.testing.assert_allclose(network.f, np.linspace(1e9, 5e9, 101))
    np.testing.assert_allclose(network.s, vna.bench.true_s(network.f), rtol=0, atol=3e-4)
    assert (len(vna.sweeps), vna.refused) == (4, [])


@pytest.mark.filterwarnings("ignore:Defining SCPI base")
def test_pymeasure_sets_the_hp_up(simulate, cleanup):
    from pymeasure.instruments.hp import HP8753E

    vna = simulate("hp8753")
    client = HP8753E(
        vna.resource, visa_library="@py", read_termination="\n", timeout=DEADLINE_S * 1000
    )
    cleanup.callback(client.adapter.close)
    values = {"start_frequency": 1e9, "stop_frequency": 2e9, "scan_points": 51, "IFBW": 1000}
    values |= {"power": -20, "averages": 3, "averaging_enabled": True, "measuring_parameter": "S12"}
    for name, value in values.items():
        setattr(client, name, value)
    client.scan_single()
    assert {name: getattr(client, name) for name in values} == values
    assert (client.model, client.sn, client.trigger_hold) == ("8753E", "SIMULATED", True)
    assert (vna.sweeps[-1].averages, vna.refused) == (3, [])


def test_a_siglent_numbers_traces_across_channels_and_has_no_count(connect):
    client = connect("siglent", channels=2, calibrated=False)
    for foreign in ("CALC:PAR:COUN 2", "CALC1:PAR2:DEF S21", "CALC:DATA:SDAT?", "TRIG:AVER ON"):
        assert client.fails(foreign)
    client.do("TRIG:SOUR MAN;:DISP:WIND:TRAC5 1")
    assert client.ask("DISP:CHAN1:TRAC:LIST?;:DISP:CHAN2:TRAC:LIST?") == "1,5;2"
    client.sweep()
    assert 0 < abs(client.trace("SENS:DATA:CORR? S12")).max() < 1e-10
