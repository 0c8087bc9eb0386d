"""Errors as HTTP responses."""

import json
from collections.abc import Mapping

from starlette.responses import Response

from .. import errors
from .messages import Refusal

ADMIN_PREFIX = "/admin/"

_STATUSES: list[tuple[type[errors.RBACError], int]] = [
    (errors.PolicyError, 400),
    (errors.InvalidArgumentError, 400),
    (errors.ComponentError, 400),
    (errors.NotFoundError, 404),
    (errors.StoreError, 503),
    (errors.TransactionError, 503),
]
_REFUSED = 409


def status_of(error: errors.RBACError) -> int:
    return next((status for kind, status in _STATUSES if isinstance(error, kind)), _REFUSED)


def json_response(
    content: object, status: int = 200, headers: Mapping[str, str] | None = None
) -> Response:
    # ASCII only, so that no name can fail to encode.
    return Response(json.dumps(content), status, headers, "application/json")


def error_response(
    path: str, status: int, message: str, headers: Mapping[str, str] | None = None
) -> Response:
    """AuthZEN prescribes a bare string. The admin routes give an object, with room for more."""
    content = {"message": message} if path.startswith(ADMIN_PREFIX) else message
    return json_response(content, status, headers)


def response_to(path: str, error: errors.RBACError) -> Response:
    if isinstance(error, errors.ViolationError) and path.startswith(ADMIN_PREFIX):
        # Not the subjects, and not a session's name: either may be someone's session id.
        violated = sorted({(v.kind, v.name) for v in error.violations if v.kind != "session"})
        refusal: Refusal = {
            "message": str(error),
            "violations": [{"kind": kind, "name": name} for kind, name in violated],
        }
        return json_response(refusal, _REFUSED)
    return error_response(path, status_of(error), str(error))
