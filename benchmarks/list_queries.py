"""One table in each framework, with the WHERE that a developer would write for each case."""

import django
from django.conf import settings
from django.db import connections, models
from django.db.models import Q
from sqlalchemy import create_engine, event, make_url, select
from sqlalchemy.orm import DeclarativeBase, Mapped, Session, mapped_column

from rbac_logic import django as for_django
from rbac_logic import sqlalchemy as for_sqlalchemy

_PAGE = 20


class Base(DeclarativeBase):
    pass


class Post(Base):
    __tablename__ = "post"
    id: Mapped[int] = mapped_column(primary_key=True)
    tenant: Mapped[str] = mapped_column(index=True)
    author: Mapped[int]
    published: Mapped[bool]
    locked: Mapped[bool]


class WithSqlalchemy:
    def __init__(self, policy, database, url):
        self.policy, self.queries = policy, 0
        self.session = Session(create_engine(url))
        event.listen(self.session.bind, "before_cursor_execute", self._count)

    def _count(self, *_):
        self.queries += 1

    def first_page(self, where, user, known):
        query = select(Post).where(where(user, known)).order_by(Post.id).limit(_PAGE)
        return [post.id for post in self.session.scalars(query)]

    def permitted(self, user, _):
        return for_sqlalchemy.permitted(self.policy, user, "read", Post, scope_column=Post.tenant)

    def author(self, user, tenant):
        return (Post.tenant == tenant) & (Post.published | (Post.author == user))

    def manager(self, _, tenants):
        return Post.tenant.in_(tenants) & ~Post.locked

    def guest(self, _, ids):
        return Post.id.in_(ids)


class WithDjango:
    @classmethod
    def configure(cls, urls):
        def entry(url):
            engine = url.get_backend_name().replace("sqlite", "sqlite3")
            place = {"USER": url.username, "HOST": url.host, "PORT": url.port}
            return {"ENGINE": f"django.db.backends.{engine}", "NAME": url.database, **place}

        databases = {name: entry(make_url(url)) for name, url in urls.items()}
        settings.configure(DATABASES={"default": {}, **databases})
        django.setup()

        class Post(models.Model):
            id, author = models.IntegerField(primary_key=True), models.IntegerField()
            tenant = models.CharField()
            published, locked = models.BooleanField(), models.BooleanField()

            class Meta:
                app_label, db_table = "benchmarks", "post"

        cls.model = Post

    def __init__(self, policy, database, url):
        self.policy, self.database, self.queries = policy, database, 0
        connections[database].execute_wrappers.append(self._count)

    def _count(self, execute, *arguments):
        self.queries += 1
        return execute(*arguments)

    def first_page(self, where, user, known):
        found = self.model.objects.using(self.database).filter(where(user, known))
        return [post.id for post in found.order_by("id")[:_PAGE]]

    def permitted(self, user, _):
        return for_django.permitted(self.policy, user, "read", self.model, scope_column="tenant")

    def author(self, user, tenant):
        return Q(tenant=tenant) & (Q(published=True) | Q(author=user))

    def manager(self, _, tenants):
        return Q(tenant__in=tenants, locked=False)

    def guest(self, _, ids):
        return Q(id__in=ids)
