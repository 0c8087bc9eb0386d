"""Where the served policy comes from: a file, a store, or a store's past."""

from collections.abc import Callable
from typing import Any, NamedTuple

from .._language.reader import Reader
from .._policy.inner import Inner
from .._policy.opener import Opener, is_url
from .._policy.policy import Policy
from ..errors import InvalidArgumentError
from .decider import Decider
from .messages import Readiness
from .places import USUAL_PLACES, Places
from .watching import WatchedFile


class Origin(NamedTuple):
    """All that a worker process needs to open the policy for itself."""

    location: str
    opener: Opener = Opener()
    strict: bool = True
    timing: tuple[tuple[str, Any], ...] = ()


class Source:
    """A policy that never changes. A request takes `decider` once, and so sees one policy."""

    changeable = False

    def __init__(self, policy: Policy, subject_type: str, places: Places = USUAL_PLACES) -> None:
        self.decider = Decider(policy, subject_type, places)

    def start(self) -> None:
        pass

    def close(self) -> None:
        pass

    def readiness(self) -> Readiness:
        return {"ready": True}


class FileSource(Source):
    def __init__(self, origin: Origin, subject_type: str, places: Places = USUAL_PLACES) -> None:
        def build(read: Callable[[Reader], None]) -> Policy:
            return origin.opener.read(read, strict=origin.strict)

        def adopt(policy: Policy) -> None:
            self.decider = Decider(policy, subject_type, places)

        self.file = WatchedFile(origin.location, build, adopt)

    def start(self) -> None:
        self.file.start()

    def close(self) -> None:
        self.file.close()

    def readiness(self) -> Readiness:
        return {"ready": True, "reload_failed": self.file.broken}


class StoreSource(Source):
    changeable = True

    def __init__(self, origin: Origin, subject_type: str, places: Places = USUAL_PLACES) -> None:
        self.store = Policy.open(
            origin.location,
            strict=origin.strict,
            engine=origin.opener.engine,
            limits=origin.opener.limits,
            **dict(origin.timing),
        )
        super().__init__(self.store, subject_type, places)

    def start(self) -> None:
        Inner(self.store).follow_store()

    def close(self) -> None:
        self.store.close()

    def readiness(self) -> Readiness:
        if not self.store.ready:
            return {"ready": False}
        return {"ready": True, "revision": self.store.revision}


def open_source(origin: Origin, subject_type: str, places: Places = USUAL_PLACES) -> Source:
    location, opener, strict, timing = origin
    if not is_url(location):
        if opener.at is not None or timing:
            raise InvalidArgumentError("--at, --max-lag and --fail-after need a store URL")
        return FileSource(origin, subject_type, places)
    if opener.at is not None:
        return Source(opener.policy(location, strict=strict), subject_type, places)
    if opener.sessions is not None or opener.inheritance is not None:
        raise InvalidArgumentError(
            "a live store is served under its own settings, by which its changes are judged; "
            "--sessions and --inheritance need a file, or --at"
        )
    return StoreSource(origin, subject_type, places)
