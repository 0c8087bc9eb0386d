"""Django can be set up once in a process. It gets the example's settings, and the sample models."""

import sys
import tempfile
from importlib import import_module
from types import ModuleType
from urllib.parse import urlsplit

import django
import pytest
from django.apps import apps
from django.conf import settings
from django.core.management import call_command
from django.db import connections
from django.test import override_settings

from rbac_logic import Policy
from support.paths import EXAMPLES

_folder = tempfile.TemporaryDirectory()

sys.path.append(str(EXAMPLES / "django_blog"))
_example = {k: v for k, v in vars(import_module("blog.settings")).items() if k.isupper()}
settings.configure(
    **_example
    | {
        "RBAC_POLICY": Policy(),
        "ALLOWED_HOSTS": ["testserver"],
        "DEBUG": False,
        "LOGGING_CONFIG": None,
        "PASSWORD_HASHERS": ["django.contrib.auth.hashers.MD5PasswordHasher"],
        "INSTALLED_APPS": [*_example["INSTALLED_APPS"], "rest_framework", "web.samples"],
        "DATABASES": {
            "default": {
                "ENGINE": "django.db.backends.sqlite3",
                "NAME": f"{_folder.name}/blog.db",
                "OPTIONS": {"init_command": "PRAGMA synchronous=OFF"},
            },
            "sqlite": {"ENGINE": "django.db.backends.sqlite3", "NAME": ":memory:"},
            "postgresql": {"ENGINE": "django.db.backends.postgresql"},  # placed when it is needed
        },
    }
)
django.setup()


@pytest.fixture(scope="session")
def _migrated():
    call_command("migrate", run_syncdb=True, skip_checks=True, verbosity=0)


@pytest.fixture
def database(_migrated):
    """Django's default one, emptied, with its primary keys starting at 1."""
    call_command("flush", interactive=False, inhibit_post_migrate=True, verbosity=0)
    apps.get_model("contenttypes.ContentType").objects.clear_cache()  # the admin's log uses them


@pytest.fixture
def configure():
    """Changes Django's settings until the test ends."""
    overrides = []

    def change(**values):
        overrides.append(override_settings(**values))
        overrides[-1].enable()

    yield change
    for override in reversed(overrides):
        override.disable()


@pytest.fixture
def route(configure):
    def add(*patterns):
        module = ModuleType("urls")
        module.urlpatterns = [*patterns, *import_module("blog.urls").urlpatterns]
        configure(ROOT_URLCONF=module)

    return add


@pytest.fixture(params=["sqlite", "postgresql"])
def url(request, tmp_path):
    if request.param == "sqlite":
        return f"sqlite:///{tmp_path}/rows.db"
    return request.getfixturevalue("postgres_server").new_database().replace(":", "+psycopg:", 1)


@pytest.fixture(
    scope="session",
    params=["sqlalchemy-sqlite", "sqlalchemy-postgresql", "django-sqlite", "django-postgresql"],
)
def items(request):
    """A table of sample rows, behind each framework in each database."""
    from web.samples.tables import DjangoItems, SqlalchemyItems

    framework, dialect = request.param.split("-")
    url = "sqlite://"
    if dialect == "postgresql":
        url = request.getfixturevalue("postgres_server").new_database()
    if framework == "sqlalchemy":
        table = SqlalchemyItems(url.replace("postgresql:", "postgresql+psycopg:"))
    else:
        if dialect == "postgresql":
            place = urlsplit(url)
            connections[dialect].settings_dict.update(
                NAME=place.path[1:], USER=place.username, HOST=place.hostname, PORT=place.port
            )
        table = DjangoItems(dialect)
    yield table
    table.close()
