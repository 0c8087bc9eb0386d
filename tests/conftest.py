import gc
import os

import pytest
from click.testing import CliRunner
from hypothesis import HealthCheck, settings

from rbac_logic._cli import cli
from rbac_logic._datalog import duckdb_tables
from rbac_logic._model import schema
from support import postgres

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


def pytest_collection_finish():
    """For speed alone. The other test processes are using the other cores."""
    gc.freeze()
    gc.set_threshold(20_000)
    duckdb_tables._CONFIG["threads"] = 1


@pytest.fixture(params=["pydatalog", "duckdb"])
def engine(request):
    return request.param


@pytest.fixture
def run():
    """Runs the command line in this process. The result has exit_code, stdout and stderr."""

    def invoke(*arguments, may_break=False, **options):
        options = {"catch_exceptions": False, **options}
        if not may_break:
            options["env"] = {"RBAC_LOGIC_TRACEBACK": "1", **options.get("env", {})}
        result = CliRunner().invoke(cli, list(map(str, arguments)), **options)
        assert may_break or "Traceback (most" not in result.stderr, result.stderr
        return result

    return invoke


@pytest.fixture
def write(tmp_path):
    """Saves text or bytes under a name, and gives the path."""

    def save(content, name="policy.rbac"):
        path = tmp_path / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return save


@pytest.fixture(scope="session")
def postgres_server():
    folder = postgres.binaries()
    if not folder:
        refuse = pytest.fail if os.environ.get("CI") else pytest.skip
        refuse("PostgreSQL is not installed: no initdb was found (set PG_BIN to its folder)")
    server = postgres.PostgresServer(folder)
    yield server
    server.remove()


@pytest.fixture
def edit_rules(monkeypatch):
    """Policies made afterwards use a copy of rules/ with more clauses, or some text replaced."""

    def edit(clauses="", old="", new=""):
        texts = schema.resource_texts("rules")
        assert any(old in text for text in texts.values())
        edited = {name: text.replace(old, new) for name, text in texts.items()}
        monkeypatch.setattr(schema, "resource_texts", lambda _: edited | {"edited.dl": clauses})
        monkeypatch.setattr(schema, "compiled", lambda name, inputs, build: build())
        schema.standard.cache_clear()

    yield edit
    schema.standard.cache_clear()
