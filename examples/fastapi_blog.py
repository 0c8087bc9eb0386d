"""A multi-tenant blog on FastAPI and SQLAlchemy.

    uvicorn --app-dir examples fastapi_blog:app
    curl -H "X-User: 1" localhost:8000/posts

POLICY and DATABASE may name a store and a database. Without them, nothing outlives the process.
"""

import os
from contextlib import ExitStack, asynccontextmanager
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Annotated

from fastapi import Body, Depends, FastAPI, Header, HTTPException, Query, Request
from pydantic import Field
from sqlalchemy import create_engine, func, select
from sqlalchemy.orm import DeclarativeBase, Mapped, Session, mapped_column

from rbac_logic import Policy
from rbac_logic.fastapi import Guard
from rbac_logic.sqlalchemy import permitted


class Base(DeclarativeBase):
    pass


class Post(Base):
    __tablename__ = "post"
    id: Mapped[int] = mapped_column(primary_key=True)
    tenant: Mapped[str] = mapped_column(index=True)
    author_id: Mapped[int]
    title: Mapped[str]
    published: Mapped[bool]


@asynccontextmanager
async def lifespan(app: FastAPI):
    with ExitStack() as stack:
        if store := os.environ.get("POLICY"):
            app.state.policy = stack.enter_context(Policy.open(store))
        else:
            app.state.policy = Policy.load(Path(__file__).with_name("blog.rbac"))
        scratch = f"sqlite:///{stack.enter_context(TemporaryDirectory())}/blog.db"
        app.state.engine = create_engine(os.environ.get("DATABASE", scratch))
        stack.callback(app.state.engine.dispose)
        Base.metadata.create_all(app.state.engine)
        yield


def current_policy(request: Request) -> Policy:
    return request.app.state.policy


def current_user(x_user: Annotated[int | None, Header()] = None) -> int:
    """Replace this with your authentication: anyone can send a header."""
    if x_user is None:
        raise HTTPException(401, "sign in first")
    return x_user


def open_session(request: Request):
    with Session(request.app.state.engine, expire_on_commit=False) as session:
        yield session


User = Annotated[int, Depends(current_user)]
Database = Annotated[Session, Depends(open_session)]


def visible_posts(policy: Annotated[Policy, Depends(current_policy)], user: User):
    return select(Post).where(permitted(policy, user, "view", Post, scope_column=Post.tenant))


def visible_post(
    id: Annotated[int, Field(ge=0, lt=2**31)],
    posts: Annotated[object, Depends(visible_posts)],
    database: Database,
):
    return database.scalar(posts.where(Post.id == id))


def tenant_in_path(tenant: str) -> str:
    return tenant


app = FastAPI(lifespan=lifespan)
guard = Guard(current_policy, user=current_user)


def post_to(operation: str):
    return guard.requires(operation, "post", resource=visible_post, scope_field="tenant")


@app.get("/posts")
def list_posts(
    posts: Annotated[object, Depends(visible_posts)],
    database: Database,
    page: Annotated[int, Query(ge=1)] = 1,
):
    count = database.scalar(select(func.count()).select_from(posts.subquery()))
    results = database.scalars(posts.order_by(Post.id).limit(10).offset(10 * (page - 1)))
    return {"count": count, "results": results.all()}


@app.get("/posts/{id}")
def read_post(post: Annotated[Post, post_to("view")]):
    return post


@app.patch("/posts/{id}")
def edit_post(
    post: Annotated[Post, post_to("change")],
    title: Annotated[str, Body(embed=True)],
    database: Database,
):
    post.title = title
    database.commit()
    return post


@app.post(
    "/{tenant}/posts",
    status_code=201,
    dependencies=[guard.requires("add", "post", scope=tenant_in_path)],
)
def write_post(
    tenant: str,
    user: User,
    database: Database,
    title: Annotated[str, Body()],
    published: Annotated[bool, Body()] = False,
):
    post = Post(tenant=tenant, author_id=user, title=title, published=published)
    database.add(post)
    database.commit()
    return post
