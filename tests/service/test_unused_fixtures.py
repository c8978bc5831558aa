from tests.service.lab import measured_file


def test_an_unused_fixture_is_deleted_and_frees_its_name(lab):
    lab.fixture()
    lab.post("/fixtures/kit/servicings")
    lab.upload("thru", b"not a sweep", 422)
    assert lab.http.delete("/api/v1/fixtures/kit").status_code == 204
    lab.call("DELETE", "/fixtures/kit", 404)
    assert lab.fixture()["history"] == 1


def test_a_fixture_that_anything_refers_to_is_kept(lab, bench):
    for name in ("swept", "silenced", "notified"):
        lab.fixture(name)
    lab.upload("thru", measured_file(bench, "thru"), fixture="swept")
    lab.post("/silences", fixture="silenced", duration_s=60)
    lab.post(
        "/notifiers", name="hook", url="http://127.0.0.1/", fixtures=["notified"], enabled=False
    )
    for name, user in (("swept", "sweeps"), ("silenced", "silences"), ("notified", "notifiers")):
        assert f"has {user}, so it is kept" in lab.call("DELETE", f"/fixtures/{name}", 409)
    assert len(lab.sweeps("swept")) == 1
