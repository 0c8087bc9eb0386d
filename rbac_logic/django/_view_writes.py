"""Run a REST framework view's handler inside `judged_writes`.

A permission class is asked only before the handler, so it wraps methods of the view's instance,
which serves one request.
"""

from collections.abc import Callable
from contextlib import AbstractContextManager, ExitStack, suppress
from typing import Any

from asgiref.sync import async_to_sync, iscoroutinefunction

from ._saving import Reach
from ._serializers import reach_of

Judging = Callable[[], AbstractContextManager[None]]


def around_handler(view: Any, method: str, judging: Judging) -> None:
    """Wraps the handler of an HTTP method, which the view has yet to look up."""
    if (handler := getattr(view, method.lower(), None)) is None:
        return
    run = async_to_sync(handler) if iscoroutinefunction(handler) else handler

    def judged(*arguments: Any, **options: Any) -> Any:
        with judging():
            return run(*arguments, **options)

    setattr(view, method.lower(), judged)


def until_response(view: Any, judging: Judging) -> None:
    """Judges the rest of a handler that is already running.

    With `IsOwner | PolicyPermission`, the policy is first asked when the handler gets its object.
    """
    stack, handle, finalize = ExitStack(), view.handle_exception, view.finalize_response

    def handle_exception(error: Exception) -> Any:
        with suppress(Exception):  # it is the same error again
            stack.__exit__(type(error), error, error.__traceback__)
        return handle(error)

    def finalize_response(request: Any, response: Any, *arguments: Any, **options: Any) -> Any:
        try:
            stack.close()
        except Exception as refusal:
            response = handle(refusal)
        return finalize(request, response, *arguments, **options)

    stack.enter_context(judging())
    vars(view).update(handle_exception=handle_exception, finalize_response=finalize_response)


def reach_of_body(view: Any, model: Any, is_saved_by_serializer: bool) -> Callable[[], Reach]:
    """Returns a function that gives the reach of the serializers that have read the body so far."""
    if not hasattr(view, "get_serializer"):
        return Reach
    make, used, known = view.get_serializer, [], {}

    def get_serializer(*arguments: Any, **options: Any) -> Any:
        serializer = make(*arguments, **options)
        if hasattr(serializer, "initial_data"):
            used.append(serializer)
        return serializer

    def reach() -> Reach:
        if len(used) not in known:
            serializers = list(used)
            if is_saved_by_serializer and not used:  # the view may have called the class itself
                with suppress(Exception):  # it has no serializer, or none without arguments
                    serializers.append(make())
            known[len(used)] = reach_of(serializers, model)
        return known[len(used)]

    view.get_serializer = get_serializer
    return reach
