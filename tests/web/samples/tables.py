"""One way to use the sample tables, whatever the framework."""

from django.db import connections
from sqlalchemy import create_engine, select
from sqlalchemy.orm import Session

from rbac_logic import django as for_django
from rbac_logic import sqlalchemy as for_sqlalchemy
from web.samples import mapped, models
from web.samples.rows import FOLDERS, IDS, rows

# Like SQLite's own of that name, it takes "Ann" for "ann".
NOCASE = "CREATE COLLATION nocase (provider=icu, locale='und-u-ks-level2', deterministic=false)"


class SqlalchemyItems:
    def __init__(self, url):
        self.session = Session(create_engine(url))
        self.dialect = self.session.bind.dialect.name
        if self.dialect == "postgresql":
            self.session.connection().exec_driver_sql(NOCASE)
        mapped.Base.metadata.create_all(self.session.connection())
        self.session.add_all(mapped.Folder(**row) for row in FOLDERS)
        self.session.flush()
        self.session.add_all(getattr(mapped, name)(**row) for name in IDS for row in rows(name))
        self.session.commit()
        self.rows = {
            name: self.session.scalars(select(getattr(mapped, name))).all() for name in IDS
        }

    def selected(self, policy, user, operation, name, scope_column=None, negated=False, **options):
        model = getattr(mapped, name)
        column = scope_column and getattr(model, scope_column)
        where = for_sqlalchemy.permitted(
            policy, user, operation, model, scope_column=column, **options
        )
        with self.session.begin_nested():
            return set(self.session.scalars(select(model.id).where(~where if negated else where)))

    def close(self):
        self.session.close()
        self.session.bind.dispose()


class DjangoItems:
    def __init__(self, alias):
        self.dialect = alias
        with connections[alias].schema_editor() as editor:
            if alias == "postgresql":
                editor.execute(NOCASE)
            for name in ("Folder", *IDS):
                editor.create_model(getattr(models, name))
            # PostgreSQL has no index for LIKE under that collation.
            editor.deferred_sql[:] = [s for s in editor.deferred_sql if "_like" not in str(s)]
        for name in ("Folder", *IDS):
            model, values = getattr(models, name), FOLDERS if name == "Folder" else rows(name)
            model.objects.using(alias).bulk_create(model(**row) for row in values)
        self.rows = {name: list(getattr(models, name).objects.using(alias)) for name in IDS}

    def selected(self, policy, user, operation, name, negated=False, **options):
        model = getattr(models, name)
        where = for_django.permitted(policy, user, operation, model, **options)
        found = model.objects.using(self.dialect).filter(~where if negated else where)
        return set(found.values_list("pk", flat=True))

    def close(self):
        # Closing does not empty a database in memory, and the fixture may be set up again.
        with connections[self.dialect].schema_editor() as editor:
            for name in (*IDS, "Folder"):
                editor.delete_model(getattr(models, name))
        connections[self.dialect].close()
