"""What sets each family apart, and would trip a driver written for another."""

import numpy as np
import pytest

from tests.simulated_vna.scpi_client import wait_until

NEVER = 1e6


def is_awaited(client, trigger):
    """Whether `*OPC` stays pending after a trigger."""
    return not int(client.ask(f"{trigger};*OPC;*ESR?")) & 1


def test_an_average_that_is_not_cleared_blends_two_standards(connect):
    client = connect()
    client.prepare()
    client.do(client.family.average_four)
    client.sweep()
    frequency_hz, bench = client.vna.last_sweep.frequency_hz, client.vna.bench
    thru = bench.true_s(frequency_hz)
    bench.connect("line")
    client.sweep()
    blend = 0.75**4 * thru + (1 - 0.75**4) * bench.true_s(frequency_hz)
    assert abs(client.s() - blend).max() < 1e-3


@pytest.mark.parametrize(("kind", "points"), [("LOG", 401), ("SEGM", 284)])
def test_the_axis_need_not_be_linear(connect, kind, points):
    client = connect()
    client.do(f"SENS:SWE:TYPE {kind}")
    client.prepare()
    client.sweep()
    axis = client.numbers("CALC:X?")
    assert axis.size == int(client.ask("SENS:SWE:POIN?")) == points
    assert np.ptp(np.diff(axis)) > 1e6
    assert abs(client.s() - client.vna.bench.true_s(axis)).max() < 1e-3


def test_channels_take_turns_and_keep_their_own_settings(connect):
    client = connect(channels=2)
    client.ask("SENS2:SWE:POIN 11;MODE GRO;:SENS1:SWE:MODE GRO;*OPC?")
    second, first = client.vna.sweeps
    assert second.ended_s <= first.started_s
    assert [client.trace(f"CALC{c}:DATA? SDATA").size for c in (1, 2)] == [401, 11]
    assert client.fails("SENS3:SWE:POIN 11")


def test_a_port_with_nothing_on_it_is_an_open(connect):
    client = connect(ports=4, wiring=(3, 4))
    client.prepare()
    client.sweep()
    assert abs(client.s() - np.eye(2)).max() < 1e-3


def test_pna_measurements_are_named_and_need_a_selection(connect):
    client = connect()
    client.do("CALC:PAR:EXT 'a','a2/b2,1';EXT 'A',S2_1;SEL 'a'")
    assert client.ask("CALC:PAR:CAT:EXT?") == '"CH1_S11_1,S11,a,a2/b2_1,A,S21"'
    for wrong in ("'a','S11'", "'b','A2/B2,1'", "'b','S31'", "b,S11"):
        assert client.fails(f"CALC:PAR:EXT {wrong}")
    client.do("CALC:PAR:DEL 'a'")
    assert client.fails("CALC:DATA? SDATA")
    assert client.fails("SENS:CORR:STAT?")
    client.do("CALC:PAR:COUN 1")
    assert client.ask("SYST:MEAS:CAT? 1") == '"1"'


def test_an_agilent_pna_signs_the_width_of_its_format(connect):
    assert connect().ask("FORM REAL;FORM?") == "REAL,32"
    agilent = connect(identity="Agilent Technologies,N5245A,0,A.10.49.08")
    assert agilent.ask("FORM REAL;FORM?") == "REAL,+32"


def test_pna_groups_wait_for_their_trigger_and_fall_back_to_hold(connect):
    client = connect()
    assert client.fails("INIT")
    client.do("INIT:CONT OFF;:SENS:SWE:GRO:COUN 2;:SENS:SWE:MODE GRO")
    assert client.ask("*OPC?;:TRIG:SOUR?;:SENS:SWE:MODE?") == "+1;MAN;GRO"
    assert client.vna.sweeps == []
    assert client.ask("INIT;*WAI;:SENS:SWE:MODE?;:INIT;*WAI;:SENS:SWE:MODE?") == "GRO;HOLD"


def test_pna_reports_interpolation_and_reads_raw_data_under_a_calibration(connect):
    client = connect()
    indicator = "CALC:MEAS1:CORR:IND?"
    assert client.ask(f"{indicator};:SENS:SWE:POIN 11;:{indicator}") == "MAST;INT"
    client.sweep()
    raw = client.vna.bench.true_s(client.numbers("CALC:MEAS1:X?"), raw=True)
    assert abs(client.trace('CALC:MEAS1:DATA:RAW? "S21"') - raw[:, 1, 0]).max() < 1e-3
    client.do("SENS:FREQ:STOP 20e9")
    assert client.fails("SENS:CORR ON")
    assert client.ask(f"SENS:FREQ:STOP 10e9;:{indicator}") == "NONE"
    assert client.ask(f"SENS:CORR ON;:{indicator}") == "INT"


