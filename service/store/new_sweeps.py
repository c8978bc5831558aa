"""A sweep on its way into the store, and the row and the blobs that it becomes."""

from dataclasses import dataclass, field
from datetime import datetime
from functools import cached_property
from typing import Any

import numpy as np

from ...core.mixed_mode import FourPort, Mode, Pairs, format_pairs
from ...core.sweep import Sweep
from . import blobs
from .base import new_id, now
from .blobs import Blob
from .fixtures import FixtureRow
from .sweeps import PROVENANCE, SweepRow, sample_id_of

# Writing so much holds SQLite's one write lock for about as long as an ordinary sweep does.
PIECE_BYTES = 4 * 2**20


@dataclass(frozen=True, kw_only=True)
class NewSweep:
    """A sweep, with all that is known of where it came from."""

    standard: str
    sweep: Sweep
    source: str
    reconnected: bool = True
    measured_at: datetime = field(default_factory=now)
    # False if `measured_at` is only this machine's clock: the sweep is then the latest.
    dated: bool = False
    instrument: str | None = None
    identity: str | None = None
    settings: dict[str, Any] | None = None
    filename: str | None = None
    format: str | None = None
    originals: dict[str, bytes] = field(default_factory=dict)
    sample: str | None = None
    lot: str | None = None
    # With a four-port, that is what is stored, and `sweep` is its mode.
    four_port: FourPort | None = None
    mode: Mode | None = None
    pairs: Pairs | None = None
    id: str = field(default_factory=new_id)

    @cached_property
    def checksum(self) -> str:
        return self.measured.checksum()

    @property
    def measured(self) -> Sweep | FourPort:
        return self.sweep if self.four_port is None else self.four_port

    @cached_property
    def own_blobs(self) -> dict[str, Blob]:
        """Its `arrays`, and its `original` or else the digests of that file's `pieces`."""
        arrays = {"frequency_hz": self.measured.frequency_hz, "s": self.measured.s}
        if self.four_port is not None:
            arrays["reference_ohm"] = np.array(self.four_port.reference_ohm)
        own = {"arrays": blobs.encode(arrays), "original": self.originals.get("original")}
        if self.pieces:
            own |= {"original": None, "pieces": " ".join(p.sha256 for p in self.pieces).encode()}
        return {role: Blob.of(data) for role, data in own.items() if data is not None}

    @cached_property
    def pieces(self) -> list[Blob]:
        """An original that is too long to write at once, cut up; or nothing."""
        data = self.originals.get("original", b"")
        starts = range(0, len(data), PIECE_BYTES) if len(data) > PIECE_BYTES else ()
        return [Blob.of(data[start : start + PIECE_BYTES]) for start in starts]

    def prepared(self) -> "NewSweep":
        """Do before a lock is taken what needs none."""
        _ = self.checksum, self.own_blobs
        return self


def row_of(fixture: FixtureRow, new: NewSweep) -> SweepRow:
    """Return a sweep's row, for `timeline.insert` to complete and `sweep_data.add` to store."""
    standard = fixture.standard(new.standard)
    sweep, settings = new.sweep, new.settings
    if sweep.provenance is not None:
        settings = {**(settings or {}), PROVENANCE: sweep.provenance.to_dict()}
    row = SweepRow(
        id=new.id,
        fixture=fixture,
        fixture_id=fixture.id,
        standard=standard,
        standard_id=standard.id,
        source=new.source,
        resweep=not new.reconnected,
        measured_at=new.measured_at,
        points=len(sweep),
        start_hz=float(sweep.frequency_hz[0]),
        stop_hz=float(sweep.frequency_hz[-1]),
        reference_ohm=list(sweep.reference_ohm),
        has_switch_terms=sweep.switch_terms is not None,
        checksum=new.checksum,
        instrument=new.instrument,
        identity=new.identity,
        settings=settings,
        filename=new.filename,
        format=new.format,
        warnings=list(sweep.warnings),
        sample=new.sample,
        lot=new.lot,
        sample_id=sample_id_of(fixture, new.sample, new.lot),
        ports=2 if new.four_port is None else 4,
        mode=new.mode,
        pairs=new.pairs and format_pairs(new.pairs),
    )
    row.setup = f"{standard.id} {row.points} {row.start_hz:.5e} {row.stop_hz:.5e} {row.analyzer}"
    return row
