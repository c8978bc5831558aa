"""Switch terms are stored once, and stay whole through all that moves or removes sweeps."""

import numpy as np
import pytest
from sqlalchemy import delete, func, select, update

from halfwave.core.files import write_touchstone
from halfwave.core.sweep import Sweep
from halfwave.service.maintenance import housekeeping
from halfwave.service.maintenance.backups import back_up, restore
from halfwave.service.maintenance.integrity import check
from halfwave.service.settings import parse_database_url
from halfwave.service.store.migrate import open_database
from halfwave.service.store.shared_blobs import SharedBlobRow, SharedBlobUseRow
from halfwave.service.store.sweep_data import SweepBlobRow
from halfwave.service.store.sweeps import SweepRow
from tests.service.lab import FREQUENCY_HZ, opened
from tests.service.test_uploads import one_port, send_files


@pytest.fixture
def send(lab, bench):
    lab.fixture()
    terms = bench.measure(FREQUENCY_HZ, raw=True).switch_terms

    def send():
        bench.connect("thru")
        raw = bench.measure(FREQUENCY_HZ, raw=True)
        files = {
            "file": ("raw.s2p", write_touchstone(Sweep(raw.frequency_hz, raw.s))),
            "forward": ("f.s1p", one_port(FREQUENCY_HZ, terms.forward)),
            "reverse": ("r.s1p", one_port(FREQUENCY_HZ, terms.reverse)),
        }
        id = send_files(lab, files, standard="thru")["id"]
        corrected = Sweep(raw.frequency_hz, raw.s, switch_terms=terms).corrected()
        np.testing.assert_allclose(
            lab.get(f"/sweeps/{id}/data")["s11_re"], corrected.s11.real, atol=1e-6
        )
        return id

    return send


def count(database, table):
    with database.read() as session:
        return session.scalar(select(func.count()).select_from(table))


def test_they_are_stored_once_and_outlive_the_sweep_that_brought_them(
    lab, database, send, tmp_path
):
    first, *_, last = (send() for _ in range(4))
    assert (count(database, SharedBlobRow), count(database, SweepBlobRow)) == (3, 2 * 4)
    expected = lab.get(f"/sweeps/{last}/data")
    archive = lab.get("/fixtures/kit/archive").content
    back_up(database, tmp_path / "backup")
    restored = f"sqlite:///{tmp_path / 'restored.sqlite3'}"
    restore(tmp_path / "backup", target := open_database(parse_database_url(restored)))
    target.close()
    with opened(restored) as other:
        assert other.get(f"/sweeps/{last}/data") == expected

    for gone, left in [(SharedBlobUseRow.sweep_id == first, 3), (SharedBlobUseRow.role > "", 0)]:
        with database.write() as session:
            session.execute(delete(SharedBlobUseRow).where(gone))  # as a sweep's removal does
        housekeeping.tidy(database)
        assert count(database, SharedBlobRow) == left
    assert len(check(database).damage) == 4
    assert "switch terms" in lab.get(f"/sweeps/{last}/data", 500)

    send()
    lab.call("DELETE", "/fixtures/kit", 204, params={"with_data": True})
    assert count(database, SharedBlobRow) == count(database, SweepRow) == 0
    lab.call("POST", "/archives", 201, content=archive)
    assert lab.get(f"/sweeps/{last}/data") == expected and not check(database).damage


def test_damage_is_named_never_served_and_mended_by_the_next_upload(lab, database, send):
    id = send()
    with database.write() as session:
        session.execute(update(SharedBlobRow).values(data=b"x"))
    assert [id in finding for finding in check(database).damage] == [True] * 3
    assert "checksum" in lab.get(f"/sweeps/{id}/data", 500)
    send()
    assert not check(database).damage
