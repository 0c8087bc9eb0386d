"""Describing routes that read their own bodies.

FastAPI's own body handling answers 422 and accepts bodies of any size, so the routes take the raw
request, and the document is completed from the same message types that validate it.
"""

from typing import Any

from fastapi import FastAPI
from pydantic import TypeAdapter

from .messages import Shape
from .settings import Settings

_SCHEMAS = "#/components/schemas/{model}"
_MEANINGS = {
    400: "The request is malformed.",
    401: "The token is missing or wrong.",
    404: "A user, role, scope or session, or something to be removed, does not exist.",
    409: "The change is refused. Nothing was changed.",
    413: "The body is over the limit.",
    503: "The store cannot be reached.",
}


def errors(model: type, *statuses: int) -> dict[int | str, dict[str, Any]]:
    return {status: {"model": model, "description": _MEANINGS[status]} for status in statuses}


def json_body(shape: Shape[Any], example: object) -> dict[str, Any]:
    schema = TypeAdapter(shape.message).json_schema(ref_template=_SCHEMAS)
    return body("application/json", schema, example)


def body(media_type: str, schema: dict[str, Any], example: object) -> dict[str, Any]:
    content = {media_type: {"schema": schema, "example": example}}
    return {"requestBody": {"required": True, "content": content}}


def complete(app: FastAPI, settings: Settings) -> None:
    """Gathers the bodies' definitions under `components`, and says which token a route needs."""
    document = app.openapi()  # the application keeps it, and serves it as changed here
    components = document["components"]
    for path, operations in document["paths"].items():
        for operation in operations.values():
            for media in operation.get("requestBody", {}).get("content", {}).values():
                components["schemas"].update(media["schema"].pop("$defs", {}))
            if path.startswith("/admin/"):
                scheme = "admin"
            elif path.startswith("/access/") and settings.tokens:
                scheme = "decisions"
            else:
                continue
            operation["security"] = [{scheme: []}]
            schemes = components.setdefault("securitySchemes", {})
            schemes[scheme] = {"type": "http", "scheme": "bearer"}
