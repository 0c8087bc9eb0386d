"""The ASGI application."""

from collections.abc import AsyncIterator
from contextlib import asynccontextmanager

from fastapi import FastAPI, Request, Response
from fastapi_offline import FastAPIOffline
from starlette.exceptions import HTTPException
from starlette.types import ASGIApp

from .. import __version__
from ..errors import RBACError
from . import openapi
from .access_routes import add_access_routes
from .failures import ADMIN_PREFIX, error_response, response_to
from .gate import Gate
from .service import Service
from .sources import StoreSource
from .status_routes import add_status_routes


def create_app(service: Service) -> ASGIApp:
    settings, source = service.settings, service.source
    administered = isinstance(source, StoreSource) and bool(settings.admin_tokens)

    @asynccontextmanager
    async def lifespan(app: FastAPI) -> AsyncIterator[None]:
        service.start()
        try:
            yield
        finally:
            service.close()

    # FastAPI's own page would load its script from another host.
    app = FastAPIOffline(
        title="rbac-logic",
        summary="Access decisions by the OpenID AuthZEN Authorization API 1.0.",
        version=__version__,
        redoc_url=None,
        static_url="/docs/static",
        swagger_ui_parameters={"validatorUrl": None},
        redirect_slashes=False,
        lifespan=lifespan,
    )

    @app.exception_handler(RBACError)
    async def refused(request: Request, error: RBACError) -> Response:
        return response_to(request.scope["path"], error)

    @app.exception_handler(HTTPException)
    async def not_served(request: Request, error: HTTPException) -> Response:
        path, message = request.scope["path"], error.detail
        if path.startswith(ADMIN_PREFIX) and not administered:
            message = "the admin routes are off: they need a live store and an admin token"
        return error_response(path, error.status_code, message, error.headers)

    add_access_routes(app, service)  # first, since routes are tried in order
    add_status_routes(app, service)
    if administered:
        from .admin_routes import add_admin_routes

        assert isinstance(source, StoreSource)
        add_admin_routes(app, service, source)
    openapi.complete(app, settings)
    return Gate(app, settings)
