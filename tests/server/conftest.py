import itertools
from contextlib import ExitStack

import pytest
from fastapi.testclient import TestClient

from rbac_logic import Policy, StoredPolicy
from rbac_logic._server.app import create_app
from rbac_logic._server.service import Service
from rbac_logic._server.settings import Settings
from rbac_logic._server.sources import Origin, open_source
from rbac_logic._server.tokens import ADMIN_VARIABLE, DECISION_VARIABLE, Tokens
from server.serving import ADMIN_TOKEN, OFFICE, ServerProcess, bearer, served_from


@pytest.fixture(autouse=True)
def no_tokens_from_outside(monkeypatch):
    monkeypatch.delenv(DECISION_VARIABLE, raising=False)
    monkeypatch.delenv(ADMIN_VARIABLE, raising=False)


@pytest.fixture
def client_of(write):
    """Serves policy text, or an Origin, in this process. The client has the `service`."""
    with ExitStack() as stack:

        def start(policy=OFFICE, **chosen):
            origin = Origin(str(write(policy))) if isinstance(policy, str) else policy
            settings = Settings(**chosen)
            source = open_source(origin, settings.subject_type, settings.places)
            service = Service(source, settings)
            client = stack.enter_context(TestClient(create_app(service)))
            client.service = service
            return client

        yield start


@pytest.fixture
def office(client_of):
    return client_of()


@pytest.fixture
def sqlite_url(tmp_path):
    url = f"sqlite:///{tmp_path}/office.db"
    StoredPolicy.create(url, Policy.parse(OFFICE))
    return url


@pytest.fixture(params=["sqlite", "postgresql"])
def new_store(request, tmp_path):
    return lambda text: served_from(request, tmp_path, text)


@pytest.fixture
def admin(client_of, sqlite_url):
    client = client_of(Origin(sqlite_url), admin_tokens=Tokens([ADMIN_TOKEN]))
    client.headers.update(bearer(ADMIN_TOKEN))
    return client


@pytest.fixture
def serve(tmp_path):
    """Starts the real command. Keyword arguments are environment variables."""
    numbers = itertools.count()
    with ExitStack() as stack:

        def start(*arguments, **variables):
            server = ServerProcess(tmp_path / f"server-{next(numbers)}.err", arguments, variables)
            stack.callback(server.stop)
            return server

        yield start
