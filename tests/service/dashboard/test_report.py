import re
from html.parser import HTMLParser

import numpy as np
import pytest

from halfwave.core.plots import thinned
from halfwave.service.report.verdict import verdict
from halfwave.simulated_vna import Bench
from tests.service.lab import STANDARDS, measured_file

HOSTILE = "<script>alert(1)<b> $x$ {{ 7*7 }} &amp;"


def band(frequency_hz=3.2e9, **figures):
    sound = {"exceeded": False, "glitch": False, "repeatability": 0.001, "budget": 0.01}
    return sound | {"frequency_hz": frequency_hz, "covered_by": None} | figures


def summary(*bands, **fields):
    return {"plausible": True, "repeatability_source": "measured", "critical": list(bands)} | fields


UNJUDGED = band(6.4e9, exceeded=None, glitch=None, repeatability=None, budget=None)
VERDICTS = [
    (summary(band()), "ok"),
    (summary(band(glitch=None), repeatability_source="inferred"), "ok"),
    (summary(), "neutral"),
    (summary(band(repeatability=0.005)), "warning"),
    (summary(band(exceeded=True, budget=0, covered_by="long")), "warning"),
    (summary(band(), UNJUDGED), "unknown"),
    (summary(band(glitch=True), UNJUDGED), "critical"),
    (summary(*(band(n * 0.3333e9, exceeded=True) for n in range(7, 0, -1))), "critical"),
    (summary(band(), plausible=False, implausible_reason="It gains."), "critical"),
]


class Document(HTMLParser):
    def __init__(self, html):
        super().__init__()
        self.tags, self.addresses, self.text = set(), [], ""
        self.feed(html)

    def handle_starttag(self, tag, attrs):
        self.tags.add(tag)
        self.addresses += [value for name, value in attrs if name.endswith(("href", "src"))]

    def handle_data(self, data):
        self.text += data


def report_of(lab, analysis):
    response = lab.get(f"/analyses/{analysis['id']}/report")
    assert response.headers["content-type"] == "text/html; charset=utf-8"
    assert response.headers["content-security-policy"].startswith("default-src 'none'")
    assert not re.search(r"url\((?!#)|@import", response.text)
    return Document(response.text)


@pytest.mark.parametrize(("analysis", "tone"), VERDICTS)
def test_only_judged_bands_with_margin_make_a_good_verdict(analysis, tone):
    assert verdict(analysis).tone == tone


def test_a_report_is_self_contained_and_keeps_names_as_text(lab):
    lab.fixture(standards=[STANDARDS[0], STANDARDS[1] | {"name": HOSTILE}])
    bench = Bench(seed=1, slop=10)
    for _ in range(3):
        thru = lab.upload("thru", measured_file(bench, "thru"), filename=HOSTILE)
        line = lab.upload(HOSTILE, measured_file(bench, "line"))
    analysis = lab.latest()
    lab.call("PUT", f"/sweeps/{line['id']}/exclusion", 200, json={"reason": "<i>loose"})

    report = report_of(lab, analysis)
    assert {"svg", "table"} <= report.tags and not {"script", "i"} & report.tags
    assert all(address.startswith(("#", "data:")) for address in report.addresses)
    loss = lab.get(f"/analyses/{analysis['id']}/loss")["points"][0]["loss_db_per_m"]
    for text in (
        HOSTILE,
        "Do not trust the loss near",
        "measured by reconnecting",
        "has been excluded: <i>loose",
        f"{loss:#.4g}",
        thru["checksum"],
        line["checksum"],
        *analysis["warnings"],
    ):
        assert text in report.text


def test_the_report_of_swapped_files_judges_no_band_sound(lab, bench):
    lab.fixture()
    lab.upload("thru", measured_file(bench, "line"))
    lab.upload("line", measured_file(bench, "thru"))
    analysis = lab.latest()
    text = report_of(lab, analysis).text
    assert "This cannot be a real line" in text and analysis["implausible_reason"] in text
    assert "Within budget" not in text
    assert "no analysis" in lab.get("/analyses/unknown/report", 404)


def test_a_long_trace_keeps_its_peaks_and_gaps_in_print():
    x = np.geomspace(1, 10, 100_001)
    y = np.random.default_rng(0).normal(size=x.size)
    peaks, gaps = np.arange(0, x.size, 2500), np.arange(1, x.size, 5000)
    y[peaks], y[gaps] = 50 * (-1.0) ** np.arange(peaks.size), np.nan
    kept = thinned(x, y)
    assert kept.size < 2000
    assert {*peaks, *gaps} <= set(kept)