def test_pna_snp_data_is_by_column_and_zero_where_unmeasured(connect):
    client = connect(calibrated=False)
    client.do("CALC:PAR:EXT 'x','S21';:MMEM:STOR:TRAC:FORM:SNP RI")
    client.sweep()
    columns = client.numbers("CALC:DATA:SNP:PORT? '1,2'").reshape(9, -1)
    np.testing.assert_allclose(columns[3] + 1j * columns[4], client.vna.last_sweep.s21, 1e-10)
    assert not columns[5:].any()


@pytest.mark.parametrize("model", ["ena", "cmt"])
def test_only_a_single_trigger_is_awaited_and_the_channel_must_be_armed(connect, model):
    client = connect(model, time_scale=NEVER)
    assert client.fails("TRIG:SING")
    client.do("TRIG:SOUR BUS")
    awaited = [is_awaited(client, f"ABOR;:{each}") for each in ("TRIG", "*TRG", "TRIG:SING")]
    assert awaited == [False, False, True]
    assert len(client.vna.sweeps) == 3
    assert client.fails("ABOR;:INIT:CONT OFF;:TRIG:SING")
    client.do("INIT;:TRIG:SING")
    assert client.fails("FORM:DATA REAL,64")
    assert client.fails("CALC:PAR2:SEL")
    assert client.fails("CALC:PAR1:DEF 'S21'")


def test_a_point_trigger_does_not_sweep(connect):
    client = connect("ena")
    client.ask("SENS:SWE:POIN 2;:TRIG:SOUR BUS;POIN ON;SING;*OPC?")
    assert client.vna.sweeps == []
    client.sweep()
    assert len(client.vna.sweeps) == 1


def test_ena_has_four_traces_and_keeps_its_format_through_a_preset(connect):
    client = connect("ena")
    assert client.ask("CALC:PAR:COUN 9;COUN?") == "+4"
    assert client.ask("FORM:DATA REAL;:SYST:PRES;:FORM:DATA?;:CALC:PAR:COUN?") == "REAL;+1"
    assert client.fails("SYST:LOC")


def test_cmt_updates_only_the_ports_that_drive(connect):
    client = connect("cmt", calibrated=False)
    client.do("TRIG:SOUR BUS;:CALC:PAR:DEF B")
    assert client.ask("CALC:PAR:DEF?;:TRIG:STAT?") == "B(1);WTRG"
    client.sweep()
    assert client.trace("SENS:DATA:CORR? S21").all()
    assert not client.trace("SENS:DATA:CORR? S12").any()


def test_cmt_serves_one_client_at_a_time(connect, dial):
    first = connect("cmt")
    first.ask("*IDN?")
    second = dial(first.vna)
    second.write("SYST:READ?")
    wait_until(lambda: first.vna.clients == 2)
    first.ask("*OPC?")
    assert first.vna.commands == ["*IDN?", "*OPC?"]
    first.close()
    assert second.read() == "1"


def test_znb_reuses_names_and_counts_sweeps_apart_from_averages(connect):
    client = connect("znb", calibrated=False)
    assert client.fails("INIT")
    client.do("INIT:CONT OFF;:CALC:PAR:SDEF 'TRC1','S22';:CALC2:PAR:SDEF 'w','A2D1/B2D1'")
    assert client.ask("CALC:PAR:CAT?;:CALC2:PAR:CAT?") == "'TRC1,S22';'w,A2D1/B2D1SAM'"
    assert set(client.numbers("CALC:DATA? SDAT")) == {9.91e37}
    client.do("AVER:STAT ON;COUN 4")
    client.sweep()
    assert client.vna.sweeps[-1].averages == 1
    client.vna.time_scale = 0
    assert is_awaited(client, "TRIG:SOUR EXT;:INIT")


def test_a_zva_lacks_the_newer_commands_and_sweeps_all_channels(connect):
    client = connect("znb", identity="Rohde&Schwarz,ZVA50-4Port,0,3.60", channels=2)
    for newer in ("INIT:CONT:ALL OFF", "AVER:MODE?", "CALC:DATA:TRAC? 'Trc1',SDAT"):
        assert client.fails(newer)
    assert client.ask("INIT1:CONT OFF;:INIT2:CONT OFF;:INIT1;*WAI;:CALC:PAR:CAT?") == "'TRC1,S21'"
    assert [record.channel for record in client.vna.sweeps] == [1, 2]


