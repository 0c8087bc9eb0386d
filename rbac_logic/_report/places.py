"""Source positions that mean something to whoever the report is passed on to."""

import copy
import os
from typing import Any

from .._diagnostics import Source, Span
from .._model.origins import Origins


class RelativeOrigins(Origins):
    """Names files from the policy's folder, so the report tells nothing of its maker's disk."""

    def __init__(self, origins: Origins, folder: str) -> None:
        super().__init__()
        self._origins, self._prefix = origins, os.path.join(folder, "")
        self.remarks = origins.remarks
        self._renamed: dict[Source, Source] = {}

    def statement(self, relation: str, *row: Any) -> Span | None:
        span = self._origins.statement(relation, *row)
        return span and self.relative(span)

    def relative(self, span: Span) -> Span:
        if span.source not in self._renamed:
            renamed = copy.copy(span.source)
            renamed.name = renamed.name.removeprefix(self._prefix)
            self._renamed[span.source] = self._renamed[renamed] = renamed
        return span._replace(source=self._renamed[span.source])
