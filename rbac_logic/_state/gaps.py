"""How the index asks for work that is too slow to do under the state's lock."""

from collections.abc import Callable
from typing import Any

from .._model.snapshot import Snapshot


class Gap(Exception):
    """`derive` needs no lock. `keep` needs it, and is false if a change has spoilt the result."""

    def __init__(self, derive: Callable[[Snapshot], Any], keep: Callable[[Any], bool]) -> None:
        self.derive, self.keep = derive, keep
