import numpy as np
import pytest
import skrf

import halfwave
from halfwave.core.errors import InputError
from halfwave.core.files import read_sweep, write_touchstone
from halfwave.core.mixed_mode import PORT_ORDERS, FourPort, mixed_mode_s, mode_sweep
from tests.core.files.forms import OPTION, F, file, random_s, rows, version_2
from tests.core.synthetic import LENGTH_M, pair, says, standard, tem_gamma

GAMMA = {"differential": tem_gamma(F), "common": tem_gamma(F, 4.1, 0.02)}
ENTRIES = list(np.ndindex(4, 4))


def network(s):
    return skrf.Network(frequency=skrf.Frequency.from_f(F, unit="Hz"), s=s.copy())


def coupled(pairs=PORT_ORDERS[0], skew_s=0.0):
    """Return a thru's and a line's single-ended matrices, from each mode's own two-port."""
    ports, made = np.subtract([*pairs[0], *pairs[1]], 1), []
    for odd, even in zip(*(pair(F, gamma) for gamma in GAMMA.values()), strict=True):
        legs = np.kron(even.s, [[1, 1], [1, 1]]) / 2 + np.kron(odd.s, [[1, -1], [-1, 1]]) / 2
        late = np.exp(-2j * np.pi * np.outer(F, [0, 0, 0, skew_s]))
        s = np.empty_like(legs)
        s[:, ports[:, None], ports] = late[:, :, None] * legs * late[:, None, :]
        made.append(s)
    return made


def s4p(s, *comments):
    return file(list(comments), OPTION, rows(F, s, order=ENTRIES))


def test_the_conversion_is_scikit_rfs():
    s = random_s(0, ports=4)
    expected = network(s)
    expected.se2gmm(p=2)
    np.testing.assert_allclose(mixed_mode_s(FourPort(F, s), ((1, 2), (3, 4))), expected.s)
    for mode, port in (("differential", 0), ("common", 2)):
        sweep = mode_sweep(FourPort(F, s), mode, ((1, 2), (3, 4)))
        assert sweep.reference_ohm[0] == expected.z0[0, port]


@pytest.mark.parametrize("form", [s4p, network])
@pytest.mark.parametrize("mode", GAMMA)
@pytest.mark.parametrize("pairs", PORT_ORDERS)
def test_each_mode_has_its_gamma_in_every_port_order(pairs, mode, form):
    result = halfwave.analyze(*map(form, coupled(pairs)), LENGTH_M, mode=mode)
    np.testing.assert_allclose(result.alpha_np_per_m + 1j * result.beta_rad_per_m, GAMMA[mode])
    stated = "{},{}:{},{}".format(*pairs[0], *pairs[1])
    assert stated in " ".join(result.warnings) and "convert" not in " ".join(result.warnings)


def test_the_port_order_can_be_overruled_and_crossed_legs_are_named():
    thru, line = coupled()
    crossed = line[:, [0, 3, 2, 1]][:, :, [0, 3, 2, 1]]
    with pytest.raises(InputError, match="opposite sign"):
        halfwave.analyze(s4p(thru), s4p(crossed), LENGTH_M, mode="differential", pairs="1,3:2,4")


def test_conversion_is_distrusted_where_it_matters():
    assert len(read_sweep(s4p(coupled(skew_s=1e-12)[1]), mode="differential").warnings) == 1
    note = read_sweep(s4p(coupled(skew_s=15e-12)[1]), mode="differential").warnings[-1]
    assert note.code == "mode_conversion" and note.distrusts(F)[-1] and not note.distrusts(F)[0]


def test_files_in_mixed_mode_give_either_mode():
    line = coupled(PORT_ORDERS[1])[1]
    mixed = network(line)
    mixed.se2gmm(p=2)
    names = [f"S{'ddcc'[i]}{'ddcc'[j]}{i % 2 + 1}{j % 2 + 1}" for i, j in ENTRIES]
    header = ",".join(["f_hz", *(f"{name} {part}" for name in names for part in ("re", "im"))])
    order = "[Mixed-Mode Order] D1,2 D3,4 C1,2 C3,4"
    for data in (
        version_2(rows(F, mixed.s, order=ENTRIES), order, ports=4),
        s4p(mixed.s, f"! Measurements: {', '.join(names)}"),
        file(header, rows(F, mixed.s, order=ENTRIES, between=",")),
    ):
        for mode, ends in (("differential", slice(2)), ("common", slice(2, 4))):
            sweep = read_sweep(data, mode=mode)
            np.testing.assert_allclose(sweep.s, mixed.s[:, ends, ends], atol=1e-12)
        with pytest.raises(InputError, match="--mode differential"):
            read_sweep(data)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"mode": "odd"}, "'differential' or 'common'"),
        ({"pairs": ((1, 3), (2, 4))}, "need a mode"),
        ({"mode": "common", "pairs": ((1, 3), (2, 3))}, "four different ports"),
        ({"mode": "common", "pairs": ((1, 3), (2, 5))}, "the file's ports are"),
        ({"mode": "common", "ports": (1, 2)}, "only one of"),
        ({"mode": "common"}, "port order is unknown"),
    ],
)
def test_what_cannot_give_a_mode_is_refused(options, cause):
    with pytest.raises(InputError, match=cause):
        read_sweep(s4p(np.full((21, 4, 4), 0.25 + 0j)), **options)


