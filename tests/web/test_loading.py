"""SQLAlchemy rewrites a condition for each way of loading related rows. It must mean the same."""

import pytest
from sqlalchemy import Column, ForeignKey, Integer, String, create_engine, select
from sqlalchemy.orm import (
    Session,
    aliased,
    declarative_base,
    joinedload,
    lazyload,
    relationship,
    selectinload,
    subqueryload,
    with_loader_criteria,
)

from rbac_logic import Policy
from rbac_logic.sqlalchemy import permitted

Base = declarative_base()


class Project(Base):
    __tablename__ = "project"
    id, tenant = Column(Integer, primary_key=True), Column(String)
    tasks = relationship("Task", viewonly=True)


class Task(Base):
    __tablename__ = "task"
    id, tenant = Column(Integer, primary_key=True), Column(String)
    project_id, project = Column(ForeignKey("project.id")), relationship(Project)
    parent_id, parent = Column(ForeignKey("task.id")), relationship("Task", remote_side=[id])
    tasks = relationship("Task", viewonly=True)


POLICY = Policy.parse("role r\nscope a, b\nassign ann to r in a\ngrant view on task to r")
SCOPES = {
    "tenant": {1, 3, 6},
    "project.tenant": {1, 4, 5},
    "parent.tenant": {3, 4},
    "parent.project.tenant": {3, 4},
}


@pytest.fixture
def session():
    with Session(create_engine("sqlite://")) as session:
        Base.metadata.create_all(session.bind)
        session.add_all([Project(id=1, tenant="a"), Project(id=2, tenant="b")])
        rows = [("a", 1, None), ("b", 2, None), ("a", 2, 1), ("b", 1, 1), ("b", 1, 2), ("a", 2, 2)]
        for key, (tenant, project, parent) in enumerate(rows, 1):
            session.add(Task(id=key, tenant=tenant, project_id=project, parent_id=parent))
        session.commit()
        session.expunge_all()
        yield session
    session.bind.dispose()


@pytest.mark.parametrize("scope", SCOPES)
@pytest.mark.parametrize("load", [joinedload, lazyload, selectinload, subqueryload])
def test_loading_the_tasks_of_projects(session, load, scope):
    where = permitted(POLICY, "ann", "view", Task, scope_column=scope)
    for owner in (Project, aliased(Project)):
        for options in (
            [load(owner.tasks), with_loader_criteria(Task, where)],
            [load(owner.tasks.and_(where))],
        ):
            for query in (select(owner), select(owner).order_by(owner.id).limit(5)):
                session.expunge_all()
                projects = session.scalars(query.options(*options)).unique().all()
                assert {task.id for each in projects for task in each.tasks} == SCOPES[scope]


@pytest.mark.parametrize("scope", SCOPES)
@pytest.mark.parametrize("load", [joinedload, lazyload, selectinload, subqueryload])
def test_loading_the_tasks_of_tasks(session, load, scope):
    where = permitted(POLICY, "ann", "view", Task, scope_column=scope)
    query = select(Task).where(Task.parent_id.is_(None)).options(load(Task.tasks.and_(where)))
    parents = session.scalars(query).unique().all()
    found, allowed = {task.id for each in parents for task in each.tasks}, SCOPES[scope] - {1, 2}
    # This loader asks any condition of the parents too, so it may find fewer.
    assert found <= allowed if load is subqueryload else found == allowed


@pytest.mark.parametrize("scope", SCOPES)
def test_joining_from_an_alias(session, scope):
    where, owner = permitted(POLICY, "ann", "view", Task, scope_column=scope), aliased(Project)
    tasks = select(Task.id).select_from(owner)
    for query in (
        tasks.join(owner.tasks.and_(where)),
        tasks.join(owner.tasks).options(with_loader_criteria(Task, where)),
    ):
        assert set(session.scalars(query)) == SCOPES[scope]
