import numpy as np
import pytest

from halfwave.core.analysis import AnalysisSettings, analyze
from halfwave.core.errors import InputError
from halfwave.core.study import Repeats, study
from halfwave.simulated_vna import Bench

FREQUENCY_HZ = np.linspace(0.05e9, 10e9, 201)
COVERAGE = 2 * np.sqrt(2)


def repeats(bench, name, sweeps):
    """Connect a standard once for each entry of `sweeps`, and sweep it that often."""
    connections = []
    for count in sweeps:
        bench.connect(name)
        connections.append([bench.measure(FREQUENCY_HZ) for _ in range(count)])
    return Repeats(name, bench.lengths_m[name], connections)


def studied(bench, sweeps=(2,) * 5, **options):
    return study(repeats(bench, "thru", sweeps), [repeats(bench, "line", sweeps)], **options)


def inside(band):
    return (band.low_hz <= FREQUENCY_HZ) & (band.high_hz >= FREQUENCY_HZ)


def true_variances(seed, slop, noise, connections):
    """Return those of noise, from its formula, and of these very connections without noise."""
    bench, noises, spreads = Bench(seed, slop=slop), [], []
    for name in ("thru", "line"):
        s = np.array(
            [bench.connect(name) or bench.true_s(FREQUENCY_HZ) for _ in range(connections)]
        )
        s21, s12 = s[:, :, 1, 0], s[:, :, 0, 1]
        noises.append(noise**2 / 4 * (abs(s21[0]) ** -2 + abs(s12[0]) ** -2))
        spreads.append(np.var(-(np.log(s21 / s21[0]) + np.log(s12 / s12[0])) / 2, axis=0, ddof=1))
    return np.mean(noises, axis=0), np.mean(spreads, axis=0)


@pytest.mark.parametrize(
    ("slop", "noise", "sweeps"),
    [(1, 1e-4, (2,) * 12), (0.3, 1e-3, (3,) * 30), (0.3, 1e-3, (1, 5) * 15)],
)
def test_noise_and_reconnection_are_those_of_the_bench(slop, noise, sweeps):
    found = studied(Bench(3, slop=slop, noise=noise), sweeps)
    true_noise, true_reconnection = true_variances(3, slop, noise, len(sweeps))
    assert [band.order for band in found.critical] == [1, 2, 3]
    for band in found.critical:
        points = inside(band)
        assert band.noise == pytest.approx(COVERAGE * true_noise[points].mean() ** 0.5, rel=0.08)
        expected = COVERAGE * true_reconnection[points].mean() ** 0.5
        assert band.reconnection == pytest.approx(expected, rel=0.08)


def test_noise_is_not_mistaken_for_reconnection():
    found = studied(Bench(1, slop=0, noise=1e-3), (2,) * 10)
    assert all(spread.reconnection < 0.25 * spread.noise for spread in found.standards)
    assert any("no more than noise" in warning for warning in found.warnings)
    drowned = studied(Bench(1, slop=0, noise=3e-2))
    assert drowned.exceeded
    assert any("noise outweighs reconnection" in warning for warning in drowned.warnings)


@pytest.mark.parametrize(("slop", "exceeded"), [(0.1, False), (10, True)])
def test_each_band_is_judged_as_an_analysis_of_the_first_sweeps_would(slop, exceeded):
    bench = Bench(2, slop=slop)
    thru, line = (repeats(bench, name, (2,) * 5) for name in ("thru", "line"))
    found = study(thru, [line])
    thrus, lines = ([made[0] for made in each.connections[::-1]] for each in (thru, line))
    analysis = analyze(thrus[0], lines[0], 0.025, repeat_thrus=thrus[1:], repeat_lines=lines[1:])
    assert found.exceeded is exceeded
    for band, same in zip(found.critical, analysis.critical, strict=True):
        assert (band.repeatability, band.budget) == pytest.approx((same.repeatability, same.budget))
        assert band.exceeded == (band.repeatability > band.budget)


def test_a_narrow_pass_on_few_connections_is_called_one():
    found = studied(Bench(2, slop=1), (2, 2))
    assert found.exceeded is False
    assert any("95 % confidence" in warning for warning in found.warnings)


def test_what_cannot_be_judged_is_unknown_and_not_healthy():
    bench = Bench(1)
    thru, line = (repeats(bench, name, (1, 1, 1)) for name in ("thru", "line"))
    single = study(thru, [line])
    assert single.exceeded is False
    assert {(band.noise, band.reconnection) for band in single.critical} == {(None, None)}
    swapped = Repeats("thru", 0, line.connections), [Repeats("line", 0.025, thru.connections)]
    for found, why in [
        (study(thru, []), "takes the thru and a line"),
        (studied(bench, (3,)), "connected twice"),
        (study(*swapped), "not judged"),
    ]:
        assert (found.exceeded, found.critical) == (None, ())
        assert why in " ".join(found.warnings)
    with pytest.raises(InputError, match="needs a connection"):
        study(Repeats("thru", 0, [[]]), [])


def test_several_lines_a_band_limit_and_a_changed_grid():
    bench = Bench(1, lengths_m={"thru": 0, "short": 0.015, "long": 0.04})
    thru, *lines = (repeats(bench, name, (2,) * 4) for name in bench.lengths_m)
    thru.connections[0][1] = thru.connections[0][1].select(slice(50))
    found = study(thru, lines, settings=AnalysisSettings(band_hz=(1e9, 7e9)))
    assert [band.line for band in found.critical] == ["short", "long", "long", "long"]
    assert all(band.reconnection > 0 and band.exceeded is False for band in found.critical)
    assert any("lack frequencies" in warning for warning in found.warnings)
