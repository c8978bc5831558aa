"""The route that analyses files and stores nothing."""

from typing import Annotated

from fastapi import APIRouter, Query, Response

from ..models.scratch import ScratchAnalysis, ScratchOptions
from ..pipeline.scratch import analyze_parts
from .bodies import Parts
from .responses import arrays_json

router = APIRouter(tags=["analyses"])

_FILE = {"type": "string", "format": "binary"}
_FILES = {"type": "array", "items": _FILE}
_FORM = {
    "type": "object",
    "required": ["thru", "line"],
    "properties": dict.fromkeys(("thru", "line"), _FILES)
    | dict.fromkeys(("forward", "reverse", "switch_terms"), _FILE),
}
_BODY = {"required": True, "content": {"multipart/form-data": {"schema": _FORM}}}


@router.post("/analyze", response_model=ScratchAnalysis, openapi_extra={"requestBody": _BODY})
def analyze_files(options: Annotated[ScratchOptions, Query()], parts: Parts) -> Response:
    """Analyse a pair or a whole kit. No fixture, sweep, alert, event or message comes of it.

    Several files of the thru, or of one length, are connections of one standard.
    """
    return arrays_json(analyze_parts(parts, options))
