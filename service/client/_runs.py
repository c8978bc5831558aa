"""Calls about runs and schedules."""

from typing import Any

from ..models.runs import Prompt, Run
from ..models.schedules import Schedule
from ._http import Connection, segment
from ._instruments import wait


class RunCalls(Connection):
    def start_run(self, instrument: str, fixture: str, **fields: Any) -> Run:
        return self._call(Run, "POST", "/runs", instrument=instrument, fixture=fixture, **fields)

    def run(self, id: str) -> Run:
        return self._get(Run, f"/runs/{segment(id)}")

    def runs(self, *, limit: int | None = None, **filters: Any) -> list[Run]:
        return self._list(Run, "/runs", limit, **filters)

    def wait_for_run(self, id: str, *, timeout_s: float = 3600.0) -> Run:
        """Return a run once it is done. Raises `JobError` if it fails or is cancelled."""
        return wait(lambda: self.run(id), timeout_s)

    def wait_for_prompt(self, id: str, *, timeout_s: float = 3600.0) -> Prompt | None:
        """Return a run's open prompt once it has one, or None once it is done."""
        return wait(lambda: self.run(id), timeout_s, lambda run: run.prompt is not None).prompt

    def confirm_run(self, id: str, prompt_id: str, *, override: bool = False) -> Run:
        """Say that the prompt's standard is connected; with `override`, despite its `doubt`."""
        path = f"/runs/{segment(id)}/confirm"
        return self._call(Run, "POST", path, prompt_id=prompt_id, override=override)

    def cancel_run(self, id: str) -> Run:
        return self._call(Run, "POST", f"/runs/{segment(id)}/cancel")

    def add_schedule(
        self, name: str, instrument: str, fixture: str, *, exist_ok: bool = False, **settings: Any
    ) -> Schedule:
        """Give `every_s` or `cron`. Check the `problem` of what comes back.

        With `exist_ok`, return the one of this name if it agrees with all that is given.
        """
        what = {"name": name, "instrument": instrument, "fixture": fixture}
        return self._create(Schedule, "/schedules", exist_ok, **what, **settings)

    def schedule(self, name: str) -> Schedule:
        return self._get(Schedule, f"/schedules/{segment(name)}")

    def schedules(self, **filters: Any) -> list[Schedule]:
        return self._list(Schedule, "/schedules", **filters)

    def change_schedule(self, name: str, **settings: Any) -> Schedule:
        """Change the settings that are given. `paused` pauses and resumes it."""
        return self._call(Schedule, "PATCH", f"/schedules/{segment(name)}", **settings)

    def delete_schedule(self, name: str) -> None:
        self.request("DELETE", f"/schedules/{segment(name)}")
