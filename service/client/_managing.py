"""Calls that rename, retire and delete fixtures, standards and instruments."""

from ..models.common import checked_name
from ..models.fixtures import Fixture
from ..models.instruments import Instrument
from ._http import Connection, segment


class ManagingCalls(Connection):
    def rename_fixture(self, name: str, to: str) -> Fixture:
        """Its sweeps, alerts, schedules and notifiers follow. The old name is free at once."""
        return self._call(Fixture, "PATCH", _fixture(name), name=to)

    def retire_fixture(self, name: str, *, undo: bool = False) -> Fixture:
        """End its alerts, stop its schedules and keep its data; or (`undo`) bring it back."""
        return self._call(Fixture, "PATCH", _fixture(name), retired=not undo)

    def delete_fixture(self, name: str, *, with_data: bool = False) -> None:
        """Without `with_data`, one that holds any raises `ApiError`, which says how much."""
        self._delete(_fixture(name), with_data)

    def rename_standard(self, fixture: str, name: str, to: str) -> Fixture:
        return self._call(Fixture, "PATCH", _standard(fixture, name), name=to)

    def retire_standard(self, fixture: str, name: str, *, undo: bool = False) -> Fixture:
        """Leave it out of the fixture's result and keep its data; or (`undo`) bring it back."""
        return self._call(Fixture, "PATCH", _standard(fixture, name), retired=not undo)

    def delete_standard(self, fixture: str, name: str, *, with_data: bool = False) -> None:
        """Without `with_data`, one that holds any raises `ApiError`, which says how much."""
        self._delete(_standard(fixture, name), with_data)

    def rename_instrument(self, name: str, to: str) -> Instrument:
        return self._call(Instrument, "PATCH", _instrument(name), name=to)

    def retire_instrument(self, name: str, *, undo: bool = False) -> Instrument:
        """Stop its schedules and refuse its captures; or (`undo`) bring it back."""
        return self._call(Instrument, "PATCH", _instrument(name), retired=not undo)

    def delete_instrument(self, name: str, *, with_data: bool = False) -> None:
        """`with_data` confirms that its jobs and schedules go too. Its sweeps always stay."""
        self._delete(_instrument(name), with_data)

    def _delete(self, path: str, with_data: bool) -> None:
        self.request("DELETE", path, params={"with_data": with_data})


def _fixture(name: str) -> str:
    return f"/fixtures/{_named(name)}"


def _standard(fixture: str, name: str) -> str:
    return f"{_fixture(fixture)}/standards/{_named(name)}"


def _instrument(name: str) -> str:
    return f"/instruments/{_named(name)}"


def _named(name: str) -> str:
    """A standard named ".." would make its path that of the whole fixture."""
    return segment(checked_name(name))
