"""What `graph` draws."""

import base64

from .._names import show, show_every
from .._pictures import dot, mermaid
from .._pictures.hierarchy import Hierarchy, assignment_text, document, picture
from ..errors import LimitError
from . import documents
from .base import Result, preformatted


class Graph(Result):
    """From `Policy.graph`: the sorted `roles`, and in `inherits` each pair of senior and junior.

    A notebook shows it as a picture, with the SSD and DSD sets.
    """

    def __init__(self, part: Hierarchy, seconds: float) -> None:
        self._part, self._seconds = part, seconds
        self.roles, self.inherits = part.roles, part.inherits

    def to_dot(self) -> str:
        """For Graphviz."""
        return dot.render(picture(self._part))

    def to_mermaid(self) -> str:
        """As a Mermaid flowchart."""
        return mermaid.render(picture(self._part))

    def to_svg(self) -> str:
        """As a picture. Raises LimitError if it has too many lines or takes too long."""
        from .._pictures import svg

        return svg.render(picture(self._part), self._seconds)

    def _text(self, everything: bool) -> str:
        juniors: dict[str, list[str]] = {role: [] for role in self.roles}
        for senior, junior in self.inherits:
            juniors[senior].append(junior)
        lines = [
            f"{show(role)} > {show_every(below)}" if below else show(role)
            for role, below in juniors.items()
        ]
        if self._part.extras and (user := self._part.user):
            lines += (
                f"{show(user)} is assigned {show(each[1])}{assignment_text(each)}"
                for each in self._part.extras.assignments
            )
        return "\n".join(lines)

    def _document(self, everything: bool) -> documents.Document:
        return document(self._part)

    def _repr_html_(self) -> str:
        try:
            drawn = base64.b64encode(self.to_svg().encode()).decode()
        except LimitError:
            return preformatted("This is too large to draw; graph(role=...) chooses a part.")
        # As an image, so that its styles stay its own.
        return f'<img alt="Role hierarchy" src="data:image/svg+xml;base64,{drawn}">'
