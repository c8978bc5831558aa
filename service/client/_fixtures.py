"""Calls about fixtures."""

from collections.abc import Mapping, Sequence
from datetime import datetime
from pathlib import Path
from typing import Any

from ...core.errors import InputError
from ..models.fixtures import Fixture, Standard
from ._http import Connection, FilePath, parse, segment

Lengths = Mapping[str, float | str]


class FixtureCalls(Connection):
    def create_fixture(
        self,
        name: str,
        standards: Lengths | Sequence[Standard | Mapping[str, Any]],
        *,
        exist_ok: bool = False,
        **settings: Any,
    ) -> Fixture:
        """Add a fixture.

        `standards` is a list as in the REST call, or lengths by name, such as
        `{"thru": 0, "line": "25mm"}`. There, `thru`, `reflect` and `device` are of that kind, and
        any other name is a line.

        With `exist_ok`, a fixture of this name is returned if it has these standards and agrees
        with every setting that is given. If it does not, `ApiError` names the difference.
        """
        if isinstance(standards, Mapping):
            kinds = {kind: kind for kind in ("thru", "reflect", "device")}
            standards = [
                {"name": each, "kind": kinds.get(each.lower(), "line"), "length_m": length}
                for each, length in standards.items()
            ]
        return self._create(
            Fixture, "/fixtures", exist_ok, name=name, standards=standards, **settings
        )

    def fixture(self, name: str) -> Fixture:
        return self._get(Fixture, f"/fixtures/{segment(name)}")

    def fixtures(self) -> list[Fixture]:
        return self._list(Fixture, "/fixtures")

    def change_fixture(self, name: str, **settings: Any) -> Fixture:
        """Change some settings; the latest sweeps are analysed and judged again."""
        return self._call(Fixture, "PATCH", f"/fixtures/{segment(name)}", **settings)

    def add_standard(self, fixture: str, name: str, kind: str, **fields: Any) -> Fixture:
        path = f"/fixtures/{segment(fixture)}/standards"
        return self._call(Fixture, "POST", path, name=name, kind=kind, **fields)

    def change_standard(self, fixture: str, name: str, **fields: Any) -> Fixture:
        path = f"/fixtures/{segment(fixture)}/standards/{segment(name)}"
        return self._call(Fixture, "PATCH", path, **fields)

    def mark_serviced(
        self,
        fixture: str,
        note: str | None = None,
        *,
        serviced_at: datetime | None = None,
        before_run: str | None = None,
    ) -> Fixture:
        """Start a new history: earlier sweeps are kept, and no longer count.

        It starts now, at `serviced_at`, or just before the run with the id `before_run`.
        """
        when = {"serviced_at": serviced_at and serviced_at.astimezone(), "before_run": before_run}
        given = {name: value for name, value in when.items() if value is not None}
        path = f"/fixtures/{segment(fixture)}/servicings"
        return self._call(Fixture, "POST", path, note=note, **given)

    def export_fixture(self, name: str, to: FilePath) -> Path:
        """Save a fixture with its sweeps, analyses and alerts as one zip file."""
        return self._download(f"/fixtures/{segment(name)}/archive", to)

    def import_fixture(self, archive: FilePath, *, name: str | None = None) -> Fixture:
        """Add the fixture in an archive, under its own name or another."""
        try:
            with Path(archive).open("rb") as file:
                response = self._send("POST", "/archives", params={"name": name}, content=file)
        except OSError as error:
            raise InputError(f"{archive} cannot be read: {error.strerror}.") from error
        return parse(Fixture, response.json())
