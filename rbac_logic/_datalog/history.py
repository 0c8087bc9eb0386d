"""The latest changes to a database."""

from .relation import Delta
from .syntax import Row

_MOST_ROWS_REMEMBERED = 20_000


class History:
    """By it, a copy of one version of a relation is turned into another version."""

    def __init__(self) -> None:
        self._log: tuple[int, list[Delta]] = 0, []  # a version, and the changes made since
        self._rows = 0

    def record(self, delta: Delta) -> int:
        """Gives the number of the new version."""
        first, deltas = self._log
        version = first + len(deltas) + 1
        self._rows += delta.size
        if self._rows > _MOST_ROWS_REMEMBERED:
            self._log, self._rows = (version, []), 0
        else:
            deltas.append(delta)
        return version

    def touched(self, relation: str, one: int, other: int) -> set[Row] | None:
        """The rows in which two versions can differ. None if that has been forgotten."""
        first, deltas = self._log
        earlier, later = sorted((one, other))
        if earlier == later:
            return set()
        if earlier < first:
            return None
        between = deltas[earlier - first : later - first]
        return {row for delta in between for row in delta.rows(relation)}
