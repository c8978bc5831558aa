import numpy as np
import pytest
import skrf
from skrf.calibration.calibration import terminate

from halfwave.core.errors import InputError
from halfwave.core.sweep import Sweep, SwitchTerms, as_sweep

FREQUENCY_HZ = np.linspace(1e9, 2e9, 5)


def random_complex(seed, *shape):
    rng = np.random.default_rng(seed)
    return 0.4 * (rng.normal(size=shape) + 1j * rng.normal(size=shape))


def test_switch_terms_that_scikit_rf_puts_in_come_out_again():
    true = Sweep(FREQUENCY_HZ, random_complex(0, 5, 2, 2)).to_network()
    forward, reverse = (
        skrf.Network(frequency=true.frequency, s=random_complex(seed, 5)) for seed in (1, 2)
    )
    raw = terminate(true, forward, reverse)
    terms = SwitchTerms(forward.s[:, 0, 0], reverse.s[:, 0, 0])
    corrected = Sweep(FREQUENCY_HZ, raw.s, switch_terms=terms).corrected()
    np.testing.assert_allclose(corrected.s, true.s, atol=1e-13)


def test_a_sweep_does_not_follow_the_array_it_was_made_from():
    s = random_complex(0, 5, 2, 2)
    sweep = Sweep(FREQUENCY_HZ, s)
    checksum = sweep.checksum()
    s[0] = 0
    assert sweep.checksum() == checksum != Sweep(FREQUENCY_HZ, s).checksum()
    with pytest.raises(ValueError, match="read-only"):
        sweep.s[0] = 0


def test_a_network_keeps_its_port_references():
    sweep = Sweep(FREQUENCY_HZ[:2], random_complex(0, 2, 2, 2), (50, 75))
    again = as_sweep(sweep.to_network())
    assert again.reference_ohm == (50, 75)
    assert again.checksum() == sweep.checksum()


@pytest.mark.parametrize(
    ("frequency_hz", "shape", "cause"),
    [
        ([], (0, 2, 2), "at least one"),
        ([2, 1], (2, 2, 2), "must rise"),
        ([1, np.nan], (2, 2, 2), "finite"),
        ([1, 2], (2, 1, 1), "two-port"),
    ],
)
def test_a_malformed_sweep_is_refused(frequency_hz, shape, cause):
    with pytest.raises(InputError, match=cause):
        Sweep(frequency_hz, np.ones(shape))
