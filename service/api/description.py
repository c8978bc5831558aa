"""What the OpenAPI document needs that no route says: tokens, and the problem document."""

from typing import Any

from fastapi import FastAPI

from ..models.common import Problem

_TOKEN = {
    "type": "http",
    "scheme": "bearer",
    "description": "From `halfwave token create`. Needed once the service is open to others.",
}


def install(app: FastAPI) -> None:
    describe = app.openapi

    def describe_fully() -> dict[str, Any]:
        document = describe()
        components = document["components"]
        components["schemas"]["Problem"] = Problem.model_json_schema(mode="serialization")
        components["securitySchemes"] = {"token": _TOKEN}
        document["security"] = [{"token": []}, {}]
        return document

    app.openapi = describe_fully
