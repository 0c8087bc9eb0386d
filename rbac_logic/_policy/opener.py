"""Reading a policy from a file or a store, as the command line and the service do."""

import gc
import re
from collections.abc import Callable
from typing import NamedTuple

from .._language.reader import Reader
from .._limits import Limits
from .._model.settings import overrides
from .._model.snapshot import Snapshot
from .._state.opening import admitted, read_state
from ..errors import InvalidArgumentError
from .policy import Policy


def is_url(location: str) -> bool:
    return bool(re.match(r"[A-Za-z][\w+.-]+://", location))


class Opener(NamedTuple):
    engine: str = "auto"
    sessions: str | None = None
    inheritance: str | list[str] | None = None
    limits: Limits = Limits()
    at: int | None = None
    more_files: tuple[str, ...] = ()  # read as if the policy included them

    def policy(self, location: str, *, strict: bool = False) -> Policy:
        """The policy in a file, or a copy in memory of the one in a store."""
        if is_url(location):
            if self.more_files:
                raise InvalidArgumentError("--with adds to a file; `export` the store to one first")
            from .._store.opening import copy

            state = copy(location, self.engine, overrides(self.sessions, self.inheritance), self.at)
            policy = Policy._of(admitted(state, strict, self.limits))
        elif self.at is None:
            policy = self.read(lambda r: r.read_files([location, *self.more_files]), strict=strict)
        else:
            raise InvalidArgumentError("--at needs a store URL: a file has no revisions")
        gc.freeze()  # it lives until the process ends, so collections need not walk it
        return policy

    def read(self, read: Callable[[Reader], None], *, strict: bool) -> Policy:
        state = read_state(read, overrides(self.sessions, self.inheritance), self.engine)
        return Policy._of(admitted(state, strict, self.limits))

    def snapshot(self, location: str) -> Snapshot:
        return self.policy(location)._state.lasting()
