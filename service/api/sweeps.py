"""Routes for uploading sweeps, and for getting them back."""

from collections.abc import Callable
from typing import Annotated

import numpy as np
from fastapi import APIRouter, Query, Response
from sqlalchemy.orm import Session

from ...core.files import write_touchstone
from ..models.common import Page
from ..models.lots import Labels
from ..models.sweeps import (
    Exclusion,
    Sweep,
    SweepData,
    SweepQuery,
    SweepTime,
    Upload,
    UploadOptions,
)
from ..pipeline import fixture_changes, uploads
from ..store import fixtures, postponing, sweep_data, sweeps
from ..store.database import Database
from ..store.sweeps import SweepRow
from .bodies import OPENAPI_BODY, Parts
from .dependencies import DatabaseDep
from .responses import arrays_json, download, file_of

router = APIRouter(tags=["sweeps"])


@router.post(
    "/fixtures/{name}/sweeps",
    status_code=201,
    response_model=Upload,
    responses={200: {"model": Upload, "description": "The fixture had all of it already."}},
    openapi_extra=OPENAPI_BODY,
)
def upload_sweeps(
    name: str,
    options: Annotated[UploadOptions, Query()],
    parts: Parts,
    database: DatabaseDep,
) -> Response:
    """Store a file, several, or a zip of them: all, or none.

    201 means that the sweeps are on disk, and that their analyses and alerts can be read.
    """
    upload = uploads.upload(database, name, parts, options)
    status = 200 if upload.duplicate else 201
    return Response(upload.model_dump_json(), status, media_type="application/json")


@router.get("/fixtures/{name}/sweeps")
def list_sweeps(
    name: str, query: Annotated[SweepQuery, Query()], database: DatabaseDep
) -> Page[Sweep]:
    with database.read() as session:
        return Page[Sweep].model_validate(sweeps.page(session, fixtures.get(session, name), query))


@router.get("/sweeps/{id}")
def get_sweep(id: str, database: DatabaseDep) -> Sweep:
    with database.read() as session:
        return Sweep.model_validate(sweeps.get(session, id))


@router.get("/sweeps/{id}/data", response_model=SweepData)
def get_sweep_data(id: str, database: DatabaseDep) -> Response:
    with database.read() as session:
        sweep = sweep_data.load(session, sweeps.get(session, id)).corrected()
    columns = {
        f"{name}_{suffix}": np.ascontiguousarray(part(getattr(sweep, name)))
        for name in ("s11", "s21", "s12", "s22")
        for suffix, part in (("re", np.real), ("im", np.imag))
    }
    return arrays_json(
        {"frequency_hz": sweep.frequency_hz, "reference_ohm": sweep.reference_ohm, **columns}
    )


@router.get("/sweeps/{id}/touchstone", **file_of("text/plain"))
def get_touchstone(id: str, database: DatabaseDep) -> Response:
    """The sweep as a clean `.s2p`, with any switch terms taken out; a four-port as an `.s4p`."""
    with database.read() as session:
        row = sweeps.get(session, id)
        comments = [f"Sweep {id}: {row.standard_name} of fixture {row.fixture_name}"]
        data = write_touchstone(sweep_data.as_measured(session, [row])[0], comments=comments)
        return download(data, f"{row.standard_name}-{id[:8]}.s{row.ports}p", "text/plain")


@router.get("/sweeps/{id}/original", **file_of())
def get_original(id: str, database: DatabaseDep) -> Response:
    """The bytes that were uploaded."""
    with database.read() as session:
        row = sweeps.get(session, id)
        return download(sweep_data.original(session, row), row.filename or f"{id}.txt")


@router.put("/sweeps/{id}/time")
def date_sweep(id: str, time: SweepTime, database: DatabaseDep) -> Sweep:
    """Move a sweep that a wrong clock dated to its true time. The fixture is judged again."""
    measured_at = None if time.measured_at == "now" else time.measured_at
    return _corrected(database, lambda session: fixture_changes.set_time(session, id, measured_at))


@router.put("/sweeps/{id}/sample")
def label_sweep(id: str, labels: Labels, database: DatabaseDep) -> Sweep:
    """Put a wrong serial number or lot right. Both boards are judged again."""
    return _corrected(database, lambda session: fixture_changes.set_sample(session, id, labels))


@router.put("/sweeps/{id}/exclusion")
def exclude_sweep(id: str, exclusion: Exclusion, database: DatabaseDep) -> Sweep:
    """Leave a bad sweep out of all further analyses. It is kept."""
    return _corrected(
        database, lambda session: fixture_changes.set_excluded(session, id, exclusion.reason)
    )


@router.delete("/sweeps/{id}/exclusion")
def include_sweep(id: str, database: DatabaseDep) -> Sweep:
    return _corrected(database, lambda session: fixture_changes.set_excluded(session, id, None))


def _corrected(database: Database, correct: Callable[[Session], SweepRow]) -> Sweep:
    return postponing.write(database, lambda session: Sweep.model_validate(correct(session)))
