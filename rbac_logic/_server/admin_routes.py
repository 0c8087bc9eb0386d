"""Routes that change a store. A session's id goes in the body: proxies and tracers log URLs."""

from collections.abc import Callable
from typing import Any, TypeVar

from fastapi import FastAPI, Request, Response

from .._arguments import clean
from .._changes.change_files import read_changes
from .._files import decode
from .._policy.inner import Inner
from ..errors import InvalidArgumentError, NotFoundError
from . import messages as m
from . import openapi
from .bodies import is_json, read_body, read_json
from .failures import ADMIN_PREFIX, json_response
from .service import Service
from .sources import StoreSource

T = TypeVar("T")

_ACTOR = {
    "name": "X-Actor",
    "in": "header",
    "description": "On whose behalf the change is made. The store's log records it.",
    "schema": {"type": "string"},
}
_SECRET = {"Cache-Control": "no-store"}


def _actor(request: Request) -> str:
    """Marked, because the name is the caller's claim and only the token was verified."""
    name = request.headers.get("x-actor", "").encode("latin-1").decode(errors="replace")
    return clean(f"service:{name}", "actor") if name else "service"


def _session(session: str, user: str, roles: list[str], scope: str | None) -> m.Session:
    described: m.Session = {"session": session, "user": user, "roles": roles}
    if scope:
        described["scope"] = scope
    return described


def add_admin_routes(app: FastAPI, service: Service, source: StoreSource) -> None:
    store, most = source.store, service.settings.max_body

    def route(path: str, summary: str, body: dict[str, Any], status: int, answer: Any) -> Any:
        failures = openapi.errors(m.Refusal, 400, 401, 404, 409, 413, 503)
        return app.post(
            f"{ADMIN_PREFIX}v1/{path}",
            summary=summary,
            operation_id=path.replace("/", "_").replace("-", "_"),
            tags=["Administration"],
            status_code=status,
            responses={status: {"model": answer}, **failures} if answer else failures,
            openapi_extra={**body, "parameters": [_ACTOR]},
        )

    async def perform(request: Request, work: Callable[[Any], T], argument: Any) -> T:
        actor = _actor(request)

        def as_actor() -> T:
            with store.acting_as(actor):
                return work(argument)

        return await service.changes.run(as_actor)

    def apply(data: bytes) -> m.Applied:
        made = Inner(store).apply(read_changes(decode(data, "the body")))
        applied: m.Applied = {"revision": made.revision or store.revision}
        if made.warnings:
            applied["warnings"] = [warning.message for warning in made.warnings]
        return applied

    async def changes(request: Request) -> Response:
        if is_json(request):
            raise InvalidArgumentError("send the change file itself, as text/plain")
        return json_response(await perform(request, apply, await read_body(request, most)))

    def described(session: str) -> m.Session:
        user, roles = store.session_user(session), store.session_roles(session)
        scope = Inner(store).ask(lambda snapshot: snapshot.scope_of(session))
        return _session(session, user, sorted(roles), scope)

    def create(new: m.NewSession) -> m.Session:
        roles, seconds = new.get("roles", ()), new.get("expires_in")
        session = store.create_session(
            new["user"],
            roles,
            expires_in=seconds,
            scope=new.get("scope"),
            groups=new.get("groups", ()),
        )
        try:
            return described(session)
        except NotFoundError:  # it was made, and has ended already
            return _session(session, new["user"], [], new.get("scope"))

    def show(body: m.SessionId) -> m.Session:
        return described(body["session"])

    def add_role(body: m.SessionRole) -> m.Session:
        store.add_active_role(body["session"], body["role"])
        return described(body["session"])

    def drop_role(body: m.SessionRole) -> m.Session:
        store.drop_active_role(body["session"], body["role"])
        return described(body["session"])

    def end(body: m.SessionId) -> None:
        store.delete_session(body["session"])

    def add_session_route(
        path: str, summary: str, message: type, work: Callable[[Any], object], status: int = 200
    ) -> None:
        shape: m.Shape[Any] = m.Shape(message)

        async def endpoint(request: Request) -> Response:
            answer = await perform(request, work, await read_json(request, shape, most))
            return json_response(answer, status, _SECRET) if answer else Response(None, status)

        examples: dict[type, object] = {
            m.NewSession: {"user": "lee", "roles": ["treasurer"], "expires_in": 3600},
            m.SessionId: {"session": "ID"},
            m.SessionRole: {"session": "ID", "role": "employee"},
        }
        body = openapi.json_body(shape, examples[message])
        route(path, summary, body, status, None if status == 204 else m.Session)(endpoint)

    text = openapi.body("text/plain", {"type": "string"}, "assign ana to team_lead\n")
    route("changes", "Apply a change file, as one transaction", text, 200, m.Applied)(changes)
    add_session_route("sessions", "Start a session", m.NewSession, create, 201)
    add_session_route("sessions/show", "A session's user, roles and scope", m.SessionId, show)
    add_session_route("sessions/add-role", "Activate a role", m.SessionRole, add_role)
    add_session_route("sessions/drop-role", "Drop an active role", m.SessionRole, drop_role)
    add_session_route("sessions/end", "End a session", m.SessionId, end, 204)
