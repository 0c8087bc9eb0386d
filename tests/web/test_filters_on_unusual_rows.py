"""Rows and classes on which a column's stored value is not what `check` reads."""

from typing import ClassVar
from uuid import UUID

import pytest
from django.db import connections, models
from django.test.utils import isolate_apps
from sqlalchemy import Column, ForeignKey, Integer, String, Uuid, create_engine, select, text
from sqlalchemy.ext.declarative import ConcreteBase
from sqlalchemy.ext.hybrid import hybrid_property
from sqlalchemy.orm import Session, declarative_base, deferred, relationship

from rbac_logic import FilterError, Policy, StoredPolicy
from rbac_logic import django as for_django
from rbac_logic.sqlalchemy import permitted

KEYS = [UUID(f"abcdef00-0000-4000-8000-00000000000{n}") for n in range(6)]
SPELLINGS = [
    KEYS[0].hex,
    KEYS[1].hex.upper(),
    str(KEYS[2]),
    str(KEYS[3]).upper(),
    "aBcD" + KEYS[4].hex[4:],
    f"{{{KEYS[5]}}}",
]
IDS = ", ".join(f"doc:{key}" for key in KEYS)
QUOTED = ", ".join(f'"{key}"' for key in KEYS)
MORE = ", ".join(f"doc:{UUID(int=n)}" for n in range(9))
SCOPES = "".join(f"scope {key}\nassign ann to banned in {key}\n" for key in KEYS)
GRANT = "grant read on doc to r"
ABOUT_UUIDS = {
    "denied ids": (f"{GRANT}\ndeny read on {IDS} to r", 0),
    "many denied ids": (f"{GRANT}\ndeny read on {IDS}, {MORE} to r", 0),
    "granted ids": (f"grant read on {IDS} to r", 6),
    "denied scopes": (f"{GRANT}\n{SCOPES}deny read on doc to banned", 0),
    "condition": (f"{GRANT} when not resource.tenant in [{QUOTED}]", 0),
    "pattern": (f"{GRANT}\ndeny read on doc:abc* to r", 0),
    "foreign key": (f"{GRANT} when resource.parent.size = 1", 1),
    "whole number": (f"{GRANT} when resource.size != user", 5),
}


def policy_of(statements):
    return Policy.parse(f"role r, banned\nassign ann to r\n{statements}")


def insert(execute, table):
    for number, spelling in enumerate(SPELLINGS):
        size = 7.5 if number == 5 else 1
        execute(f"INSERT INTO {table} VALUES ('{spelling}', '{spelling}', '{spelling}', {size})")


def allowed_by_check(policy, rows):
    return {
        row.id
        for row in rows
        if policy.check(
            "ann", "read", "doc", id=row.id, scope=row.tenant, attributes={"resource": row}
        )
    }


@pytest.mark.parametrize(("statements", "count"), ABOUT_UUIDS.values(), ids=ABOUT_UUIDS)
def test_sqlalchemy_reads_a_uuid_in_sqlite_however_it_is_spelled(statements, count):
    class Doc(declarative_base()):
        __tablename__ = "doc"
        id, tenant = Column(Uuid, primary_key=True), Column(Uuid)
        parent_id, size = Column(ForeignKey("doc.id")), Column(Integer)
        parent = relationship("Doc", remote_side=id)

    policy = policy_of(statements)
    with Session(create_engine("sqlite://")) as session:
        Doc.metadata.create_all(session.bind)
        insert(lambda statement: session.execute(text(statement)), "doc")
        where = permitted(policy, "ann", "read", Doc, scope_column=Doc.tenant)
        listed = set(session.scalars(select(Doc.id).where(where)))
        assert set(session.scalars(select(Doc.id).where(~where))) == set(KEYS) - listed
        checked = allowed_by_check(policy, session.scalars(select(Doc)).all())
    # Here each row is its own parent, which SQLAlchemy finds in memory however it is spelled.
    assert listed <= checked if "parent" in statements else listed == checked
    assert len(listed) == count


@pytest.mark.parametrize(("statements", "count"), ABOUT_UUIDS.values(), ids=ABOUT_UUIDS)
@isolate_apps("web.samples")
def test_django_reads_a_uuid_in_sqlite_however_it_is_spelled(statements, count):
    class Spelled(models.Model):
        rbac_kind, rbac_scope = "doc", "tenant"
        id = models.UUIDField(primary_key=True)
        tenant = models.UUIDField()
        parent = models.ForeignKey("self", models.CASCADE)
        size = models.IntegerField()

        class Meta:
            app_label, db_table = "samples", "spelled"

    policy, connection, rows = (
        policy_of(statements),
        connections["sqlite"],
        Spelled.objects.using("sqlite"),
    )
    with connection.cursor() as cursor:
        cursor.execute(
            "CREATE TABLE spelled (id char(32), tenant char(32), parent_id char(32), size integer)"
        )
        try:
            insert(cursor.execute, "spelled")
            where = for_django.permitted(policy, "ann", "read", Spelled)
            listed = {row.id for row in rows.filter(where)}
            assert {row.id for row in rows.filter(~where)} == set(KEYS) - listed
            assert listed == allowed_by_check(policy, rows) and len(listed) == count
        finally:
            cursor.execute("DROP TABLE spelled")


