"""What random policies seldom meet: sizes, refusals, changes, and the use of indexes."""

import asyncio
import subprocess
import sys
import unicodedata
from itertools import product
from uuid import UUID

import pytest
from sqlalchemy import (
    CHAR,
    REAL,
    Column,
    Integer,
    String,
    TypeDecorator,
    create_engine,
    event,
    func,
    insert,
    select,
    text,
    update,
)
from sqlalchemy.dialects import mysql
from sqlalchemy.ext.asyncio import create_async_engine
from sqlalchemy.orm import Session, aliased, declarative_base, with_loader_criteria

from rbac_logic import FilterError, InvalidArgumentError, Policy, StoredPolicy
from rbac_logic._filtering.equivalents import has_one_spelling, spellings
from rbac_logic.sqlalchemy import permitted
from support.extended_generate import KEY
from web.samples.mapped import Base, Folder, Numbered
from web.samples.rows import IDS

EVERY = set(IDS["Numbered"])


def policy_of(*lines):
    return Policy.parse("\n".join(["role r", "assign ann to r", *lines]))


def numbered(items, policy, user="ann", **options):
    return items.selected(policy, user, "read", "Numbered", kind="post", **options)


@pytest.mark.parametrize("name", IDS)
def test_more_ids_than_a_statement_can_have_parameters(items, name, many_ids):
    chosen = {"Numbered": {3, 17}, "Named": {"17", str(KEY), "K", "\u212a"}, "Tokened": {KEY}}[name]
    assert items.selected(many_ids, "ann", "read", name, kind="post") == chosen
    assert items.selected(many_ids, "bo", "read", name, kind="post") == set(IDS[name]) - chosen


@pytest.fixture(scope="module")
def many_ids():
    ids = [3, 17, "K", KEY, *range(1_000, 71_000), *(UUID(int=n) for n in range(5_000, 5_100))]
    objects = ", ".join(f"post:{each}" for each in ids)
    lines = ["role s", "assign bo to s", "grant read on post to s"]
    return policy_of(*lines, f"grant read on {objects} to r", f"deny read on {objects} to s")


def test_more_alternatives_than_sqlite_can_nest(items):
    lines = (f"grant read on post:{n} to r when resource.size != {n}" for n in range(1_200))
    rows = items.rows["Numbered"]
    wanted = {row.id for row in rows if row.id >= 0 and row.size not in (None, row.id)}
    assert numbered(items, policy_of(*lines)) == wanted


def test_a_user_of_many_tenants(items):
    tenants = [f"t{n}" for n in range(3_000)]
    lines = [f"scope acme, {', '.join(tenants)}", "scope acme/eu within acme"]
    lines += [f"assign bo to r in {scope}" for scope in ("acme", *tenants)]
    policy = policy_of(*lines, "grant read on post to r")
    wanted = {row.id for row in items.rows["Numbered"] if row.tenant in ("acme", "acme/eu")}
    assert numbered(items, policy, "bo", scope_column="tenant") == wanted


@pytest.mark.parametrize(
    ("condition", "cause"),
    [
        ("resource.computed", "resource.computed is not a column"),
        ("user in resource.extra", "resource.extra is"),
        ("resource.day.year = 2030", "a part of the column resource.day"),
        ("resource.ratio < resource.size", "floats"),
        ('resource.owner = "a\\u0000"', "NUL"),
    ],
)
def test_what_sql_cannot_test_is_refused_only_where_it_has_a_say(items, condition, cause):
    grant, denial = (f"{verb} read on post to r when {condition}" for verb in ("grant", "deny"))
    for lines in ([grant], ["grant read on post to r", denial]):
        with pytest.raises(FilterError, match=cause):
            numbered(items, policy_of(*lines))
    assert numbered(items, policy_of(grant, "grant read on post to r")) == EVERY
    assert numbered(items, policy_of(denial)) == set()


def test_who_asks(items):
    policy = policy_of(f"assign 17, {KEY} to r", "grant read on post to r")
    for user, wanted in [
        (17, EVERY),
        (KEY, EVERY),
        ("stranger", set()),
        (None, set()),
        ("", set()),
    ]:
        assert numbered(items, policy, user) == wanted
    with pytest.raises(InvalidArgumentError, match="not object"):
        numbered(items, policy, object())


def test_arguments_that_contradict_the_rows(items):
    policy = policy_of()
    with pytest.raises(InvalidArgumentError, match="scope of their own"):
        numbered(items, policy, scope="acme", scope_column="tenant")
    with pytest.raises(InvalidArgumentError, match="resource"):
        numbered(items, policy, attributes={"resource": {}})
    with pytest.raises(FilterError, match="text, whole numbers or UUIDs"):
        numbered(items, policy, scope_column="ratio")
    with pytest.raises(TypeError, match="group"):
        numbered(items, policy, group=["staff"])