WIDE_HZ = np.linspace(0.1e9, 10e9, 199)
LOW_LOSS = tem_gamma(WIDE_HZ, loss_tangent=0.002)


def behind_a_fixture(length_m, skew_rad=0.0, *, fixture_rad=0.0, at_hz=WIDE_HZ, seed=0):
    """Return a low-loss pair behind 2 dB of fixture. The skews are those at 10 GHz."""
    odd, even = (
        standard(at_hz, gamma * length_m, reflection=0.03, transmission=0.89).s
        for gamma in (tem_gamma(at_hz, loss_tangent=0.002), tem_gamma(at_hz, 3.62, 0.002))
    )
    legs = np.kron(even, [[1, 1], [1, 1]]) / 2 + np.kron(odd, [[1, -1], [-1, 1]]) / 2
    late = np.exp(-1j * np.outer(at_hz / 10e9, [0, 0, 0, skew_rad + fixture_rad]))
    noise = np.random.default_rng(seed).normal(0, 2e-5, (at_hz.size, 4, 8)).view(complex)
    return FourPort(at_hz, late[:, :, None] * legs * late[:, None, :] + noise)


def assert_bounded(result, cause):
    truth = tem_gamma(result.frequency_hz, loss_tangent=0.002).real
    error = np.abs(result.alpha_np_per_m - truth)
    spoilt = error > 0.2 * truth
    assert spoilt.any() and not result.trusted[spoilt].any()
    assert (error <= result.alpha_error_np_per_m)[spoilt].all()
    assert (result.verdict.state, result.verdict.cause) == ("critical", cause)


@pytest.mark.parametrize("case", ["plain", "thru", "band", "coarser", "interpolated", "repeats"])
def test_conversion_that_is_small_beside_the_fixtures_loss_is_bounded(case):
    at_hz = {"coarser": WIDE_HZ[::2], "interpolated": np.linspace(0.05e9, 10.1e9, 240)}
    skews = (0.25, 0) if case == "thru" else (0, 0.25)
    thru = behind_a_fixture(0, skews[0])
    line = behind_a_fixture(LENGTH_M, skews[1], at_hz=at_hz.get(case, WIDE_HZ), seed=1)
    options = {
        "band": {"band": "3GHz:10GHz"},
        "interpolated": {"interpolate": True},
        "repeats": {"repeat_lines": [behind_a_fixture(LENGTH_M, 0.24, seed=s) for s in (2, 3)]},
    }
    result = halfwave.analyze(thru, line, LENGTH_M, mode="differential", **options.get(case, {}))
    assert_bounded(result, "mode_conversion")
    assert "skew" in result.verdict.summary
    causes = ("noise", "reconnection", "standards", "length")
    parts = [getattr(result, f"alpha_error_{cause}_np_per_m") for cause in causes]
    np.testing.assert_allclose(np.linalg.norm(parts, axis=0), result.alpha_error_np_per_m)


def test_skew_that_grows_with_length_is_bounded_in_a_kit():
    lengths_m = [0.007, 0.016, LENGTH_M]
    lines = [behind_a_fixture(m, 0.25 * m / LENGTH_M, seed=1) for m in lengths_m]
    result = halfwave.analyze(behind_a_fixture(0), lines, lengths_m, mode="differential")
    assert_bounded(result, "mode_conversion")


@pytest.mark.parametrize(("skew_rad", "fixture_rad"), [(0, 0), (0.04, 0), (0, 0.25)])
def test_little_skew_and_the_fixtures_own_leave_a_pair_good(skew_rad, fixture_rad):
    thru = behind_a_fixture(0, fixture_rad=fixture_rad)
    line = behind_a_fixture(LENGTH_M, skew_rad, fixture_rad=fixture_rad, seed=1)
    result = halfwave.analyze(thru, line, LENGTH_M, mode="differential")
    assert result.verdict.state == "ok" and not says(result, "unequal power")
    good = result.trusted
    np.testing.assert_allclose(result.alpha_np_per_m[good], LOW_LOSS.real[good], rtol=0.05)


def test_a_leg_that_couples_weakly_behind_a_lossy_fixture_is_bounded():
    thru, line = (
        write_touchstone(behind_a_fixture(length_m, seed=seed))
        for seed, length_m in enumerate((0, LENGTH_M))
    )
    assert not read_sweep(line, ports=(1, 3)).warnings
    assert_bounded(halfwave.analyze(thru, line, LENGTH_M, ports=(1, 3)), "coupled_leg")