def documents(**of_project):
    base = declarative_base()

    class Project(base):
        __tablename__ = "project"
        id, owner = Column(Integer, primary_key=True), Column(String)

    class Doc(base):
        __tablename__ = "doc"
        id, sort, owner = Column(Integer, primary_key=True), Column(String), Column(String)
        title, project_id = Column(String), Column(ForeignKey("project.id"))
        notes = deferred(Column(String), raiseload=True)
        project = relationship(Project, **of_project)
        __mapper_args__: ClassVar = {"polymorphic_on": sort, "polymorphic_identity": "doc"}

    return Doc


@pytest.mark.parametrize(
    ("name", "redefine"),
    [
        ("owner", lambda: property(lambda row: "somebody else")),
        ("owner", lambda: hybrid_property(lambda row: "somebody else")),
        ("project", lambda: property(lambda row: None)),
    ],
)
def test_a_subclass_that_redefines_an_attribute_is_refused_even_if_it_comes_later(name, redefine):
    doc, path = documents(), "resource.owner" if name == "owner" else "resource.project.owner"
    policy = policy_of(f"{GRANT} when {path} = user")
    assert "owner" in str(permitted(policy, "ann", "read", doc))
    subclass = type(
        "Memo", (doc,), {"__mapper_args__": {"polymorphic_identity": "m"}, name: redefine()}
    )
    with pytest.raises(FilterError, match=f"{subclass.__name__} redefines resource.{name}"):
        permitted(policy, "ann", "read", doc)
    with pytest.raises(FilterError, match="redefines"):
        permitted(policy_of(GRANT), "ann", "read", doc, scope_column=path.removeprefix("resource."))


def test_a_concrete_subclass_redefines_nothing():
    class Doc(ConcreteBase, declarative_base()):
        __tablename__ = "doc"
        id, owner, title = Column(Integer, primary_key=True), Column(String), Column(String)
        __mapper_args__: ClassVar = {"polymorphic_identity": "doc", "concrete": True}

    class Memo(Doc):
        __tablename__ = "memo"
        id, owner = Column(Integer, primary_key=True), Column(String)
        __mapper_args__: ClassVar = {"polymorphic_identity": "memo", "concrete": True}

    policy = policy_of(f"{GRANT} when resource.owner = user or resource.title = user")
    with Session(create_engine("sqlite://")) as session:
        Doc.metadata.create_all(session.bind)
        session.add_all([Doc(id=1, title="ann"), Memo(id=2, owner="ann"), Memo(id=3, owner="bo")])
        found = session.scalars(select(Doc).where(permitted(policy, "ann", "read", Doc)))
        assert {row.id for row in found} == {1, 2}


@pytest.mark.parametrize(
    ("lazy", "path"),
    [("raise", "project.owner"), ("raise_on_sql", "project.owner"), ("raise", "notes")],
)
def test_what_raises_when_check_reads_it_is_refused_but_may_lead_to_the_scope(lazy, path):
    doc = documents(lazy=lazy)
    with pytest.raises(FilterError, match="raises unless the query loads it"):
        permitted(policy_of(f"{GRANT} when resource.{path} = user"), "ann", "read", doc)
    scoped = policy_of("scope s\nassign ann to banned in s\ngrant read on doc to banned")
    assert path.split(".")[0] in str(permitted(scoped, "ann", "read", doc, scope_column=path))


@isolate_apps("web.samples")
def test_django_refuses_what_a_model_redefines_or_a_base_manager_hides():
    class Living(models.Manager):
        def get_queryset(self):
            return super().get_queryset().filter(owner__isnull=False)

    class Shelf(models.Model):
        owner, living = models.TextField(), Living()

        class Meta:
            app_label, base_manager_name = "samples", "living"

    class Book(models.Model):
        owner, shelf = models.TextField(), models.ForeignKey(Shelf, models.CASCADE)

        class Meta:
            app_label = "samples"

    class Lent(Book):
        owner, pk = property(lambda row: "somebody else"), property(lambda row: 7)

        class Meta:
            app_label, proxy = "samples", True

    for model, statements, reason in (
        (Lent, f"{GRANT} when resource.owner = user", "Lent redefines resource.owner"),
        (Lent, "grant read on doc:1 to r", "Lent redefines resource.pk"),
        (Book, f"{GRANT} when resource.shelf.owner = user", "base manager hides"),
    ):
        with pytest.raises(FilterError, match=reason):
            for_django.permitted(policy_of(statements), "ann", "read", model, kind="doc")


def test_a_list_has_no_row_of_a_new_scope_within_one_that_denies(tmp_path):
    url, doc = f"sqlite:///{tmp_path}/store.db", documents()
    denial = "scope bank\nassign ann to banned in bank\ndeny read on doc to banned"
    StoredPolicy.create(url, policy_of(f"{GRANT}\n{denial}"))
    with (
        Policy.open(url) as writer,
        Policy.open(url, max_lag=1000, fail_after=1000) as worker,
        Session(create_engine("sqlite://")) as session,
    ):
        doc.metadata.create_all(session.bind)
        session.add_all([doc(id=1, title="first"), doc(id=2, title="undeclared")])
        for scope, options, wanted in (
            ("first", {"scope_column": "title"}, [2]),
            ("second", {"scope": "second"}, []),
        ):
            writer.add_scope(scope, within="bank")
            where = permitted(worker, "ann", "read", doc, **options)
            assert session.scalars(select(doc.id).where(where)).all() == wanted
