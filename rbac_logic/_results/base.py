"""What all results share."""

import json
from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Any


class Result(ABC):
    """Printed, or shown in a notebook, it reads as the command's output does."""

    def to_text(self, *, everything: bool = False) -> str:
        """What the command prints. With `everything`, as with `--all`, no list is shortened."""
        return self._text(everything)

    def to_json(self, *, everything: bool = False) -> str:
        """What the command prints with `--json`, and with `--all` if `everything` is true."""
        return json.dumps(self._document(everything))

    @abstractmethod
    def _text(self, everything: bool) -> str: ...

    @abstractmethod
    def _document(self, everything: bool) -> Any: ...

    def __repr__(self) -> str:
        return self.to_text()

    def _repr_html_(self) -> str:
        return preformatted(self.to_text())


def preformatted(text: str) -> str:
    return f'<pre style="white-space: pre-wrap">{_escaped(text)}</pre>'


def html_table(rows: Sequence[Sequence[str]]) -> str:
    """The first row and the first column are headings."""

    def line(row: Sequence[str], tag: str) -> str:
        first, *others = map(_escaped, row)
        return f"<tr><th>{first}</th>{''.join(f'<{tag}>{cell}</{tag}>' for cell in others)}</tr>"

    body = "".join(line(row, "td") for row in rows[1:])
    return f"<table><thead>{line(rows[0], 'th')}</thead><tbody>{body}</tbody></table>"


def _escaped(text: str) -> str:
    from html import escape

    return escape(text)
