"""What the page needs in order to say where, when and on what condition access holds."""

from collections import defaultdict
from typing import Any

from .._datalog.syntax import Row
from .._model.cases import Case, Request
from .._model.excerpts import clause_text, limits_text
from .._model.situations import anywhere
from .._model.snapshot import Snapshot
from .._names import printable
from .._pictures.hierarchy import label
from .._relations import DENIALS, GRANTS, WITH_PATTERNS
from .._times import now_in_milliseconds
from .catalogue import Catalogue, numbered
from .tables import gaps, table


def extension_lookups(snapshot: Snapshot, catalogue: Catalogue) -> dict[str, Any]:
    """Its `assigned` and `granted` have all that holds somewhere, and the rest narrows them."""
    users, roles, permissions = catalogue.users, catalogue.roles, catalogue.permissions
    now = now_in_milliseconds()
    standing = sorted(anywhere(snapshot, now).rows("standing"))
    of_groups = sorted(row for row in snapshot.rows("group_assigned") if row[4] > now)
    groups = numbered(["", *sorted(snapshot.names("group"))])
    spans = numbered(sorted({row[-3:] for row in (*standing, *of_groups)}))
    fits: dict[tuple[str, Row], list[int]] = defaultdict(list)
    granted = {(row[0], row[1:]) for row in snapshot.rows("granted")}
    plain, barred = set(granted), set[Row]()
    for clause in Case(snapshot, Request(None, None, None), permissions).clauses:
        pair = clause.role, (clause.operation, clause.obj)
        fits[clause.relation, clause.row].append(permissions[pair[1]])
        if not clause.denies:
            granted.add(pair)
        if not clause.row[3]:
            (barred if clause.denies else plain).add(pair)
    clauses = [(name, row) for name in GRANTS + DENIALS for row in sorted(snapshot.rows(name))]
    limits = [limits_text(span).strip() for span in spans]
    unlimited = {(row[0], row[2]) for row in standing if not limits[spans[row[3:]]]}
    return {
        "assigned": table({(row[0], row[2]) for row in standing}, users, roles),
        "granted": table(granted, roles, permissions),
        "extensions": {
            "groups": list(map(label, groups)),
            "limits": limits,
            "assignments": [
                [users[row[0]], groups[row[1]], roles[row[2]], spans[row[3:]]] for row in standing
            ],
            "groupAssignments": [[groups[r[0]], roles[r[1]], spans[r[2:]]] for r in of_groups],
            "unlimited": table(unlimited, users, roles),
            "unconditional": table(plain, roles, permissions),
            "barred": table(barred, roles, permissions),
            "clauses": [
                {
                    "role": roles[row[0]],
                    "denies": relation in DENIALS,
                    "isPattern": relation in WITH_PATTERNS,
                    "text": printable(clause_text(relation, row)),
                }
                for relation, row in clauses
            ],
            "fits": [gaps(fits[clause]) for clause in clauses],
        },
    }