def test_it_follows_changes_transactions_and_a_store_that_closes(items, tmp_path):
    url = f"sqlite:///{tmp_path}/policy.db"
    StoredPolicy.create(url, policy_of("role s", "grant read on post:1 to r"))
    with Policy.open(url) as policy:
        assert numbered(items, policy) == {1}
        policy.grant_permission("read", "post:2", "s")
        assert numbered(items, policy) == {1}
        policy.add_inheritance("r", "s")
        assert numbered(items, policy) == {1, 2}
        with pytest.raises(ZeroDivisionError), policy.transaction():
            policy.deny_permission("read", "post:1", "s")
            assert numbered(items, policy) == {2}
            raise ZeroDivisionError
        assert numbered(items, policy) == {1, 2}
        policy.deassign_user("ann", "r")
        assert numbered(items, policy) == set()
        policy.assign_user("ann", "r")
        assert numbered(items, policy) == {1, 2}
    assert numbered(items, policy) == set()


@pytest.mark.parametrize("rule", ["", "forbid alone :- activated(S, s), activated(S, r)."])
def test_activation_in_a_policy_without_extensions(items, rule):
    lines = ["role s, t", "assign ann to s", "grant read on post:1 to r", "grant read on post to s"]
    policy = policy_of(*lines, rule or "dsd one forbids 2 of r, s")
    for roles, wanted in [("r", {1}), ("s", EVERY), ("rs", set()), ("t", set()), ("", set())]:
        assert numbered(items, policy, activate=list(roles), scope_column="tenant") == wanted


def test_a_window_closes_with_no_change(monkeypatch):
    policy = policy_of("assign bo to r until 2090-01-01", "grant read on numbered to r")
    assert str(permitted(policy, "bo", "read", Numbered)) == "true"
    monkeypatch.setattr("rbac_logic._filtering.rights.now_in_milliseconds", lambda: 4 * 10**12)
    assert str(permitted(policy, "bo", "read", Numbered)) == "false"


def test_edited_rules_are_refused(edit_rules):
    edit_rules('user_permissions(U, "read", "numbered") :- user(U).')
    with pytest.raises(FilterError, match="edited"):
        permitted(policy_of(), "ann", "read", Numbered)


def test_every_spelling_is_listed():
    alphabet = "eK\u212a\u00ea\u1ec5\u1eb9\u0302\u0303\u0323\u1100\u1173\u11af\uadf8\uae00"
    alike = {}
    for chars in (each for size in (1, 2, 3) for each in product(alphabet, repeat=size)):
        alike.setdefault(unicodedata.normalize("NFC", "".join(chars)), set()).add("".join(chars))
    for name, known in alike.items():
        if found := spellings(name):
            assert known <= set(found) and {unicodedata.normalize("NFC", s) for s in found} == {
                name
            }
    assert set(spellings("\u1ec5")) == {"\u1ec5", "\u00ea\u0303", "e\u0302\u0303"}
    plain = map(chr, range(128))
    assert all(has_one_spelling(char) == (len(spellings(char)) == 1) for char in plain)


class Stripped(TypeDecorator):
    impl, cache_ok = String, True

    def process_result_value(self, value, dialect):
        return value.strip()


class Renamed(TypeDecorator):
    impl, cache_ok = String, True


class Odd(declarative_base()):
    __tablename__ = "odd"
    a, b = Column(Integer, primary_key=True), Column(Integer, primary_key=True)
    padded, single = Column(CHAR(4)), Column(REAL)
    stripped, renamed = Column(Stripped), Column("other name", Renamed)


@pytest.fixture
def session(url):
    with Session(create_engine(url)) as session:
        Odd.metadata.create_all(session.bind)
        session.add(Odd(a=1, b=1, padded="ab", renamed="ab"))
        yield session
    session.bind.dispose()


def test_odd_columns(session):
    def count(*lines):
        where = permitted(policy_of(*lines), "ann", "read", Odd)
        return session.scalar(select(func.count()).select_from(Odd).where(where))

    session.commit()
    row = session.scalars(select(Odd).with_only_columns(Odd.padded)).one()
    for value in ("ab", "ab  "):
        assert count(f'grant read on odd to r when resource.padded = "{value}"') == (row == value)
        assert count(f'grant read on odd to r when resource.padded != "{value}"') == (row != value)
    assert count('grant read on odd to r when resource.renamed = "ab"') == 1
    for clause in ("odd to r when resource.single < 1", 'odd to r when resource.stripped = ""'):
        with pytest.raises(FilterError, match="of the type"):
            count(f"grant read on {clause}")
    with pytest.raises(FilterError, match="several columns"):
        count("grant read on odd:1 to r")


@pytest.fixture
def folders(session):
    Base.metadata.create_all(session.connection(), [Folder.__table__])
    rows = [{"id": n, "owner": f"u{n}", "parent_id": n - 1 or None} for n in range(1, 3_001)]
    session.execute(insert(Folder), rows)
    return session


