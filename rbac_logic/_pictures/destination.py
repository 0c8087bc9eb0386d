"""Where a picture or a report may be written."""

import os

from .._names import printable
from ..errors import InvalidArgumentError


def check_destination(path: str | None, policy: str) -> None:
    """Refuses to replace the policy, a file that it may include, or its SQLite store."""
    if path is None or not os.path.isfile(path):
        return
    source = policy.partition(":///")[2].partition("?")[0] or policy
    same = os.path.exists(source) and os.path.samefile(path, source)
    if same or path.lower().endswith(".rbac"):
        raise InvalidArgumentError(f"{printable(path)} holds a policy; choose another name for -o")