def test_anritsu_holds_all_channels_and_makes_later_commands_wait(connect):
    client = connect("anritsu", channels=2)
    assert client.ask("SENS:HOLD:FUNC HOLD;:TRIG:SING;:SENS2:HOLD:FUNC?") == "HOLD"
    assert [record.finished for record in client.vna.sweeps] == [True, True]
    assert client.ask("*TRG;:SENS2:HOLD:FUNC?") == "CONT"
    assert client.fails("SENS:SWE:POINTS 11")
    assert client.fails("SOUR:POW 0")
    assert client.fails("CALC:PAR1:DATA:SDAT?")
    client.write("SENS:SWE:POIN 2;FDH2;:SENS:FREQ:DATA?")
    assert [float(client.read()) for _ in range(2)] == [10e6, 10e9]


def test_a_shockline_reads_by_trace_and_has_two_power_levels(connect):
    client = connect("anritsu", identity="ANRITSU,MS46122B,0,V2025.4.3,V2.3.20")
    assert client.trace("CALC:PAR3:DATA:SDAT?").size == 401
    assert client.fails("SOUR:POW:PORT1 -10")
    assert client.ask("SOUR:POW:PORT1 LOW;PORT1?") == "LOW"


def test_fieldfox_has_no_channels_and_loses_its_calibration_with_the_mode(connect):
    client = connect("fieldfox")
    for foreign in ("SENS1:SWE:POIN?", "AVER:STAT ON", "CALC:PAR:SEL?", "CALC:PAR:COUN 5", "INIT"):
        assert client.fails(foreign)
    assert client.fails("FORM:BORD SWAP")
    assert client.fails('INST "SA";:CALC:PAR1:DEF S21')
    assert client.ask('INST "NA";:CORR:USER?;:CORR?') == "0;1"


def test_librevna_has_its_own_syntax(connect):
    client = connect("librevna")
    for foreign in ("SYST:ERR?", "*STB?", "VNA:FREQ:STAR?", "VNA:TRAC:PARAM S11,S21"):
        assert client.fails(foreign)
    client.write("VNA:TRAC:NEW x;PARAM x S21;PARAM? x;:VNA:ACQ:RUN?;SINGLE?")
    assert [client.read() for _ in range(3)] == ["S21", "TRUE", "FALSE"]
    assert client.ask("VNA:ACQ:STOP;POINTS 3;:VNA:TRAC:DATA? x") == "EMPTY"
    client.sweep()
    assert client.ask("VNA:TRAC:TOUCHSTONE? S11 S12 S21 S22") == "# GHZ S RI R 50"
    rows = np.loadtxt(iter(client.read, ""))
    np.testing.assert_allclose(rows[:, 3] + 1j * rows[:, 4], client.vna.last_sweep.s21, atol=1e-11)
    assert "Not connected" in client.ask("DEV:DISC;*IDN?")


def test_librevna_answers_later_queries_before_a_pending_opc(connect):
    client = connect("librevna", time_scale=NEVER)
    assert client.fails("VNA:FREQ:STOP 5GHz")
    assert client.fails("VNA:ACQ:STOP;*CLS;RUN")
    client.write("VNA:ACQ:SINGLE TRUE;*OPC?;VNA:ACQ:FIN?")
    wait_until(lambda: "VNA:ACQ:FIN?" in client.vna.commands)
    client.vna.time_scale = 0
    assert [client.read(), client.read()] == ["FALSE", "1"]


def test_librevna_does_not_restart_a_sweep_that_is_under_way(connect):
    client = connect("librevna", time_scale=NEVER)
    client.do('SIM:CONN "reflect";:VNA:ACQ:SINGLE TRUE')
    client.vna.time_scale = 0
    client.ask("*OPC?")
    assert abs(client.s()[:, 1, 0]).min() > 0.5
    assert client.ask("VNA:ACQ:FIN?") == "TRUE"


@pytest.mark.parametrize("alteration", ["PAUSE S21", "TYPE S21 MAXHOLD", "DEEMB:ACT S21 TRUE"])
def test_librevna_traces_can_show_altered_data(connect, alteration):
    client = connect("librevna")
    client.prepare()
    client.do(f'VNA:TRAC:{alteration};:SIM:CONN "line"')
    client.sweep()
    error = abs(client.s() - client.vna.last_sweep.s).max(axis=0)
    assert error[1, 0] > 0.1 > error[0, 1]


def test_librevna_drops_its_client_for_a_new_one(connect, dial):
    first = connect("librevna")
    first.ask("*IDN?")
    assert dial(first.vna).ask("*OPC?") == "1"
    assert first.file.read() == b""
