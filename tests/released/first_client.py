"""A lab's script, for the first release's client alone. It calls every method of `Client`.

first_client.py PACKAGE_FOLDER SERVICE_URL VNA_RESOURCE WEBHOOK_URL

The working folder holds sweeps of a badly worn fixture. The webhook takes only test messages.
"""

import inspect
import sys
from pathlib import Path

import numpy as np

from halfwave.service.client import ApiError, Client

uncalled = {name for name, _ in inspect.getmembers(Client, inspect.isfunction) if name[0] != "_"}


class Watched(Client):
    def __getattribute__(self, name):
        uncalled.discard(name)
        return super().__getattribute__(name)


def status_of(call, *args):
    try:
        call(*args)
    except ApiError as refusal:
        return refusal.status


def files(lab):
    lab.create_fixture("kit", {"thru": 0, "line": "25mm", "reflect": 0})
    assert status_of(lab.create_fixture, "kit", {"thru": 0, "line": "25mm"}) == 409
    assert len(lab.add_standard("kit", "dut", "device").standards) == 4
    sweeps = {path.stem: lab.upload("kit", None, path) for path in sorted(Path().glob("*.s2p"))}
    thru, line, device = (sweeps[name].id for name in ("thru 3", "line 3", "dut"))
    assert len(lab.sweeps("kit")) == len(sweeps) and lab.sweep(thru).standard == "thru"
    assert lab.original(thru) == Path("thru 3.s2p").read_bytes()
    assert lab.exclude(line, "loose").excluded_at and not lab.include(line).excluded_at
    assert lab.change_fixture("kit", threshold=2.5).threshold == 2.5

    analysis = lab.analysis("kit")
    assert analysis.gamma_per_m.shape == lab.network(thru).f.shape
    assert 3 < np.nanmedian(analysis.er_eff) < 4 and analysis.repeatability_source == "measured"
    assert lab.analysis_by_id(analysis.id).id in [each.id for each in lab.analyses("kit")]
    assert lab.analyze(thru, line).cause == "request"
    assert lab.esf(analysis.id, magnitude=0.01).line == "line"
    assert lab.loss(analysis.id, ["2GHz"]) and lab.plan("kit") and lab.quality(device)
    assert lab.deembed(device).to_network().nports == 2
    assert lab.save_deembedded(device, "device.out").stat().st_size
    assert lab.trend("kit")[0].analysis_id == analysis.id
    assert lab.pin_baseline("kit", "thru", sweep_ids=[sweeps["thru 1"].id]).pinned
    assert lab.baseline("kit", "thru").pinned and lab.drift("kit", "thru")
    assert not lab.unpin_baseline("kit", "thru").pinned


def alerts(lab):
    (alert,) = lab.alerts("kit", rule="accuracy")
    assert alert.id in [each.id for each in lab.alerts()]
    assert lab.acknowledge(alert.id, "seen").state == "acknowledged"
    assert lab.alert(alert.id).history[-1].note == "seen"
    assert lab.overview()[0].state in ("warning", "critical")
    silence = lab.silence("kit", rule="accuracy", duration_s=60)
    assert lab.silences("kit") == [silence] and not lab.end_silence(silence.id).active


def notifications(lab):
    messages = lab.deliveries(notifier="hook")
    rules = {alert.rule for each in messages for alert in lab.delivery(each.id).message.alerts}
    assert "accuracy" in rules
    assert lab.retry_delivery(messages[0].id).state == "pending"
    assert lab.test_notifier("hook").state == "delivered"
    assert lab.notifiers()[0].id == lab.notifier("hook").id
    assert not lab.change_notifier("hook", enabled=False).enabled
    lab.delete_notifier("hook")


def bench(lab, resource):
    few = {"points": 51}
    lab.add_instrument("vna", resource)
    assert lab.change_instrument("vna", timeout_s=30).timeout_s == 30
    assert lab.check_instrument("vna").identity == lab.instruments()[0].identity
    assert lab.stations()[0].instruments == ["vna"]
    lab.create_fixture("bench", {"thru": 0, "line": "25mm"})
    lab.change_standard("bench", "line", select={"commands": ['SIM:CONNect "line"']})
    run = lab.start_run("vna", "bench", repeats=1, settings=few)
    prompt = lab.wait_for_prompt(run.id)
    # These two wait behind the run.
    assert lab.cancel_capture(lab.start_capture("vna", "bench", "line").id).state == "cancelled"
    assert lab.cancel_run(lab.start_run("vna", "bench").id).state == "cancelled"
    lab.confirm_run(run.id, prompt.id)
    assert [each.name for each in lab.wait_for_run(run.id).study.standards] == ["thru", "line"]
    assert [each.state for each in lab.runs()] == ["cancelled", "done"]
    assert lab.sweep(lab.capture("vna", "bench", "line", settings=few).sweep_id).points == 51
    assert {job.kind for job in lab.jobs()} == {"check", "capture", "run"}
    lab.add_schedule("daily", "vna", "bench", every_s=86400)
    assert lab.change_schedule("daily", paused=True) == lab.schedule("daily") == lab.schedules()[0]
    lab.delete_schedule("daily")


def after_later_calls(lab):
    """What a newer client has done to the service must not trip this one."""
    lab.export_fixture("kit", "kit.zip")
    lab.request("PATCH", "/fixtures/bench", body={"name": "old", "retired": True})
    lab.request("PATCH", "/instruments/vna", body={"retired": True})
    lab.request("DELETE", "/fixtures/kit", params={"with_data": True})
    assert [each.name for each in lab.fixtures()] == ["old"] and lab.instrument("vna")
    assert lab.import_fixture("kit.zip").id == lab.fixture("kit").id
    assert lab.mark_serviced("kit").history == 2 and not lab.alerts("kit")
    types = {event.type for event in lab.events(after=0, duration_s=0)}
    assert {"alert.firing", "fixture.renamed", "fixture.deleted"} <= types


if __name__ == "__main__":
    package, url, resource, hook = sys.argv[1:]
    with Watched(url) as lab:
        lab.add_notifier("hook", hook, secret="key")
        files(lab)
        alerts(lab)
        notifications(lab)
        bench(lab, resource)
        after_later_calls(lab)
    assert not uncalled, uncalled
    loaded = [module for name, module in sys.modules.items() if name.split(".")[0] == "halfwave"]
    assert all(Path(module.__file__).is_relative_to(package) for module in loaded)
    assert not hasattr(Client, "retire_fixture")
