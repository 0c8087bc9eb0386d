"""Parts of a statement, for where its role or its user is shown already."""

from .._datalog.syntax import Row
from .._relations import STORED
from .forms import filled


def clause_text(relation: str, row: Row) -> str:
    """Of a grant or a denial, as in "edit on post when resource.owner = user"."""
    return filled("{1} on {2}[ when {3}]", STORED[relation].columns, row)


def limits_text(span: Row) -> str:
    """Of an assignment's scope and window, as in " in acme until 2027-01-04"."""
    return filled("[ in {0}][ from {1}][ until {2}]", ("scope", "since", "until"), span)
