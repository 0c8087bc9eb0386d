"""Metadata, health and readiness. They need no token."""

import re
from urllib.parse import urlsplit

from fastapi import FastAPI, Request, Response

from ..errors import InvalidArgumentError
from . import messages as m
from . import openapi
from .access_routes import PREFIX
from .failures import json_response
from .service import Service
from .settings import AUTHORITY

_WELL_KNOWN = "/.well-known/authzen-configuration"


def add_status_routes(app: FastAPI, service: Service) -> None:
    public_url = (service.settings.public_url or "").rstrip("/")

    @app.get(
        _WELL_KNOWN + urlsplit(public_url).path,
        summary="Where the endpoints are",
        operation_id="metadata",
        tags=["AuthZEN"],
        responses={200: {"model": m.Metadata}, **openapi.errors(str, 400)},
    )
    async def metadata(request: Request) -> Response:
        host = request.headers.get("host", "")
        if not public_url and not re.fullmatch(AUTHORITY, host):
            raise InvalidArgumentError("the Host header is not a host name")
        base = public_url or f"{request.scope['scheme']}://{host}"
        document: m.Metadata = {
            "policy_decision_point": base,
            "access_evaluation_endpoint": f"{base}{PREFIX}evaluation",
            "access_evaluations_endpoint": f"{base}{PREFIX}evaluations",
            "search_subject_endpoint": f"{base}{PREFIX}search/subject",
            "search_resource_endpoint": f"{base}{PREFIX}search/resource",
            "search_action_endpoint": f"{base}{PREFIX}search/action",
        }
        return json_response(document)

    @app.get(
        "/healthz",
        summary="Is the process answering?",
        operation_id="health",
        tags=["Status"],
        responses={200: {"model": m.Health}},
    )
    async def health() -> Response:
        return json_response({"alive": True})

    @app.get(
        "/readyz",
        summary="Can it decide?",
        operation_id="readiness",
        tags=["Status"],
        responses={200: {"model": m.Readiness}, **openapi.errors(m.Readiness, 503)},
    )
    async def readiness() -> Response:
        state = service.source.readiness()
        return json_response(state, 200 if state["ready"] else 503)
