"""An analysis says when its sweeps differ in what their data are."""

import json
from dataclasses import replace

import numpy as np
import pytest

import halfwave
from halfwave.core.errors import InputError
from halfwave.core.grids import align
from halfwave.core.notes import EVERYWHERE
from halfwave.core.provenance import Provenance
from halfwave.simulated_vna import Bench

FULL = Provenance(
    correction="full",
    calibration="TOSM",
    interpolated=False,
    impedance_ohm=(50, 50),
    port_extension=False,
    fixturing=False,
    power_dbm=-10,
)


def measured(*standards, raw=False):
    bench, sweeps = Bench(1, er_eff=3.4), []
    for standard in standards:
        bench.connect(standard)
        sweeps.append(replace(bench.measure(np.linspace(1e8, 6e9, 60), raw=raw), provenance=FULL))
    return sweeps


def changed(sweep, **values):
    return replace(sweep, provenance=replace(FULL, **values))


def differing(analysis):
    return [note for note in analysis.warnings if getattr(note, "code", "").endswith("_differs")]


@pytest.mark.parametrize(
    ("values", "code", "spoils"),
    [
        *(
            ({"correction": c}, "correction_differs", True)
            for c in ("raw", "factory", "partial", "doubtful")
        ),
        ({"correction": "unspecified"}, "correction_differs", False),
        ({"correction": "unknown"}, "correction_differs", False),
        ({"calibration": "TRL"}, "correction_differs", True),
        ({"impedance_ohm": (75, 75)}, "impedance_differs", True),
        ({"port_extension": True}, "port_extension_differs", True),
        ({"fixturing": True}, "fixturing_differs", True),
        ({"interpolated": True}, "interpolation_differs", False),
        ({"power_dbm": 0}, "power_differs", False),
    ],
    ids=str,
)
def test_each_difference_between_thru_and_line_is_named(values, code, spoils):
    thru, line = measured("thru", "line")
    (note,) = differing(halfwave.analyze(thru, changed(line, **values), 25e-3))
    assert (note.code, note.distrust_hz) == (code, EVERYWHERE if spoils else ())
    assert note.startswith("The thru ")
    assert ", but the line " in note
    assert ". Measure both with " in note


def test_a_partial_calibration_is_distrusted_though_both_have_it():
    thru, line = (changed(sweep, correction="partial") for sweep in measured("thru", "line"))
    notes = halfwave.analyze(thru, line, 25e-3).warnings
    (note,) = [each for each in notes if "partly calibrated" in each]
    assert (note.code, note.distrust_hz) == ("partly_calibrated", EVERYWHERE)


def test_what_is_not_known_is_no_difference():
    thru, line = measured("thru", "line")
    for provenance in (FULL, None, Provenance(correction="full")):
        assert not differing(halfwave.analyze(thru, replace(line, provenance=provenance), 25e-3))


def test_a_repeat_of_another_kind_is_set_aside_and_one_at_another_power_is_named():
    thru, line, *repeats = measured("thru", "line", "thru", "thru", "thru")
    repeats = [
        changed(repeats[0], correction="raw"),
        *(changed(r, power_dbm=0) for r in repeats[1:]),
    ]
    analysis = halfwave.analyze(thru, line, 25e-3, repeat_thrus=repeats)
    assert analysis.thru_connections == 3
    assert "Set aside repeat 1 of the thru: it is raw, but" in " ".join(analysis.warnings)
    assert [(note.code, note.distrust_hz) for note in differing(analysis)] == [
        ("power_differs", ())
    ]


@pytest.mark.parametrize(("correction", "is_lent"), [("raw", True), ("factory", False)])
def test_switch_terms_are_lent_only_to_raw_data(correction, is_lent):
    thru, line = measured("thru", "line", raw=True)
    line = replace(changed(line, correction=correction), switch_terms=None)
    analysis = halfwave.analyze(changed(thru, correction="raw"), line, 25e-3)
    assert any("has no switch terms" in note for note in analysis.warnings) == is_lent


def test_the_record_stays_with_the_sweep_and_survives_json():
    thru, line = measured("thru", "line", raw=True)
    other_grid = replace(line, frequency_hz=line.frequency_hz + 1e6, reference_ohm=(75, 75))
    derived = [
        thru.select(slice(9)),
        thru.corrected(),
        *align([thru, other_grid], interpolate=True)[0],
    ]
    assert {sweep.provenance for sweep in derived} == {FULL}
    assert Provenance.from_dict(json.loads(json.dumps(FULL.to_dict())) | {"later": 1}) == FULL
    with pytest.raises(InputError, match="one of raw"):
        Provenance(correction="on")
