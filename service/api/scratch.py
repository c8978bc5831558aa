"""The route that analyses files and stores nothing."""

import re
from typing import Annotated

from fastapi import APIRouter, Query, Response

from ..models.scratch import ScratchAnalysis, ScratchOptions
from ..pipeline.scratch import analyze_parts
from .bodies import Parts
from .limits import _LARGER_BODIES, MAX_UPLOAD_BYTES
from .responses import arrays_json

router = APIRouter(tags=["analyses"])
_LARGER_BODIES[re.compile(r"/api/v1/analyze")] = MAX_UPLOAD_BYTES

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
