"""Reading a policy from a file or a store, as the command line and the service do."""

import gc
import re
from contextlib import AbstractContextManager
from typing import NamedTuple

from .._limits import Limits
from .._model.snapshot import Snapshot
from ..errors import InvalidArgumentError
from .policy import Policy, overrides


def is_url(location: str) -> bool:
    return bool(re.match(r"[A-Za-z][\w+.-]+://", location))


class Opener(NamedTuple):
    engine: str = "auto"
    sessions: str | None = None
    inheritance: list[str] | None = None
    limits: Limits = Limits()
    at: int | None = None

    def policy(self, location: str, *, strict: bool = False) -> Policy:
        """The policy in a file, or a copy in memory of the one in a store."""
        chosen = overrides(self.sessions, self.inheritance)
        if is_url(location):
            from .._store.opening import copy

            policy = Policy._of(copy(location, self.engine, chosen, self.at), strict, self.limits)
        elif self.at is None:
            policy = Policy._read(
                lambda reader: reader.read_file(location), strict, self.engine, chosen, self.limits
            )
        else:
            raise InvalidArgumentError("--at needs a store URL: a file has no revisions")
        gc.freeze()  # it lives until the process ends, so collections need not walk it
        return policy

    def snapshot(self, location: str) -> AbstractContextManager[Snapshot]:
        return self.policy(location)._reading()
