from halfwave.service.jobs.staleness import check_all
from halfwave.service.pipeline import overview
from tests.service.lab import eventually
from tests.service.managing import (
    KIT,
    ON_THE_BENCH,
    active_schedules,
    add_everything,
    add_kit,
    job_states,
    measured,
    open_places,
)


def listed(lab, **query):
    return [fixture["name"] for fixture in lab.get("/overview", **query)["items"]]


def test_a_retired_fixture_is_silent_and_comes_back_as_it_was(lab, database):
    sweeps = add_everything(lab)
    alerts, analysis = open_places(lab), lab.latest("zkit")
    assert lab.patch(KIT, retired=True)["retired_at"] == lab.patch(KIT, retired=True)["retired_at"]
    assert (listed(lab), listed(lab, retired=True)) == (["other"], ["zkit"])
    ended = lab.alerts(state="resolved", fixture="zkit")
    assert sum(alert["resolution"] == "The fixture was retired." for alert in ended) == len(alerts)
    assert job_states(lab) == {"capture": "cancelled", "run": "cancelled"}
    assert "zkit" not in lab.http.get("/metrics").text
    assert (lab.latest("zkit"), len(lab.sweeps("zkit"))) == (analysis, 3)

    for refusal in (
        lab.upload("zthru", measured("zthru", 2), 409, fixture="zkit"),
        lab.post("/captures", 409, standard="zthru", **ON_THE_BENCH),
        lab.post("/runs", 409, **ON_THE_BENCH),
        lab.post("/schedules", 409, name="new", every_s=60, **ON_THE_BENCH),
        lab.patch("/schedules/all", every_s=60)["problem"],
    ):
        assert "halfwave retire fixture zkit --undo" in refusal
    lab.patch(KIT, threshold=1.5, rules={"stale": {"expected_every_s": 0.1, "grace_s": 0}})
    lab.call("PUT", f"/sweeps/{sweeps['zshort']}/exclusion", 200, json={"reason": "loose"})
    lab.call("DELETE", f"/sweeps/{sweeps['zshort']}/exclusion", 200)
    lab.patch("/fixtures/other", rules={"stale": {"expected_every_s": 0.1, "grace_s": 0}})
    eventually(lambda: check_all(database) or lab.alerts("stale", fixture="other"))
    assert (open_places(lab), active_schedules(lab)) == ([], set())

    lab.patch(KIT, retired=False, threshold=2, rules={"stale": {"expected_every_s": None}})
    assert open_places(lab) == alerts
    assert (listed(lab), active_schedules(lab)) == (["zkit", "other"], {"all", "one"})
    lab.upload("zthru", measured("zthru", 2), fixture="zkit")


def test_a_retired_line_leaves_the_fixture_as_if_it_had_never_had_it(lab):
    add_everything(lab)
    add_kit(lab, "without", ("zthru", "zshort"))
    alerts, together = open_places(lab), lab.latest("zkit")
    fixture = lab.patch(f"{KIT}/standards/zlong", retired=True)
    assert [standard["retired"] for standard in fixture["standards"]] == [False, False, True]
    assert open_places(lab) == open_places(lab, "without") != alerts
    assert lab.latest("zkit")["alpha_np_per_m"] == lab.latest("without")["alpha_np_per_m"]
    assert (active_schedules(lab), lab.get("/schedules/all")["problem"]) == ({"all"}, None)
    assert job_states(lab) == {"capture": "cancelled", "run": "cancelled"}
    assert "standard zkit zlong --undo" in lab.upload("zlong", measured("zlong", 2), 409, "zkit")
    assert "retired" in lab.get(f"{KIT}/analyses/latest", 404, line="zlong")
    lab.post("/runs", 409, standards=["zthru", "zlong"], **ON_THE_BENCH)
    assert lab.post("/runs", 202, **ON_THE_BENCH)["request"]["standards"] == ["zthru", "zshort"]
    assert "the thru" in lab.patch(f"{KIT}/standards/zthru", 409, retired=True)
    assert "last line" in lab.patch(f"{KIT}/standards/zshort", 409, retired=True)
    assert lab.fixture("copy", fixture["standards"])["standards"] == fixture["standards"]

    lab.patch(f"{KIT}/standards/zlong", retired=False)
    assert (open_places(lab), active_schedules(lab)) == (alerts, {"all", "one"})
    assert lab.latest("zkit")["alpha_np_per_m"] == together["alpha_np_per_m"]


def test_a_schedule_waits_for_both_its_instrument_and_its_fixture(lab):
    add_everything(lab)
    alerts = open_places(lab)
    assert lab.patch("/instruments/zvna", retired=True)["retired"]
    assert (open_places(lab), active_schedules(lab)) == (alerts, set())
    assert "instrument zvna --undo" in lab.post("/captures", 409, standard="zthru", **ON_THE_BENCH)
    lab.post("/instruments/zvna/checks", 202)
    lab.patch(KIT, retired=True)
    assert not lab.patch("/instruments/zvna", retired=False)["retired"]
    lab.patch("/schedules/paused", paused=False)
    assert active_schedules(lab) == set()
    lab.patch(KIT, retired=False)
    assert active_schedules(lab) == {"all", "one", "paused"}


def test_the_overview_is_searched_and_filtered_across_pages(lab, monkeypatch):
    monkeypatch.setattr(overview, "_SIFTED", 2)
    add_kit(lab, "Coupon Ä", ("zthru", "zshort"))
    for name, description in (("b", "FR-4 coupon"), ("c", "100%"), ("d", ""), ("coupon e", "")):
        lab.fixture(name, description=description)
    lab.patch("/fixtures/coupon e", retired=True)
    state = lab.get("/overview")["items"][-1]["state"]
    assert listed(lab, search="COUPON") == ["b", "Coupon Ä"]
    assert listed(lab, search="ä coup") == listed(lab, state=state) == ["Coupon Ä"]
    assert listed(lab, search="%") == ["c"]
    assert listed(lab, search="coupon", retired=True) == ["coupon e"]
    assert listed(lab, search="coupon", state="no_data") == ["b"]
    assert listed(lab, state=[state, "no_data"]) == listed(lab, search="", state="") == listed(lab)
    first = lab.get("/overview", search="coupon", limit=1)
    last = lab.get("/overview", search="coupon", limit=1, cursor=first["next"])
    assert (last["items"][0]["name"], last["next"]) == ("Coupon Ä", None)
    lab.get("/overview", 422, state="worn")
