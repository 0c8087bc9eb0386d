"""From a URL to a state, and from a state to a new store."""

from collections.abc import Mapping
from functools import partial

from .._model import settings
from .._model.loading import Loaded, restore, time_live_sessions
from .._model.schema import check_engine
from .._state.opening import admitted
from .._state.state import State
from ..errors import StoreError
from .actors import acting, usual_actor
from .content import Content
from .encoding import Rows
from .state import StoreState, Timing
from .store import Store, look_at


class StoreCopy(State):
    """A copy of a store's policy, which neither follows the store nor writes to it."""

    def __init__(self, loaded: Loaded, url: str | None) -> None:
        """Makes the copy. `url` is None for a past revision, whose record of a sync is gone."""
        super().__init__(*loaded)
        self._url = url

    def last_sync(self, *, needed: bool) -> Rows | None:
        """Returns the store's record of its last sync, as `Content.last_sync` does."""
        return look_at(self._url, partial(Content.last_sync, needed=needed)) if self._url else None


def create(url: str, facts: Rows, last_sync: Rows | None, actor: str | None) -> None:
    name, store = usual_actor(actor), Store(url)
    try:
        store.create(facts, name, last_sync)
    finally:
        store.backend.disconnect()


def follow(url: str, engine: str, timing: Timing, actor: str | None) -> StoreState:
    usual, engine = usual_actor(actor), check_engine(engine)
    store = Store(url)
    try:
        store.make_current()
        content, facts = store.read(lambda content: (content, content.facts()))
        loaded = _restored(content.name, facts, {}, engine)
        return StoreState(store, loaded, content, timing, lambda: acting.get() or usual)
    except BaseException:
        store.backend.disconnect()
        raise


def copy(url: str, engine: str, overrides: Mapping[str, tuple[str, ...]], at: int | None) -> State:
    name, facts = look_at(url, lambda content: (content.name, content.facts(at)))
    return StoreCopy(_restored(name, facts, overrides, engine), url if at is None else None)


def past(state: StoreState, revision: int) -> State:
    name, facts = state.read(lambda content: (content.name, content.facts(revision)))
    then = StoreCopy(_restored(name, facts, {}, state.snapshot.database.engines.choice), None)
    return admitted(then, False, state.snapshot.limits)


def _restored(
    name: str, facts: Rows, overrides: Mapping[str, tuple[str, ...]], engine: str
) -> Loaded:
    for setting in settings.VALUES:
        if not facts.get(setting):
            raise StoreError(f"{name} is damaged: it has no `{setting}` setting")
    chosen = {setting: list(zip(values)) for setting, values in overrides.items()}
    loaded = restore({**facts, **chosen}, engine)
    return time_live_sessions(loaded) if chosen else loaded
