"""The relations that the page looks things up in: stored facts, and what the rules derived."""

from collections import defaultdict
from typing import Any

from .._datalog.program import constants_used
from .._model import settings
from .._model.shapes import all_have_usual_shapes, decisions_have_usual_shapes
from .._model.snapshot import Snapshot
from .._pictures.hierarchy import label
from .._progress import stage
from ..errors import LimitError
from .catalogue import Catalogue, Constraint, numbered
from .extension_lookups import extension_lookups
from .findings import Group
from .tables import Table, gaps, table
from .topics import TOPICS

# Each pairs a role with the roles that it stands for, in one sense of inheritance.
_ROLE_RELATIONS = ("authorizes", "carries", "activates", "wields", "reaches")


def omission(snapshot: Snapshot) -> str | None:
    """Why the derived relations cannot be embedded, if they cannot."""
    program = snapshot.rules.program
    if not all_have_usual_shapes(program) or (
        snapshot.is_extended and not decisions_have_usual_shapes(program)
    ):
        return "the page cannot follow the edits that were made to the standard's rules"
    try:  # none of them is larger than this
        snapshot.database.rows("dominates", limits=snapshot.limits)
    except LimitError as error:
        seconds, rows = snapshot.limits
        if error.limit == "seconds":
            return f"working out the hierarchy took over {seconds:g} s (--time-limit raises that)"
        if error.limit == "rows":
            return f"the hierarchy has over {rows:,} pairs of roles (--max-rows raises that)"
        raise
    return None


def lookups(
    snapshot: Snapshot, catalogue: Catalogue, groups: list[Group], derive: bool
) -> dict[str, Any]:
    users, roles, permissions = catalogue.users, catalogue.roles, catalogue.permissions
    readings = settings.readings(snapshot.sessions)
    words = numbered(sorted({word for permission in permissions for word in permission}))
    grants = ((row[0], row[1:]) for row in snapshot.rows("granted"))
    return {
        "readings": list(map(settings.label, readings)),
        "inForce": readings.index(snapshot.reading),
        "sessions": snapshot.sessions,
        "users": list(map(label, users)),
        "roles": list(map(label, roles)),
        "words": list(map(label, words)),
        "permissions": [[words[operation], words[obj]] for operation, obj in permissions],
        "constraints": [_constraint(found, catalogue) for found in catalogue.constraints],
        "assigned": table(snapshot.rows("assigned"), users, roles),
        "granted": table(grants, roles, permissions),
        "inherits": table(snapshot.rows("inherits"), roles, roles),
        "derived": _derived(snapshot, roles) if derive else None,
        "flags": _flags(groups, catalogue, readings),
        **(extension_lookups(snapshot, catalogue) if snapshot.is_extended else {}),
    }


def _constraint(constraint: Constraint, catalogue: Catalogue) -> dict[str, Any]:
    kind, name, n, members, duties = constraint
    numbered_duties = [
        [label(d), sorted(catalogue.permissions[p] for p in duties[d])] for d in duties
    ]
    return {
        "kind": kind,
        "name": label(name),
        "n": n,
        "roles": [catalogue.roles[m] for m in members] if kind in ("ssd", "dsd") else [],
        "permissions": [catalogue.permissions[m] for m in members] if kind == "conflict" else [],
        "rules": members if kind == "forbid" else [],
        **({"duties": numbered_duties} if duties else {}),
    }


def _derived(snapshot: Snapshot, roles: dict[str, int]) -> dict[str, Any]:
    """The distinct tables, and which of them each relation is under each reading."""
    tables: list[Table] = []
    chosen: dict[str, list[int]] = defaultdict(list)
    # A denial binds the seniors of its role under every reading.
    for predicate in (*_ROLE_RELATIONS, *(["dominates"] if snapshot.is_extended else [])):
        consulted = constants_used(snapshot.rules.program, predicate, "inheritance")
        known: dict[settings.Reading, int] = {}
        for reading in settings.readings(snapshot.sessions):
            key = tuple(kind for kind in reading if consulted is None or (kind,) in consulted)
            if key not in known:
                with stage(f"deriving {predicate} under {settings.label(reading)}"):
                    found = table(snapshot.with_reading(reading).rows(predicate), roles, roles)
                if found not in tables:
                    tables.append(found)
                known[key] = tables.index(found)
            chosen[predicate].append(known[key])
    return {"tables": tables, "relations": chosen}


def _flags(
    groups: list[Group], catalogue: Catalogue, readings: list[settings.Reading]
) -> list[dict[str, Any]]:
    """Whom every finding concerns, so that a view is complete even where the cards are cut."""
    flags = []
    for group in groups:
        holds: dict[tuple[int | None, str, int], set[int]] = defaultdict(set)
        for number, reading in enumerate(readings):
            for about in group.about[reading]:
                addresses = list(map(catalogue.address, about))
                constraint = next((n for kind, n in addresses if kind == "constraint"), None)
                for kind, subject in addresses:
                    if kind != "constraint":
                        holds[constraint, kind, subject].add(number)
        alike = defaultdict(list)
        for (constraint, kind, subject), numbers in holds.items():
            alike[constraint, kind, tuple(sorted(numbers))].append(subject)
        topic = TOPICS[group.code]
        flags += [
            {
                "code": group.code,
                "title": topic.title,
                "severity": topic.severity,
                "constraint": constraint,
                "kind": kind,
                "readings": under,
                "subjects": gaps(subjects),
            }
            for (constraint, kind, under), subjects in alike.items()
        ]
    return flags
