"""Reading a request's body, within the limit."""

from pydantic_core import from_json
from starlette.exceptions import HTTPException
from starlette.requests import Request

from ..errors import InvalidArgumentError
from .messages import Shape, T


def is_json(request: Request) -> bool:
    for name, value in request.scope["headers"]:
        if name == b"content-type":
            return bool(value.partition(b";")[0].strip().lower() == b"application/json")
    return False


async def read_body(request: Request, most: int) -> bytes:
    """Counts what arrives, since a chunked request declares no length."""
    chunks, size = [], 0
    while True:
        message = await request.receive()
        if message["type"] != "http.request":
            raise InvalidArgumentError("the connection closed before the end of the body")
        chunks.append(message.get("body", b""))
        size += len(chunks[-1])
        if size > most:
            raise HTTPException(413, f"the body is larger than the limit of {most:,} bytes")
        if not message.get("more_body"):
            break
    if not size:
        raise InvalidArgumentError("the body is empty")
    return b"".join(chunks)


async def read_json(request: Request, shape: Shape[T], most: int) -> T:
    if not is_json(request):
        raise InvalidArgumentError("the Content-Type must be application/json")
    body = await read_body(request, most)
    try:
        value = from_json(body, allow_inf_nan=False, cache_strings="keys")
    except ValueError as error:
        raise InvalidArgumentError(f"the body is not valid JSON: {error}") from None
    return shape.checked(value)
