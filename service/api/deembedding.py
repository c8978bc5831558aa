"""Routes that take the fixture out of a stored sweep, and that grade one."""

from typing import Annotated

from fastapi import APIRouter, Query, Response

from ...core.quality import grade_sweep
from ..models.deembedding import Deembedded, DeembedOptions, Quality
from ..pipeline.deembedding import deembed
from ..store import sweep_data, sweeps
from .dependencies import DatabaseDep
from .responses import arrays_json, download, file_of

router = APIRouter(tags=["sweeps"])
Options = Annotated[DeembedOptions, Query()]


@router.get("/sweeps/{id}/deembedded", **file_of("text/plain"))
def get_deembedded(id: str, options: Options, database: DatabaseDep) -> Response:
    """The sweep after TRL with its fixture's standards, as `.s2p`. Comments mark what is unsure."""
    outcome = deembed(database, id, options)
    filename = f"{outcome.standard}-{id[:8]}-deembedded.s2p"
    return download(outcome.to_touchstone(), filename, "text/plain")


@router.get("/sweeps/{id}/deembedded/data", response_model=Deembedded)
def get_deembedded_data(id: str, options: Options, database: DatabaseDep) -> Response:
    """The same as JSON, with the unreliable bands and the IEEE 370 grades."""
    return arrays_json(deembed(database, id, options).to_dict())


@router.get("/sweeps/{id}/quality")
def get_quality(id: str, database: DatabaseDep) -> Quality:
    """The passivity and reciprocity of the sweep as it was stored, by IEEE 370."""
    with database.read() as session:
        sweep = sweep_data.load(session, sweeps.get(session, id))
    return Quality.model_validate(grade_sweep(sweep))
