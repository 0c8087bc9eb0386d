"""The FastAPI guard judges a SQLAlchemy row again when a commit would move it to another scope."""

from typing import Annotated

import pytest
from fastapi import Depends, FastAPI
from fastapi.testclient import TestClient
from sqlalchemy import ForeignKey, NullPool, create_engine, update
from sqlalchemy.ext.asyncio import AsyncSession, create_async_engine
from sqlalchemy.orm import DeclarativeBase, Mapped, Session, joinedload, mapped_column, relationship

from rbac_logic import Policy
from rbac_logic.fastapi import Guard

POLICY = """
role member
scope acme, globex, initech
assign 1 to member in acme
assign 1 to member in initech
grant change on task to member when not resource.done
"""


class Base(DeclarativeBase):
    pass


class Project(Base):
    __tablename__ = "project"
    id: Mapped[int] = mapped_column(primary_key=True)
    tenant: Mapped[str]


class Task(Base):
    __tablename__ = "task"
    id: Mapped[int] = mapped_column(primary_key=True)
    done: Mapped[bool] = mapped_column(default=False)
    project_id: Mapped[int] = mapped_column(ForeignKey(Project.id))
    project: Mapped[Project] = relationship(lazy="raise")


@pytest.fixture
def engine(tmp_path):
    engine = create_engine(f"sqlite:///{tmp_path}/rows.db", poolclass=NullPool)
    Base.metadata.create_all(engine)
    with Session(engine) as session:
        session.add_all(Project(tenant=tenant) for tenant in ("acme", "globex", "initech"))
        session.add(Task(project_id=1))
        session.commit()
    return engine


def stored(engine):
    with Session(engine) as session:
        task = session.get(Task, 1)
        return task and (task.project_id, task.done)


def guarded(load):
    guard = Guard(Policy.parse(POLICY), user=lambda: 1)
    return guard.requires("change", "task", resource=load, scope_field="project.tenant")


@pytest.mark.parametrize("way", ["attribute", "statement", "commit in the dependency"])
@pytest.mark.parametrize("lifetime", ["request", "function"])
def test_a_row_cannot_move_to_a_scope_where_the_request_is_denied(engine, way, lifetime):
    def open_session():
        with Session(engine) as session:
            yield session
            session.commit()

    database = Annotated[Session, Depends(open_session, scope=lifetime)]

    def load(session: database):
        return session.get(Task, 1, options=[joinedload(Task.project)])

    app, to_change = FastAPI(), Annotated[Task, guarded(load)]

    @app.put("/")
    def change(task: to_change, session: database, project: int, done: bool = False):
        if way == "statement":
            session.execute(update(Task).values(project_id=project, done=done))
        else:
            task.project_id, task.done = project, done
        if way != "commit in the dependency":
            session.commit()

    @app.delete("/")
    def delete(task: to_change, session: database):
        session.delete(task)

    client = TestClient(app, raise_server_exceptions=False)
    status = client.put("/?project=2").status_code
    assert stored(engine) == (1, False)
    is_after_response = (way, lifetime) == ("commit in the dependency", "request")
    assert status == (200 if is_after_response else 403)
    assert (client.put("/?project=3").status_code, stored(engine)) == (200, (3, False))
    assert (client.put("/?project=3&done=1").status_code, stored(engine)) == (200, (3, True))
    with engine.begin() as connection:
        connection.execute(update(Task).values(done=False))
    assert (client.delete("/").status_code, stored(engine)) == (200, None)


def test_nor_in_an_async_session(engine):
    later = create_async_engine(engine.url.set(drivername="sqlite+aiosqlite"), poolclass=NullPool)

    async def open_session():
        async with AsyncSession(later) as session:
            yield session

    database = Annotated[AsyncSession, Depends(open_session)]

    async def load(session: database):
        return await session.get(Task, 1, options=[joinedload(Task.project)])

    app = FastAPI()

    @app.put("/")
    async def change(task: Annotated[Task, guarded(load)], session: database, project: int):
        task.project_id = project
        await session.commit()

    client = TestClient(app)
    assert (client.put("/?project=2").status_code, stored(engine)) == (403, (1, False))
    assert (client.put("/?project=3").status_code, stored(engine)) == (200, (3, False))


def test_a_session_that_outlives_the_request_is_free_again(engine):
    app = FastAPI()
    with Session(engine) as session:
        task = session.get(Task, 1, options=[joinedload(Task.project)])
        app.get("/", dependencies=[guarded(lambda: task)])(lambda: None)
        assert TestClient(app).get("/").status_code == 200
        session.commit()
        task.project_id = 2
        session.commit()
    assert stored(engine) == (2, False)
