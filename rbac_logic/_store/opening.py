"""From a URL to a state, and from a state to a new store."""

from collections.abc import Callable, Mapping

from .._model import settings
from .._model.loading import Loaded, restore
from .._policy.state import State
from ..errors import StoreError
from .encoding import Rows
from .state import StoreState, Timing
from .store import Store, look_at


def create(url: str, facts: Rows, actor: str) -> None:
    store = Store(url)
    try:
        store.create(facts, actor)
    finally:
        store.backend.disconnect()


def follow(url: str, engine: str, timing: Timing, actor: Callable[[], str]) -> StoreState:
    store = Store(url)
    try:
        store.make_current()
        content, facts = store.read(lambda content: (content, content.facts()))
        return StoreState(store, _restored(content.name, facts, {}, engine), content, timing, actor)
    except BaseException:
        store.backend.disconnect()
        raise


def copy(url: str, engine: str, overrides: Mapping[str, tuple[str, ...]], at: int | None) -> State:
    """In memory only: it neither follows the store nor writes to it."""
    name, facts = look_at(url, lambda content: (content.name, content.facts(at)))
    return State(*_restored(name, facts, overrides, engine))


def _restored(
    name: str, facts: Rows, overrides: Mapping[str, tuple[str, ...]], engine: str
) -> Loaded:
    for setting in settings.VALUES:
        if not facts.get(setting):
            raise StoreError(f"{name} is damaged: it has no `{setting}` setting")
    chosen = {setting: list(zip(values)) for setting, values in overrides.items()}
    return restore({**facts, **chosen}, engine)
