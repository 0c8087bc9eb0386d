"""What the system catalogs say about access, as plain values."""

from collections.abc import Sequence
from typing import Any, NamedTuple

from .connection import read_only

PUBLIC = "public"  # no role can have this name
DATABASE_OWNER = "pg_database_owner"

_SCHEMAS = "SELECT * FROM pg_namespace WHERE nspname !~ '^pg_' AND nspname <> 'information_schema'"

# An ACL that is NULL stands for the owner's default rights. Those are also all the rights that
# this kind of object has on this version.
_OBJECTS = f"""
WITH schemas AS ({_SCHEMAS}),
objects AS (
    SELECT nspname, NULL::name AS relname, 'n'::"char" AS kind, nspowner AS owner, nspacl AS acl
    FROM schemas
    UNION ALL
    SELECT nspname, relname, (CASE relkind WHEN 'S' THEN 's' ELSE 'r' END)::"char", relowner, relacl
    FROM pg_class JOIN schemas ON schemas.oid = relnamespace
    WHERE relkind IN ('r', 'p', 'v', 'm', 'f', 'S')
)
SELECT nspname, relname, kind::text,
    ARRAY(SELECT lower(privilege_type) FROM aclexplode(acldefault(kind, owner))),
    ARRAY(
        SELECT ARRAY[grantee::text, lower(privilege_type)]
        FROM unnest(coalesce(acl, acldefault(kind, owner))) AS item, aclexplode(ARRAY[item])
    )
FROM objects
"""

# From version 16 there is a row for each grantor, each with its own options.
_MEMBERSHIPS = """
SELECT member, roleid, bool_or({inherit}), bool_or({set}), bool_or(admin_option)
FROM pg_auth_members JOIN pg_roles ON pg_roles.oid = member GROUP BY member, roleid
"""
_OWNERSHIP = f"""
SELECT datdba, pg_roles.oid, {{inherit}}, true, false
FROM pg_database JOIN pg_roles AS owner ON owner.oid = datdba, pg_roles
WHERE datname = current_database() AND pg_roles.rolname = '{DATABASE_OWNER}'
"""
_PARTLY_SEEN = f"""
SELECT nspname, relname, relrowsecurity,
    EXISTS (
        SELECT FROM pg_attribute
        WHERE attrelid = pg_class.oid AND NOT attisdropped AND cardinality(attacl) > 0
    )
FROM pg_class JOIN ({_SCHEMAS}) AS schemas ON schemas.oid = relnamespace
"""
# Each relation through which a command gets at another one's rows, and how.
_PASSAGES = """
WITH passages AS (
    SELECT inhparent AS source, inhrelid AS target, 'child' AS kind FROM pg_inherits
    UNION
    SELECT confrelid, conrelid, 'cascade-delete' FROM pg_constraint WHERE confdeltype = 'c'
    UNION
    SELECT confrelid, conrelid, 'cascade-update' FROM pg_constraint
    WHERE confupdtype IN ('c', 'n', 'd')
    UNION
    SELECT confrelid, conrelid, 'cascade-clear' FROM pg_constraint WHERE confdeltype IN ('n', 'd')
    UNION
    SELECT ev_class, refobjid, CASE
        WHEN ev_type <> '1' THEN 'rule'
        WHEN relkind = 'm' THEN 'copy'
        WHEN EXISTS (
            SELECT FROM pg_options_to_table(reloptions)
            WHERE CASE option_name WHEN 'security_invoker' THEN option_value::boolean END
        ) THEN 'invoker'
        ELSE 'view' END
    FROM pg_rewrite JOIN pg_class ON pg_class.oid = ev_class
    JOIN pg_depend ON classid = 'pg_rewrite'::regclass AND objid = pg_rewrite.oid
    WHERE refclassid = 'pg_class'::regclass
),
named AS (
    SELECT pg_class.oid, nspname, relname
    FROM pg_class JOIN pg_namespace ON pg_namespace.oid = relnamespace
)
SELECT s.nspname, s.relname, t.nspname, t.relname, kind
FROM passages JOIN named s ON s.oid = source JOIN named t ON t.oid = target
WHERE source <> target
"""
_DEFINERS = f"""
SELECT DISTINCT nspname, proname FROM pg_proc
JOIN ({_SCHEMAS}) AS schemas ON schemas.oid = pronamespace WHERE prosecdef
"""


class Role(NamedTuple):
    name: str
    can_log_in: bool
    is_superuser: bool
    replicates: bool = False
    creates_roles: bool = False


class Membership(NamedTuple):
    member: str
    role: str
    inherits: bool
    can_set: bool
    administers: bool


class Object(NamedTuple):
    name: str
    kind: str  # "r" for a table or view, "s" for a sequence, "n" for a schema
    operations: list[str]
    grants: list[tuple[str, str]]  # a role or PUBLIC, and an operation


class Passage(NamedTuple):
    source: str
    target: str
    kind: str


class Catalog(NamedTuple):
    roles: list[Role]
    memberships: list[Membership]
    objects: list[Object]
    with_row_security: list[str]
    with_column_grants: list[str]
    passages: Sequence[Passage] = ()
    definer_functions: Sequence[str] = ()


def read_catalog(url: str) -> Catalog:
    with read_only(url) as connection:

        def rows(query: str) -> list[Any]:
            return list(connection.execute(query))

        found = rows(
            "SELECT oid, rolname, rolcanlogin, rolsuper, rolreplication, rolcreaterole "
            "FROM pg_roles"
        )
        roles = {oid: Role(*rest) for oid, *rest in found}
        if connection.info.server_version >= 16_00_00:
            links = rows(_MEMBERSHIPS.format(inherit="inherit_option", set="set_option"))
            links += rows(_OWNERSHIP.format(inherit="true"))
        else:
            links = rows(_MEMBERSHIPS.format(inherit="rolinherit", set="true"))
            links += rows(_OWNERSHIP.format(inherit="owner.rolinherit"))
        objects, partly_seen = rows(_OBJECTS), rows(_PARTLY_SEEN)
        passages, definers = rows(_PASSAGES), rows(_DEFINERS)
    names = {0: PUBLIC} | {oid: role.name for oid, role in roles.items()}
    return Catalog(
        sorted(roles.values()),
        sorted(
            Membership(names[member], names[role], *options)
            for member, role, *options in links
            if role in names
        ),
        sorted(
            Object(
                _name(schema, relation),
                kind,
                operations,
                [(names[int(oid)], operation) for oid, operation in acl if int(oid) in names],
            )
            for schema, relation, kind, operations, acl in objects
        ),
        [_name(schema, relation) for schema, relation, secured, _ in partly_seen if secured],
        [_name(schema, relation) for schema, relation, _, columns in partly_seen if columns],
        sorted(Passage(_name(*row[:2]), _name(*row[2:4]), row[4]) for row in passages),
        sorted(_name(*row) for row in definers),
    )


def _name(*parts: str | None) -> str:
    """Quoted only where two objects could otherwise get one name."""
    return ".".join(
        '"' + part.replace('"', '""') + '"' if "." in part or '"' in part else part
        for part in parts
        if part is not None
    )
