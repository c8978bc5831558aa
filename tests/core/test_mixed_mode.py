import numpy as np
import pytest
import skrf

import halfwave
from halfwave.core.errors import InputError
from halfwave.core.files import read_sweep
from halfwave.core.mixed_mode import PORT_ORDERS, FourPort, mixed_mode_s, mode_sweep
from tests.core.files.forms import OPTION, F, file, random_s, rows, version_2
from tests.core.synthetic import LENGTH_M, pair, tem_gamma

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
