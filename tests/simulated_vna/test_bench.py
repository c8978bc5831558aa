import numpy as np
import pytest
import skrf
from skrf.calibration import TRL
from skrf.media import DefinedGammaZ0

from halfwave.core.errors import InputError
from halfwave.simulated_vna import Bench

F = np.linspace(25e6, 10e9, 401)
C = 299_792_458


def sweep(bench, standard, f=F, **settings):
    bench.connect(standard)
    return bench.measure(f, **settings)


def gamma_error(bench, thru, line, length_m=0.025):
    """The distance of the eigenvalues of line · thru⁻¹ from the true exp(∓γℓ)."""
    ratio = line.to_network().t @ np.linalg.inv(thru.to_network().t)
    eigenvalues = np.linalg.eigvals(ratio)
    true = np.exp(-bench.true_gamma(F) * length_m)[:, None]
    return np.maximum(abs(eigenvalues - true).min(axis=1), abs(eigenvalues - 1 / true).min(axis=1))


def rms(values):
    return np.sqrt(np.mean(abs(values) ** 2))


@pytest.mark.filterwarnings("ignore:Conductor loss")
def test_the_line_matches_a_circuit_built_in_scikit_rf():
    bench = Bench(slop=0)
    bench.connect("line")
    frequency = skrf.Frequency.from_f(F, unit="Hz")
    coax = DefinedGammaZ0(frequency, z0=50, gamma=2j * np.pi * F / C)
    strip = skrf.media.MLine(
        frequency, z0_port=50, w=2.87e-3, h=1.5748e-3, t=35e-6, ep_r=4.6, tand=0.016,
        rho=1.72e-8, rough=0, diel="frequencyinvariant",
    )  # fmt: skip
    launch = (
        coax.line(40e-12 * C, "m")
        ** coax.resistor(0.2)
        ** coax.inductor(0.25e-9)
        ** coax.shunt_capacitor(0.17e-12)
    )
    expected = (launch ** strip.line(45e-3, "m") ** launch.flipped()).s
    s = bench.true_s(F)
    np.testing.assert_allclose(s[:, 0, 0], expected[:, 0, 0], atol=1e-9)
    np.testing.assert_allclose(s[:, 1, 1], expected[:, 1, 1], atol=1e-9)
    np.testing.assert_allclose(s[:, 1, 0] * s[:, 0, 1], expected[:, 1, 0] ** 2, atol=1e-9)
    assert abs(strip.z0_characteristic[40] - 50) < 1


@pytest.mark.parametrize("raw", [False, True])
def test_gamma_is_exactly_recoverable_although_s21_differs_from_s12(raw):
    bench = Bench(slop=0, noise=0)
    thru, line = sweep(bench, "thru", raw=raw), sweep(bench, "line", raw=raw)
    assert gamma_error(bench, thru, line).max() < 1e-11
    assert abs(thru.s21 - thru.s12).min() > 2e-3


def test_raw_data_is_wrong_without_its_switch_terms():
    bench = Bench(slop=0, noise=0)
    thru, line = (sweep(bench, name, raw=True) for name in ("thru", "line"))
    bare = [type(each)(F, each.s) for each in (thru, line)]
    assert gamma_error(bench, *bare).max() > 5e-3


@pytest.mark.filterwarnings("ignore:No switch terms")
def test_a_trl_calibration_recovers_the_device():
    f = np.linspace(0.5e9, 2.5e9, 21)
    bench = Bench(slop=0, noise=0)
    thru, reflect, line, dut = (
        sweep(bench, name, f, raw=True).to_network() for name in ("thru", "reflect", "line", "dut")
    )
    found = TRL([thru, reflect, line], ideals=[None, -1, None]).apply_cal(dut)
    np.testing.assert_allclose(found.s, bench.true_device_s(f), atol=1e-6)


@pytest.mark.parametrize(
    ("settings", "expected"),
    [
        ({}, 1e-4),
        ({"if_bandwidth_hz": 300}, 1e-5),
        ({"averages": 16}, 2.5e-5),
        ({"power_dbm": -30}, 1e-3),
    ],
)
def test_noise_follows_the_settings(settings, expected):
    bench = Bench()
    noise = bench.measure(F, **settings).s - bench.true_s(F)
    assert rms(noise) == pytest.approx(expected, rel=0.05)


