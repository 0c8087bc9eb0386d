"""Run a REST framework view's handler inside `judged_writes`.

A permission class is asked only before the handler, so it wraps methods of the view's instance,
which serves one request.
"""

from collections.abc import Callable
from contextlib import AbstractContextManager, ExitStack, suppress
from typing import Any

from asgiref.sync import async_to_sync, iscoroutinefunction

from ._saving import Reach
from ._serializers import reach_of, saving_serializers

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
    make = getattr(view, "get_serializer", None)
    used: list[Any] = []
    known: dict[int, Reach] = {}

    def get_serializer(*arguments: Any, **options: Any) -> Any:
        assert make
        serializer = make(*arguments, **options)
        if hasattr(serializer, "initial_data"):
            used.append(serializer)
        return serializer

    def reach() -> Reach:
        saving = saving_serializers()
        used.extend(each for each in saving if not any(each is other for other in used))
        if len(used) not in known:
            serializers = list(used)
            if make and is_saved_by_serializer and not used:  # the view may save its data itself
                with suppress(Exception):  # it has no serializer, or none without arguments
                    serializers.append(make())
            found = reach_of(serializers, model)
            # Not `request.data`, which would parse a body that the view has left unread.
            is_batch = isinstance(getattr(view.request, "_full_data", None), list)
            known[len(used)] = found._replace(nested={*found.nested, model}) if is_batch else found
        return known[len(used)]._replace(is_saving=bool(saving))

    if make:
        view.get_serializer = get_serializer
    return reach
