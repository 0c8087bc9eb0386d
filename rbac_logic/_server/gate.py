"""What every request passes first: its token is checked, and its X-Request-ID is echoed."""

from starlette.types import ASGIApp, Message, Receive, Scope, Send

from .failures import ADMIN_PREFIX, error_response
from .settings import Settings

REQUEST_ID = "rbac_logic.request_id"  # its key in the scope

# They say nothing of the policy. Every other path needs a token, so a new route is never open.
_PUBLIC = ("/healthz", "/readyz", "/.well-known/", "/docs", "/openapi.json")


class Gate:
    """Outside the whole application, so that even a 500 carries the id."""

    def __init__(self, app: ASGIApp, settings: Settings) -> None:
        self._app = app
        self._tokens = settings.tokens or None
        self._admin_tokens = settings.admin_tokens or self._tokens

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            await self._app(scope, receive, send)
            return
        authorization = b""
        for name, value in scope["headers"]:
            if name == b"authorization":
                authorization = value
            elif name == b"x-request-id" and REQUEST_ID not in scope:
                scope[REQUEST_ID] = value
                send = _echoing(send, value)
        path = scope["path"]
        tokens = self._admin_tokens if path.startswith(ADMIN_PREFIX) else self._tokens
        if tokens is None or path.startswith(_PUBLIC) or tokens.accept(authorization):
            await self._app(scope, receive, send)
            return
        problem = "the token is not one for this route" if authorization else "a token is needed"
        message = f"{problem}: send the header Authorization: Bearer TOKEN"
        refusal = error_response(path, 401, message, {"WWW-Authenticate": "Bearer"})
        await refusal(scope, receive, send)


def _echoing(send: Send, request_id: bytes) -> Send:
    async def send_with_id(message: Message) -> None:
        if message["type"] == "http.response.start":
            message["headers"] = [*message.get("headers", ()), (b"x-request-id", request_id)]
        await send(message)

    return send_with_id
