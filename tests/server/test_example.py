import runpy

import pytest
from fastapi.testclient import TestClient

from rbac_logic import Policy, StoredPolicy
from support.paths import EXAMPLES


@pytest.fixture
def app(monkeypatch):
    monkeypatch.delenv("POLICY", raising=False)
    return runpy.run_path(str(EXAMPLES / "fastapi_app.py"))["app"]


def status(client, path, user):
    return client.post(path, headers={"X-User": user} if user else {}).status_code


def test_it_guards_each_route(app):
    with TestClient(app) as client:
        people = ["ana", "maria", "nobody", None]
        assert [status(client, "/invoices", user) for user in people] == [200, 403, 403, 401]
        approvals = [status(client, "/invoices/7/approval", user) for user in people]
        assert approvals == [403, 200, 403, 401]


def test_it_runs_on_a_store(app, tmp_path, monkeypatch):
    url = f"sqlite:///{tmp_path}/purchasing.db"
    StoredPolicy.create(url, Policy.parse("role r\ngrant create on invoice to r\nassign zed to r"))
    monkeypatch.setenv("POLICY", url)
    with TestClient(app) as client:
        assert status(client, "/invoices", "zed") == 200
        app.state.policy.deassign_user("zed", "r")
        assert status(client, "/invoices", "zed") == 403
