"""Other people's drivers, unmodified, must read the bench's data from the simulator."""

import numpy as np
import pytest
import skrf
from skrf.vi.vna import ValuesFormat
from skrf.vi.vna.cmt.cobalt import Cobalt
from skrf.vi.vna.keysight import PNA, FieldFox
from skrf.vi.vna.rohde_schwarz import ZNA, ZVA

from tests.simulated_vna.scpi_client import DEADLINE_S

BAND = skrf.Frequency(1, 5, 101, unit="GHz")
LINES = {"read_termination": "\n", "write_termination": "\n"}
PYMEASURE = {"visa_library": "@py", "timeout": DEADLINE_S * 1000}


@pytest.fixture
def with_line(simulate):
    def start(model, **options):
        vna = simulate(model, **options)
        vna.bench.connect("line")
        return vna

    return start


@pytest.fixture
def scikit_rf(cleanup):
    def open_client(driver, vna):
        client = driver(vna.resource)
        cleanup.callback(client._resource.close)
        client.timeout = DEADLINE_S * 1000
        return client

    return open_client


def assert_reads(vna, found, row=slice(None), column=slice(None), frequency_hz=BAND.f):
    truth = vna.bench.true_s(frequency_hz)[:, row, column]
    np.testing.assert_allclose(found, truth, rtol=0, atol=6e-4)
    assert vna.sweeps[-1].finished
    assert vna.refused == []


def test_scikit_rf_pna(with_line, scikit_rf):
    vna = with_line("pna")
    client = scikit_rf(PNA, vna)
    client.ch1.frequency = BAND
    client.ch1.create_measurement("mine", "S21")
    assert_reads(vna, client.ch1.get_measurement("mine").s[:, 0, 0], 1, 0)
    # This client takes Keysight's 11, 21, 12, 22 for 11, 12, 21, 22.
    assert_reads(vna, client.ch1.get_snp_network((1, 2)).s.transpose(0, 2, 1))


@pytest.mark.parametrize(
    ("driver", "identity"),
    [(ZNA, "Rohde-Schwarz,ZNA26-2Port,0,2.20"), (ZVA, "Rohde&Schwarz,ZVA50-2Port,0,3.60")],
)
def test_scikit_rf_rohde_schwarz(with_line, scikit_rf, driver, identity):
    vna = with_line("znb", identity=identity)
    client = scikit_rf(driver, vna)
    client.ch1.frequency = BAND
    network = client.ch1.get_snp_network()
    assert_reads(vna, network.s)
    np.testing.assert_array_equal(network.f, BAND.f)


@pytest.mark.parametrize("encoding", [ValuesFormat.ASCII, ValuesFormat.BINARY_64])
def test_scikit_rf_copper_mountain(with_line, scikit_rf, encoding):
    vna = with_line("cmt")
    client = scikit_rf(Cobalt, vna)
    client.query_format = encoding
    client.ch1.frequency = BAND
    client.wait_for_complete()
    before = vna.snapshot()
    network = client.ch1.get_snp_network()
    assert_reads(vna, network.s)
    np.testing.assert_allclose(network.s, vna.last_sweep.s, rtol=0, atol=1e-11)
    assert vna.snapshot() == before


def test_scikit_rf_fieldfox(with_line, scikit_rf):
    vna = with_line("fieldfox")
    client = scikit_rf(FieldFox, vna)
    client.query_format = ValuesFormat.BINARY_64
    client.frequency = BAND
    assert_reads(vna, client.get_snp_network().s)


