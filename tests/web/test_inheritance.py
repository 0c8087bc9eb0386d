"""A class that spans two tables, which SQLAlchemy joins in some statements and not in others."""

from typing import ClassVar

import pytest
from sqlalchemy import (
    Column,
    ForeignKey,
    Integer,
    String,
    create_engine,
    delete,
    exists,
    func,
    select,
    update,
)
from sqlalchemy.orm import (
    Session,
    aliased,
    declarative_base,
    joinedload,
    relationship,
    selectinload,
    with_loader_criteria,
    with_polymorphic,
)

from rbac_logic import FilterError, Policy
from rbac_logic.sqlalchemy import permitted

Base = declarative_base()


class Team(Base):
    __tablename__ = "team"
    id, name = Column(Integer, primary_key=True), Column(String)
    articles = relationship("Article", viewonly=True)


class Document(Base):
    __tablename__ = "document"
    id, team_id = Column(Integer, primary_key=True), Column(ForeignKey("team.id"))
    tenant, sort, team = Column(String), Column(String), relationship(Team)
    __mapper_args__: ClassVar = {"polymorphic_on": sort, "polymorphic_identity": "document"}


class Article(Document):
    __tablename__ = "article"
    id, state = Column(ForeignKey("document.id"), primary_key=True), Column(String)
    __mapper_args__: ClassVar = {"polymorphic_identity": "article"}


POLICY = Policy.parse("""
role r
scope acme, globex
assign ann to r in acme
grant edit on article to r when resource.state = "open"
""")


@pytest.fixture(params=["tenant", "team.name"])
def editable(request):
    """True of article 1 alone. Article 2 differs in one table, and article 3 in the other."""
    return lambda model: permitted(POLICY, "ann", "edit", model, scope_column=request.param)


@pytest.fixture
def session(url):
    with Session(create_engine(url)) as session:
        Base.metadata.create_all(session.bind)
        acme, globex = Team(id=1, name="acme"), Team(id=2, name="globex")
        for key, team, state in [(1, acme, "open"), (2, globex, "open"), (3, acme, "shut")]:
            session.add(Article(id=key, team=team, tenant=team.name, state=state))
        session.commit()
        yield session
    session.bind.dispose()


def test_statements_that_join_the_tables(session, editable):
    def ids(query):
        return sorted(session.scalars(query))

    either = with_polymorphic(Document, [Article], flat=True).Article
    for model in (Article, aliased(Article), aliased(Article, flat=True), either):
        where = editable(model)
        assert ids(select(model.id).where(where)) == [1]
        assert ids(select(model.id).where(~where)) == [2, 3]
        assert ids(select(model.id).where(exists().where(Team.id == 1, where))) == [1]
        assert ids(select(Team.id).join(model, (model.team_id == Team.id) & where)) == [1]

    criteria = with_loader_criteria(Article, editable(Article), include_aliases=True)
    for load in (joinedload, selectinload):
        session.expunge_all()
        teams = session.scalars(select(Team).options(load(Team.articles), criteria)).unique()
        assert [article.id for team in teams for article in team.articles] == [1]

    chosen = Article.id.in_(select(Article.id).where(editable(Article)))
    session.execute(update(Article).where(chosen).values(state="edited"))
    assert ids(select(Article.id).where(Article.state == "edited")) == [1]


def test_statements_that_do_not_are_refused(session, editable):
    where, change = editable(Article), update(Article).values(state="edited")
    statements = [
        change.where(where),
        change.where(~where),
        change.options(with_loader_criteria(Article, where)),
        select(func.count()).where(where),
        select(exists().where(where, Article.id == 2)),
        select(Document.id).where(where),
    ]
    if session.bind.name != "sqlite":  # which has no DELETE over several tables at all
        statements.append(delete(Article).where(where))
    for statement in statements:
        with pytest.raises(FilterError, match="does not join them"):
            session.execute(statement, execution_options={"synchronize_session": False})
