import pytest

from halfwave.drivers import registry
from halfwave.service.cli.main import build_parser


@pytest.mark.parametrize("database_url", ["sqlite"], indirect=True)
def test_the_api_lists_a_family_that_was_only_added_to_the_registry(lab, monkeypatch):
    monkeypatch.setitem(registry.BUILT_IN, "novel", registry.Pna)
    first = lab.http.get("/api/v1/drivers?limit=1").json()
    rest = lab.http.get(f"/api/v1/drivers?cursor={first['next']}").json()
    assert first["items"] == [{"name": "pna"}]
    assert [item["name"] for item in rest["items"]] == list(registry.BUILT_IN)[1:]
    assert rest["next"] is None


def test_simulate_takes_the_models_that_the_simulator_has(monkeypatch, capsys):
    monkeypatch.setattr("halfwave.simulated_vna.MODELS", ("pna", "novel"))
    assert build_parser().parse_args(["simulate", "--model", "novel"]).model == "novel"
    with pytest.raises(SystemExit):
        build_parser().parse_args(["simulate", "--model", "ena"])
    assert "{pna,novel}" in capsys.readouterr().err
