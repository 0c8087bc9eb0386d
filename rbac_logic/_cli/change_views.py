"""What `apply` and `sync` print about a change to a store."""

from typing import NoReturn

from .._results import documents
from .._state.state import Commit
from ..errors import ConstraintError, ViolationError
from . import output


def applied(made: Commit, as_json: bool, details: documents.Document | None = None) -> None:
    if as_json:
        warnings = (
            {"warnings": list(map(documents.warning, made.warnings))} if made.warnings else {}
        )
        output.say_json({"applied": True, "revision": made.revision, **(details or {}), **warnings})
    elif made.delta.relations:
        output.say(f"revision {made.revision}")
    else:
        output.say(f"no change; revision {made.revision}")


def refused(error: ConstraintError, as_json: bool) -> NoReturn:
    output.complain(error)
    if as_json:
        found = error.violations if isinstance(error, ViolationError) else ()
        output.say_json({"applied": False, "violations": list(map(documents.violation, found))})
    output.finish(False)
