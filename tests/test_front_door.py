"""`import halfwave`: its names, their examples, and results that show themselves."""

import doctest
import pickle
import shutil
import subprocess
import sys
from importlib.metadata import version
from pathlib import Path

import matplotlib
import numpy as np
import pytest
from matplotlib import pyplot

import halfwave
from halfwave.core.errors import InputError
from halfwave.drivers import RestoreError
from halfwave.service.client import ApiError, WaitTimeoutError

SAMPLES = Path(__file__).parent / "core/samples"
THRU, LINE = SAMPLES / "thru.s2p", SAMPLES / "line.s2p"
GRID_HZ = np.linspace(0.1e9, 10e9, 401)


@pytest.fixture(autouse=True)
def no_display():
    matplotlib.use("agg")
    yield
    pyplot.close("all")


def measured(bench, *standards):
    return [(bench.connect(standard), bench.measure(GRID_HZ))[1] for standard in standards]


@pytest.mark.parametrize("name", halfwave.__all__)
def test_each_name_has_an_example_that_runs(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("HALFWAVE_DATABASE_URL", raising=False)
    for sample in (THRU, LINE):
        shutil.copy(sample, tmp_path)
    text = getattr(halfwave, name).__doc__
    example = doctest.DocTestParser().get_doctest(text, {}, name, None, None)
    failed, attempted = doctest.DocTestRunner().run(example)
    assert attempted > 1
    assert not failed


def test_importing_loads_nothing_and_analysing_loads_no_server():
    script = (
        "import sys, halfwave\n"
        "assert 'numpy' not in sys.modules\n"
        f"halfwave.analyze({str(THRU)!r}, {str(LINE)!r}, '25mm')\n"
        "assert not {'fastapi', 'sqlalchemy', 'pyvisa', 'matplotlib'} & set(sys.modules)\n"
    )
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, timeout=120)
    assert done.returncode == 0, done.stderr
    assert halfwave.__version__ == version("halfwave")
    with pytest.raises(AttributeError):
        _ = halfwave.analyse


def test_analyze_takes_a_sweep_and_a_length_in_any_form():
    expected = halfwave.analyze(str(THRU), str(LINE), "25mm").gamma_per_m
    thru, line = halfwave.read_sweep(THRU), halfwave.read_sweep(LINE)
    for given in (
        (THRU, LINE, "2.5 cm"),
        (THRU.read_bytes(), line, 0.025),
        (thru.to_network(), [line.to_network()], ["25mm"]),
    ):
        np.testing.assert_array_equal(halfwave.analyze(*given).gamma_per_m, expected)
    part = halfwave.analyze(THRU, LINE, "26mm", thru_length="1mm", band=("2GHz", 5e9))
    np.testing.assert_array_equal(part.frequency_hz, thru.frequency_hz[6:18])
    np.testing.assert_allclose(part.gamma_per_m, expected[6:18])


def test_analyze_takes_a_kit_and_gives_each_repeat_to_its_line():
    bench = halfwave.Bench(seed=3, lengths_m={"thru": 0, "a": 0.007, "b": 0.025})
    thru, a, b, again = measured(bench, "thru", "a", "b", "b")
    kit = halfwave.analyze(thru, [a, b], ["7mm", "25mm"], repeat_lines=[again])
    assert [(s.name, s.connections) for s in kit.standards[1:]] == [("7 mm", 1), ("25 mm", 2)]
    np.testing.assert_allclose(kit.gamma_per_m[40:], bench.true_gamma(GRID_HZ)[40:], rtol=2e-3)


@pytest.mark.parametrize(
    ("given", "cause"),
    [
        ((THRU, LINE, "25"), "needs a unit"),
        ((THRU, LINE, 25), "lengths and their unit"),
        ((THRU, LINE, None), "length of the line"),
        ((THRU, [LINE, LINE], "25mm"), "one length for each"),
        ((LINE, THRU, "25mm"), "swapped"),
        ((THRU, "nowhere.s2p", "25mm"), "nowhere.s2p"),
        ((THRU, 3, "25mm"), "not int"),
    ],
)
def test_analyze_names_what_is_wrong(given, cause):
    with pytest.raises(InputError, match=cause):
        halfwave.analyze(*given)


def results():
    thru, line, reflect, dut = measured(halfwave.Bench(), "thru", "line", "reflect", "dut")
    analysis = halfwave.analyze(thru, line, "25mm")
    standard = halfwave.LineStandard("line", line.select(slice(None, None, 10)), 0.025)
    conditions = halfwave.Conditions(band_hz=(1e9, 10e9), er_eff=3.4, repeatability=0.01)
    return (
        analysis,
        halfwave.loss_report(analysis),
        halfwave.plan_kit(conditions),
        halfwave.calibrate(thru, [standard], reflect).deembed(dut),
    )


def assert_shows_itself(result):
    assert 40 < len(repr(result)) < 700
    assert str(result) == repr(result)
    assert "<table>" in result._repr_html_()
    figure = result.plot("a $title$")
    assert figure.number in pyplot.get_fignums()
    assert any(np.isfinite(line.get_ydata()).sum() > 5 for line in figure.axes[0].lines)


def test_a_result_has_a_short_repr_a_table_and_a_plot():
    for result in results():
        assert_shows_itself(result)


def test_a_loss_reports_plot_has_the_bound_of_each_point():
    report = halfwave.loss_report(halfwave.analyze(THRU, LINE, "25mm"), [1e9, 5e9])
    (bars,) = report.plot().axes[0].collections
    half_widths = [np.ptp(segment[:, 1]) / 2 for segment in bars.get_segments()]
    assert half_widths == pytest.approx([p.loss_smooth_error_db_per_m for p in report.points])


def test_the_clients_results_do_too(tmp_path):
    settings = halfwave.Settings(port=0, data_dir=tmp_path, database_url=None)
    kinds = {"thru": "thru", "line": "line", "reflect": "reflect", "dut": "device"}
    standards = [
        {"name": name, "kind": kind, "length_m": 0.025 * (kind == "line")}
        for name, kind in kinds.items()
    ]
    with halfwave.Service(settings) as service, halfwave.Client(service.url) as lab:
        lab.create_fixture("kit", standards)
        for name, sweep in zip(kinds, measured(halfwave.Bench(), *kinds), strict=True):
            last = lab.upload("kit", name, sweep.select(slice(None, None, 10)))
        analysis = lab.analysis("kit")
        for result in (analysis, lab.loss(analysis.id), lab.plan("kit"), lab.deembed(last.id)):
            assert_shows_itself(result)


def test_a_users_text_stays_text_in_a_notebook():
    thru, line = halfwave.read_sweep(THRU), halfwave.read_sweep(LINE)
    marked = halfwave.Sweep(line.frequency_hz, line.s, warnings=("<script>",))
    html = halfwave.analyze(thru, marked, "25mm")._repr_html_()
    assert "&lt;script&gt;" in html
    assert "<script>" not in html


def test_errors_cross_between_processes():
    restoring = RestoreError("left changed")
    restoring.sweep = halfwave.read_sweep(LINE)
    for error in (ApiError("no", 404), WaitTimeoutError("slow", {"id": "j"}), restoring):
        copy = pickle.loads(pickle.dumps(error))
        assert (type(copy), str(copy)) == (type(error), str(error))
        assert repr(vars(copy)) == repr(vars(error))
