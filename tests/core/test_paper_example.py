"""The example that redraws the paper's experiment."""

import numpy as np
import pytest
from matplotlib.image import imread

from examples import paper_experiment


def test_the_chip_causes_the_glitches():
    careful, with_chip = paper_experiment.measure()
    excess = np.abs(with_chip.gamma_per_m.real / careful.gamma_per_m.real - 1)
    off_critical = np.abs(np.sin(careful.x.imag))
    assert excess[off_critical < 0.35].max() > 0.5 > 10 * excess[off_critical > 0.7].max()


@pytest.mark.slow
def test_the_example_fits_the_chip_and_draws_three_pictures(tmp_path, capsys):
    paper_experiment.main(tmp_path)
    assert float(capsys.readouterr().out.splitlines()[0].split()[-1]) < 1e-12
    assert [imread(path).std() > 0.05 for path in tmp_path.glob("*.png")] == [True] * 3