def test_a_seed_fixes_the_data_and_extra_sweeps_leave_the_connections_alone():
    one, same, busy, other = Bench(3, drift=1), Bench(3, drift=1), Bench(3), Bench(4, drift=1)
    first = sweep(one, "line").checksum()
    assert first == sweep(same, "line").checksum() != sweep(other, "line").checksum()
    assert one.measure(F).checksum() != first
    busy.measure(F)
    busy.connect("line")
    assert busy.now().launches == one.now().launches


def test_reconnections_scatter_in_proportion_to_the_slop():
    bench = Bench(slop=2)
    launches = []
    for _ in range(500):
        bench.connect("thru")
        launches += [launch[:4] for launch in bench.now().launches]
    np.testing.assert_allclose(np.mean(launches, axis=0), [40e-12, 0.2, 0.25e-9, 0.17e-12], 0.03)
    np.testing.assert_allclose(np.std(launches, axis=0), [0.2e-12, 0.06, 16e-12, 8e-15], 0.1)


@pytest.mark.parametrize("cause", ["chip", "launch_spread"])
def test_a_fixture_error_hurts_alpha_most_at_half_a_wavelength(cause):
    bench = Bench(1, slop=0, noise=0, launch_spread=5 * (cause == "launch_spread"))
    thru = sweep(bench, "thru")
    bench.chip = cause == "chip"
    line = sweep(bench, "line")
    roots = np.linalg.eigvals(line.to_network().t @ np.linalg.inv(thru.to_network().t))
    x = bench.true_gamma(F) * 0.025
    error = abs(abs(np.log(abs(roots[:, 0]))) - x.real)
    assert abs(np.sin(x.imag[error.argmax()])) < np.sin(np.radians(20))
    assert error.max() > 10 * np.median(error)
    assert sweep(bench, "line").checksum() == line.checksum()


def test_drift_builds_up_over_sweeps():
    bench = Bench(noise=0, drift=10)
    s21 = np.array([bench.measure(F[-1:]).s21[0] for _ in range(600)])
    assert 0 < 3 * rms(s21[1:] - s21[:-1]) < rms(s21[100:] - s21[:-100]) < 1e-2


def test_any_kit_on_a_line_without_dispersion():
    bench = Bench(lengths_m={"T": 1e-3, "L": 8e-3}, er_eff=4, loss_tangent=0, slop=0, noise=0)
    np.testing.assert_allclose(bench.true_gamma(F), 4j * np.pi * F / C)
    assert gamma_error(bench, sweep(bench, "T"), sweep(bench, "L"), 7e-3).max() < 1e-11


@pytest.mark.parametrize(
    ("misuse", "cause"),
    [
        (lambda: Bench().connect("open"), "no 'open'"),
        (lambda: Bench(-1), "seed"),
        (lambda: Bench(slop=float("nan")), "slop"),
        (lambda: Bench(lengths_m={"reflect": 0}), "reflect"),
        (lambda: Bench(lengths_m={"line": -1}), "length of line"),
        (lambda: Bench().measure([0, 1e9]), "above 0 Hz"),
        (lambda: Bench().measure(F, averages=0), "0 averages"),
    ],
)
def test_bad_input_is_named(misuse, cause):
    with pytest.raises(InputError, match=cause):
        misuse()


@pytest.mark.parametrize(
    ("wear", "loss_np", "phase_rad", "reflection"),
    [
        # At 1 GHz, from two matched launches: a series Z changes S21 and S11 by Z/100 Ω each.
        ("cable", 0, 2 * np.pi * 1e9 * 0.3e-12 * np.sqrt(2), 0),
        ("placement", 0, 2 * np.pi * 1e9 * 0.3e-12 * np.sqrt(2), 0),
        ("impedance", 0, 0, 2 * np.pi * 1e9 * 16e-12 / 100 * np.sqrt(2)),
        ("gap", 0, *[2 * np.pi * 1e9 * 12e-12 / 100 * np.sqrt(2)] * 2),
        ("contact", 0.15 / 100 * np.sqrt(2 - 4 / np.pi), 0, 0.15 / 100 * np.sqrt(2 - 4 / np.pi)),
    ],
)
def test_each_way_of_wear_changes_what_it_should(wear, loss_np, phase_rad, reflection):
    matched = (40e-12, 0, 50e-12, 20e-15)
    bench = Bench(slop=1, noise=0, er_eff=1, loss_tangent=0, wear=wear, launch=matched)
    s = np.array([sweep(bench, "thru", [1e9]).s[0] for _ in range(600)])
    change = np.log(s[:, 1, 0])
    found = np.std(change.real), np.std(change.imag), np.std(s[:, 0, 0])
    np.testing.assert_allclose(found, (loss_np, phase_rad, reflection), rtol=0.1, atol=3e-5)
