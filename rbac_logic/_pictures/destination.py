"""Where a picture or a report may be written."""

import os

from .._language.reader import Reader
from .._names import printable
from ..errors import InvalidArgumentError

# Nobody includes or loads these, so making a picture again need not read the policy twice.
_OUTPUTS = (".html", ".svg", ".dot", ".gv", ".mmd", ".mermaid")


def check_destination(path: str | None, policy: str) -> None:
    """Refuses to replace any .rbac file, a file that the policy reads, or its SQLite store."""
    if path is None or path == "-" or not os.path.isfile(path):
        return
    sources = [policy.partition(":///")[2].partition("?")[0] or policy]
    if os.path.isfile(policy) and not path.lower().endswith(_OUTPUTS):
        reader = Reader(lambda statement: None)
        reader.read_file(policy)
        sources = reader.files
    same = any(os.path.exists(source) and os.path.samefile(path, source) for source in sources)
    if same or path.lower().endswith(".rbac"):
        message = f"{printable(path)} holds a policy or a part of one; choose another name for -o"
        raise InvalidArgumentError(message)
