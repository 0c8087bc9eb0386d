"""Both example applications, through HTTP. Users 1 and 2 write for acme, and 3 edits globex."""

import base64
import json
import runpy

import pytest
from django.contrib.auth.models import User
from django.test import Client
from fastapi.testclient import TestClient

from rbac_logic import Policy, StoredPolicy
from support.paths import EXAMPLES
from support.waiting import eventually


@pytest.fixture
def store(tmp_path):
    url = f"sqlite:///{tmp_path}/policy.db"
    StoredPolicy.create(url, Policy.load(EXAMPLES / "blog.rbac"))
    return url


@pytest.fixture
def on_fastapi(store, monkeypatch):
    monkeypatch.setenv("POLICY", store)
    monkeypatch.delenv("DATABASE", raising=False)
    example = runpy.run_path(str(EXAMPLES / "fastapi_blog.py"))
    with TestClient(example["app"]) as client:
        yield lambda user, method, path, **body: client.request(
            method, path, json=body or None, headers={"X-User": str(user)} if user else {}
        )


@pytest.fixture
def on_django(store, database, configure):
    configure(RBAC_POLICY=store)
    for number in range(1, 5):
        User.objects.create_user(str(number), password="secret")

    def send(user, method, path, **body):
        token = base64.b64encode(f"{user}:secret".encode()).decode()
        headers = {"Authorization": f"Basic {token}"} if user else {}
        return Client().generic(method, path, json.dumps(body), "application/json", headers=headers)

    return send


@pytest.fixture(params=["on_fastapi", "on_django"])
def send(request):
    return request.getfixturevalue(request.param)


def write(send, user, tenant, title, published=True):
    answer = send(user, "POST", f"/{tenant}/posts", title=title, published=published)
    assert answer.status_code == 201
    return f"/posts/{answer.json()['id']}"


def titles(send, user, query=""):
    return [post["title"] for post in send(user, "GET", f"/posts{query}").json()["results"]]


def test_another_tenants_post_is_hidden(send):
    ours, theirs = write(send, 1, "acme", "ours"), write(send, 3, "globex", "theirs")
    assert (titles(send, 2), titles(send, 3)) == (["ours"], ["theirs"])
    assert [send(2, "GET", path).status_code for path in (ours, theirs)] == [200, 404]
    assert send(3, "PATCH", ours, title="mine").status_code == 404
    assert send(3, "POST", "/acme/posts", title="planted").status_code == 403


def test_an_author_edits_only_their_own(send):
    post, draft = write(send, 1, "acme", "first"), write(send, 1, "acme", "draft", published=False)
    refusal = send(2, "PATCH", post, title="stolen")
    assert refusal.status_code == 403 and b"author" not in refusal.content
    assert send(2, "GET", draft).status_code == 404
    assert send(1, "PATCH", post, title="second").status_code == 200
    assert (titles(send, 1), titles(send, 2)) == (["second", "draft"], ["second"])


def test_a_list_is_paged(send):
    for number in range(24):
        write(send, 1, "acme", str(number), published=number % 2 == 0)
    assert send(2, "GET", "/posts").json()["count"] == 12
    assert titles(send, 2) == [str(number) for number in range(0, 20, 2)]
    assert titles(send, 2, "?page=2") == ["20", "22"]


def test_a_revocation_by_another_process_takes_effect(send, store):
    post = write(send, 1, "acme", "first")
    assert send(1, "GET", post).status_code == 200
    with Policy.open(store) as policy:
        policy.deassign_user("1", "author", scope="acme")
    eventually(lambda: send(1, "GET", post).status_code in (403, 404))
    assert send(1, "POST", "/acme/posts", title="again").status_code == 403
    assert titles(send, 2) == ["first"]


def test_strangers_get_nothing(send):
    post = write(send, 1, "acme", "first")
    assert send(None, "GET", "/posts").status_code in (401, 403)
    assert send(4, "GET", post).status_code in (403, 404)
    assert not send(4, "GET", "/posts").json().get("results")