def test_aliases_updates_and_other_databases(folders):
    policy = policy_of('grant read on folder to r when resource.parent.owner like "u1{x}9"')
    wanted = [n + 1 for n in range(1, 3_000) if n > 99 and str(n)[0] == "1" and n % 10 == 9]
    child = aliased(Folder)
    joined = select(child.id).join(Folder, child.parent_id == Folder.id).order_by(child.id)
    assert folders.scalars(joined.where(permitted(policy, "ann", "read", child))).all() == wanted
    where = permitted(policy, "ann", "read", Folder)
    assert folders.execute(update(Folder).where(where).values(owner="x")).rowcount == len(wanted)
    assert "u1" not in str(where)
    with pytest.raises(FilterError, match="not on mysql"):
        where.compile(dialect=mysql.dialect())


@pytest.mark.parametrize("path", ["owner", "parent.owner", "parent.parent.owner"])
def test_a_condition_that_has_been_used_serves_as_criteria_for_loading(folders, path):
    policy = policy_of(f'grant read on folder to r when resource.{path} = "u7"')
    where, wanted = permitted(policy, "ann", "read", Folder), [7 + path.count(".")]
    assert folders.scalars(select(Folder.id).where(where)).all() == wanted
    criteria, other = with_loader_criteria(Folder, where, include_aliases=True), aliased(Folder)
    for model in (Folder, other):
        assert [row.id for row in folders.scalars(select(model).options(criteria))] == wanted


@pytest.mark.parametrize("column", ["folder.owner", Folder.owner], ids=str)
def test_a_scope_in_another_table_needs_no_join(column):
    policy = policy_of("scope ann", "assign bo to r in ann", "grant read on numbered to r")
    with Session(create_engine("sqlite://")) as session:
        Base.metadata.create_all(session.bind, [Folder.__table__])
        session.execute(text("CREATE TABLE numbered (id, folder_id)"))
        session.execute(text("INSERT INTO numbered VALUES (1, 1), (2, 2), (3, NULL)"))
        session.execute(insert(Folder), [{"id": 1, "owner": "ann"}, {"id": 2, "owner": "cy"}])
        where = permitted(policy, "bo", "read", Numbered, scope_column=column)
        query = select(Numbered.id).where(where)
        assert session.scalars(query).all() == [1]
        assert session.scalars(query.join(Folder, Folder.id != Numbered.folder_id)).all() == [1]
        assert not session.scalar(query.options(with_loader_criteria(Folder, Folder.id > 1)))
    with pytest.raises(InvalidArgumentError, match="attribute of Folder"):
        permitted(policy, "bo", "read", Folder, scope_column=Numbered.tenant)


def test_a_misspelt_column_is_warned_of(items, caplog):
    name = f"onwer_{items.dialect}"  # once for each
    assert not numbered(items, policy_of(f"grant read on post to r when resource.{name} = user"))
    assert f"resource.{name}, which Numbered does not have" in caplog.text


@pytest.mark.parametrize("name", ["u7", "K\u00f6ln"])
def test_an_index_is_used(folders, name):
    folders.execute(text("CREATE INDEX by_owner ON folder (owner)"))
    folders.execute(text("ANALYZE"))
    policy = policy_of(f'grant read on folder to r when resource.owner = "{name}"')
    query = select(Folder.id).where(permitted(policy, "ann", "read", Folder))
    connection, seen = folders.connection(), []
    event.listen(connection, "before_cursor_execute", lambda *each: seen.append(each[2:4]))
    connection.execute(query)
    explain = "EXPLAIN QUERY PLAN " if connection.dialect.name == "sqlite" else "EXPLAIN "
    plan = str(connection.exec_driver_sql(explain + seen[0][0], seen[0][1]).all())
    assert "by_owner" in plan and "SCAN" not in plan


def test_a_value_of_another_type_in_sqlite_allows_nothing():
    with Session(create_engine("sqlite://")) as session:
        Base.metadata.create_all(session.bind, [Folder.__table__])
        session.execute(text("INSERT INTO folder VALUES (1, x'61', 'many')"))
        for condition in ("resource.parent_id > 5", 'resource.owner != "b"'):
            policy = policy_of(f"grant read on folder to r when {condition}")
            assert not session.scalar(
                select(Folder).where(permitted(policy, "ann", "read", Folder))
            )


def test_async_drivers(folders, url):
    folders.commit()
    policy = policy_of('grant read on folder to r when resource.owner like "u299{x}"')

    async def count():
        engine = create_async_engine(url.replace("sqlite:", "sqlite+aiosqlite:"))
        async with engine.connect() as connection:
            where = permitted(policy, "ann", "read", Folder)
            found = await connection.scalar(select(func.count(Folder.id)).where(where))
        await engine.dispose()
        return found

    assert asyncio.run(count()) == 10


@pytest.mark.parametrize("module", ["", ".sqlalchemy", ".fastapi", ".django"])
def test_each_module_imports_only_its_own_framework(module):
    frameworks = "{'sqlalchemy', 'fastapi', 'django', 'rest_framework', 'starlette'}"
    code = f"import sys, rbac_logic{module}; print(*sorted({frameworks} & sys.modules.keys()))"
    found = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True)
    assert found.stdout.strip() == {".fastapi": "fastapi starlette"}.get(module, module[1:])