@pytest.mark.slow
def test_qcodes_pna(with_line, cleanup):
    from qcodes.instrument_drivers.Keysight import KeysightN5222B

    vna = with_line("pna")
    client = KeysightN5222B("pna", vna.resource, visalib="@py", timeout=DEADLINE_S)
    cleanup.callback(client.close)
    client.start(1e9)
    client.stop(5e9)
    client.points(101)
    client.averages_enabled(True)
    client.averages(3)
    client.trace("S12")
    assert_reads(vna, client.polar(), 0, 1, client.frequency_axis())
    assert vna.sweeps[-1].averages == 3
    decibels = client.magnitude()
    np.testing.assert_allclose(
        decibels, 20 * np.log10(abs(vna.bench.true_s(BAND.f)[:, 0, 1])), atol=0.01
    )


@pytest.mark.slow
def test_qcodes_copper_mountain(with_line, cleanup):
    from qcodes.instrument_drivers.CopperMountain import CopperMountainM5180

    vna = with_line("cmt")
    client = CopperMountainM5180("cmt", vna.resource, visalib="@py", timeout=DEADLINE_S)
    cleanup.callback(client.close)
    client.trigger_source("bus")
    frequency_hz, *columns = client.get_s_parameters()
    s = 10 ** (np.array(columns[::2]) / 20) * np.exp(1j * np.array(columns[1::2]))
    assert_reads(vna, s.T.reshape(-1, 2, 2), frequency_hz=frequency_hz)


@pytest.mark.slow
def test_pymeasure_pna(with_line, cleanup):
    from pymeasure.instruments.keysight import KeysightPNA

    vna = with_line("pna")
    vna.operate("CALC:PAR:EXT 'through','S21'")
    client = KeysightPNA(vna.resource, **PYMEASURE)
    cleanup.callback(client.adapter.close)
    channel = client.channels[1]
    channel.single()
    assert int(client.complete) == 1
    trace = channel.traces[2]
    assert trace.parameter == "S21"
    assert_reads(vna, trace.y_data_complex @ [1, 1j], 1, 0, trace.x_data)


@pytest.mark.slow
def test_pymeasure_ena(with_line, cleanup):
    from pymeasure.instruments.agilent import AgilentE5062A

    vna = with_line("ena")
    client = AgilentE5062A(vna.resource, **PYMEASURE, **LINES)
    cleanup.callback(client.adapter.close)
    channel = client.ch_1
    channel.start_frequency, channel.stop_frequency, channel.scan_points = 1e9, 3e9, 51
    channel.visible_traces = 2
    channel.traces[2].parameter = "S12"
    channel.traces[2].activate()
    channel.trace_format = "POL"
    client.trigger_source = "BUS"
    channel.trigger_continuous = False
    channel.trigger_initiate()
    client.trigger_single()
    client.wait_for_complete()
    real, imaginary = channel.data
    np.testing.assert_array_equal(channel.frequencies, np.linspace(1e9, 3e9, 51))
    assert_reads(vna, real + 1j * imaginary, 0, 1, channel.frequencies)
    assert client.pop_err() == (0, "No error")


@pytest.mark.filterwarnings("ignore:It is not known whether")
@pytest.mark.slow
def test_pymeasure_anritsu(with_line, cleanup):
    from pymeasure.instruments.anritsu import AnritsuMS4647B

    vna = with_line("anritsu")
    found = dict.fromkeys(("active_channels", "installed_ports", "traces_per_channel"), "auto")
    client = AnritsuMS4647B(vna.resource, **found, visa_library="@py", **LINES)
    cleanup.callback(client.adapter.close)
    channel = client.ch_1
    channel.frequency_start, channel.frequency_stop, channel.number_of_points = 1e9, 5e9, 101
    channel.bandwidth = 10e3
    channel.hold_function = "HOLD"
    channel.tr_1.measurement_parameter = "S21"
    client.datablock_numeric_format = "8byte"
    client.trigger_single()
    channel.tr_1.activate()
    values = client.adapter.connection.query_binary_values("CALC1:DATA:SDAT?", "d")
    assert_reads(vna, np.array(values).view(complex), 1, 0)
    assert (channel.bandwidth, channel.hold_function) == (10e3, "HOLD")
    assert client.check_errors() == []
