import asyncio
import threading
from types import SimpleNamespace
from typing import Annotated
from uuid import UUID

import httpx
import pytest
from fastapi import FastAPI, Header
from fastapi.testclient import TestClient

from rbac_logic import InvalidArgumentError, Policy
from rbac_logic.fastapi import Guard
from support.extended_generate import KEY

POLICY = f"""
role reader, other
scope 7
group staff
grant read on post to reader when context.open
deny read on post:13 to reader
assign 1, {KEY} to reader in 7
assign 1 to other
assign group staff to reader
"""


def user(x_user: Annotated[int | UUID | None, Header()] = None):
    return x_user


def post_id(id: int):
    return id


def tenant(tenant: int | None = None):
    return tenant


def context(open: bool = True):
    return {"context": {"open": open}}


def groups(x_group: Annotated[str | None, Header()] = None):
    return (name for name in [x_group] if name)


def roles(role: str | None = None):
    return role and [role]


def client_for(dependency):
    app = FastAPI()

    @app.get("/{id}")
    async def read(found: Annotated[object, dependency]):
        return found

    return TestClient(app)


@pytest.fixture
def guard():
    policy = Policy.parse(POLICY)
    return Guard(policy, user=user, scope=tenant, groups=groups, activate=roles, attributes=context)


@pytest.mark.parametrize(
    ("path", "headers", "status"),
    [
        ("/5?tenant=7", {"X-User": "1"}, 200),
        ("/5?tenant=7", {"X-User": str(KEY).upper()}, 200),
        ("/5", {"X-User": "99", "X-Group": "staff"}, 200),
        ("/5?tenant=7&role=reader", {"X-User": "1"}, 200),
        ("/5?tenant=7&role=other", {"X-User": "1"}, 403),
        ("/5?tenant=8", {"X-User": "1"}, 403),
        ("/5?tenant=7&open=no", {"X-User": "1"}, 403),
        ("/013?tenant=7", {"X-User": "1"}, 403),
        ("/5?tenant=7", {"X-User": "99"}, 403),
        ("/5", {"X-Group": "staff"}, 403),
    ],
)
def test_every_part_of_a_request_counts(guard, path, headers, status):
    client = client_for(guard.requires("read", "post", id=post_id))
    assert client.get(path, headers=headers).status_code == status


def test_the_reason_goes_to_the_log_alone(guard, caplog):
    client = client_for(guard.requires("read", "post", id=post_id))
    answer = client.get("/13", headers={"X-User": "99", "X-Group": "staff"})
    assert answer.json() == {"detail": "Forbidden"}
    assert "deny read on post:13 to reader" in caplog.text


@pytest.mark.parametrize("make", [dict, SimpleNamespace])
def test_a_resource_gives_the_id_and_its_own_scope(guard, make):
    def load(id: int):
        return make(id=id, team=7 if id < 20 else 8) if id else None

    client = client_for(guard.requires("read", "post", resource=load, scope_field="team"))
    answers = [client.get(f"/{id}?tenant=7", headers={"X-User": "1"}) for id in (5, 13, 25, 0)]
    assert [answer.status_code for answer in answers] == [200, 403, 403, 404]
    assert answers[0].json() == {"id": 5, "team": 7}
    with pytest.raises(InvalidArgumentError, match="no field 'key'"):
        client_for(guard.requires("read", "post", resource=load, scope_field="key")).get("/5")
    with pytest.raises(InvalidArgumentError, match="another scope"):
        guard.requires("read", "post", resource=load)


def test_a_null_on_the_way_to_the_scope_is_no_scope():
    policy = Policy.parse(
        "role r\nscope a\nassign 1 to r\nassign 2 to r in a\ngrant read on post to r"
    )

    def load(id: int):
        return {"id": id, "project": None}

    for user, status in [(1, 200), (2, 403)]:
        guard = Guard(policy, user=lambda user=user: user)
        needs = guard.requires("read", "post", resource=load, scope_field="project.tenant")
        assert client_for(needs).get("/5").status_code == status
    with pytest.raises(InvalidArgumentError, match="no field"):  # an id cannot be done without
        client_for(guard.requires("read", "post", resource=load, id_field="project.id")).get("/5")


def test_a_value_where_a_dependency_belongs(guard):
    with pytest.raises(InvalidArgumentError, match="scope must be a function"):
        guard.requires("read", "post", scope="acme")
    with pytest.raises(InvalidArgumentError, match="needs `resource`"):
        guard.requires("read", "post", scope_field="tenant")


def test_a_check_that_waits_does_not_hold_up_the_event_loop():
    waiting, released = threading.Event(), threading.Event()

    class Slow(Policy):
        def check(self, *arguments, **options):
            waiting.set()
            return released.wait(20)

    app = client_for(Guard(Slow(), user=lambda: 1).requires("read", "post")).app

    async def ask():
        async with httpx.AsyncClient(transport=httpx.ASGITransport(app)) as client:
            answer = asyncio.create_task(client.get("http://test/1"))
            await asyncio.to_thread(waiting.wait, 20)
            released.set()
            return (await answer).status_code

    assert asyncio.run(ask()) == 200
