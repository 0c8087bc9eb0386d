"""The scope and groups of the request being served, which `has_perm` is not told of."""

from collections.abc import AsyncIterator, Callable, Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any, cast

from asgiref.sync import iscoroutinefunction
from django.conf import settings
from django.core.exceptions import ImproperlyConfigured
from django.utils.decorators import sync_and_async_middleware
from django.utils.module_loading import import_string

from .._arguments import collection
from .._filtering.requests import Circumstances

MIDDLEWARE = "rbac_logic.django.policy_middleware"

_serving: ContextVar[Any] = ContextVar("request", default=None)


@sync_and_async_middleware
def policy_middleware(get_response: Callable[[Any], Any]) -> Callable[[Any], Any]:
    """Lets the hook RBAC_REQUEST see the request. `get_response` is the next middleware."""

    def serve(request: Any) -> Any:
        with _current(request):
            return _streaming_within(request, get_response(request))

    async def serve_async(request: Any) -> Any:
        with _current(request):
            return _streaming_within(request, await get_response(request))

    return serve_async if iscoroutinefunction(get_response) else serve


@contextmanager
def _current(request: Any) -> Iterator[None]:
    token = _serving.set(request)
    try:
        yield
    finally:
        _serving.reset(token)


def _streaming_within(request: Any, response: Any) -> Any:
    """Makes the request current for a streamed body, which runs after all middleware has returned.

    It is current only while a chunk is made, since the server may do other work between two.
    """

    def chunks(body: Iterator[bytes]) -> Iterator[bytes]:
        while True:
            with _current(request):
                chunk = next(body, None)
            if chunk is None:
                return
            yield chunk

    async def async_chunks(body: AsyncIterator[bytes]) -> AsyncIterator[bytes]:
        while True:
            with _current(request):
                chunk = await anext(body, None)
            if chunk is None:
                return
            yield chunk

    if getattr(response, "streaming", False) and not _is_file_on_disk(response):
        wrap = async_chunks if response.is_async else chunks
        response.streaming_content = wrap(response.streaming_content)
    return response


def _is_file_on_disk(response: Any) -> bool:
    """Returns whether the body is a real file, which asks nothing and can go out by `sendfile`."""
    try:
        response.file_to_stream.fileno()
    except (AttributeError, OSError):
        return False
    return True


def hook() -> Callable[[Any, Any], object] | None:
    named = getattr(settings, "RBAC_REQUEST", None)
    found = import_string(named) if isinstance(named, str) else named
    if not (found is None or callable(found)) or iscoroutinefunction(found):
        raise ImproperlyConfigured(
            "RBAC_REQUEST must name a plain function of a request and a user"
        )
    if found and MIDDLEWARE not in settings.MIDDLEWARE:
        # The hook would never see a request's groups, nor the denials that come through them.
        raise ImproperlyConfigured(f'RBAC_REQUEST needs "{MIDDLEWARE}" in MIDDLEWARE')
    return cast(Callable[[Any, Any], object] | None, found)


def circumstances_of(user: Any) -> Circumstances:
    """The hook runs once for a request. It is shown none that is another user's."""
    if (ask := hook()) is None:
        return {}
    request = _serving.get()
    if getattr(getattr(request, "user", None), "pk", None) != user.pk:
        return _checked(ask(None, user))
    if user.pk not in (known := vars(request).setdefault("_rbac_logic", {})):
        known[user.pk] = _checked(ask(request, user))
    return cast(Circumstances, dict(known[user.pk]))


def _checked(given: object) -> Circumstances:
    keys = sorted(Circumstances.__optional_keys__)
    if not (isinstance(given, Mapping) and set(keys).issuperset(given)):
        raise ImproperlyConfigured(f"RBAC_REQUEST must return a dict with some of the keys {keys}")
    # A generator would be empty the second time.
    lists = {k: collection(given[k], k) for k in ("groups", "activate") if given.get(k) is not None}
    return cast(Circumstances, {**given, **lists})
