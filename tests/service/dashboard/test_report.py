import re
from html.parser import HTMLParser

import numpy as np

from halfwave.core.plots import thinned
from halfwave.simulated_vna import Bench
from tests.service.lab import STANDARDS, measured_file

HOSTILE = "<script>alert(1)<b> $x$ {{ 7*7 }} &amp;"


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
        analysis["verdict"]["summary"],
        "measured by reconnecting",
        "has been excluded: <i>loose",
        f"{loss:#.4g}",
        thru["checksum"],
        line["checksum"],
        *analysis["warnings"],
    ):
        assert text in report.text


def test_a_small_bound_is_not_printed_as_none(lab):
    lab.fixture()
    bench = Bench(seed=1, slop=0.02, noise=1e-5)
    for standard in ("thru", "line") * 3:
        lab.upload(standard, measured_file(bench, standard))
    analysis = lab.latest()
    least = min(band["error_share"] for band in analysis["critical"])
    assert least < 0.005
    assert f"{100 * least:.2g} %" in report_of(lab, analysis).text


def test_the_report_of_swapped_files_judges_no_band_sound(lab, bench):
    lab.fixture()
    lab.upload("thru", measured_file(bench, "line"))
    lab.upload("line", measured_file(bench, "thru"))
    analysis = lab.latest()
    text = report_of(lab, analysis).text
    assert "✕ Critical" in text and analysis["implausible_reason"] in text
    assert "✓" not in text
    assert "no analysis" in lab.get("/analyses/unknown/report", 404)


def test_a_long_trace_keeps_its_peaks_and_gaps_in_print():
    x = np.geomspace(1, 10, 100_001)
    y = np.random.default_rng(0).normal(size=x.size)
    peaks, gaps = np.arange(0, x.size, 2500), np.arange(1, x.size, 5000)
    y[peaks], y[gaps] = 50 * (-1.0) ** np.arange(peaks.size), np.nan
    kept = thinned(x, y)
    assert kept.size < 2000
    assert {*peaks, *gaps} <= set(kept)
