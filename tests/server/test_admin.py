import time

import pytest

from rbac_logic import Policy
from rbac_logic._policy.opener import Opener
from rbac_logic._server.sources import Origin
from server.serving import decide, question, search

CHANGES = "/admin/v1/changes"


def sessions(client, verb="", **body):
    return client.post(f"/admin/v1/sessions/{verb}".rstrip("/"), json=body)


def test_a_change_is_durable_and_takes_effect_at_once(admin, sqlite_url):
    before = admin.get("/readyz").json()["revision"]
    response = admin.post(CHANGES, content="assign zoë to clerk\r\n".encode("utf-16"))
    assert response.json() == {"revision": before + 1}
    assert decide(admin, "zoë", "edit", "invoice:1")
    other = Policy.open(sqlite_url)
    assert other.assigned_users("clerk") == {"ann", "zoë"}
    other.close()


def test_the_log_names_the_actor(admin, run, sqlite_url):
    admin.post(CHANGES, content="user a", headers={"X-Actor": "zoë".encode()})
    assert "service:zoë" in run("log", sqlite_url).stdout


@pytest.mark.parametrize(
    ("text", "status", "message"),
    [
        ("assign ines to clerk", 409, "SSD set independent"),
        ("role staff inherits clerk", 409, "cycle"),
        ("delete role payer", 409, "one_hat"),
        ("expect bob cannot read on invoice", 409, "would not hold"),
        ("assign bob to clerc", 404, "did you mean clerk?"),
        ("assign bob to", 400, "<changes>:2:"),
        ('include "other.rbac"', 400, "cannot include or load"),
        ("\0", 400, "binary"),
    ],
)
def test_a_refused_change_says_why_and_leaves_nothing(admin, text, status, message):
    response = admin.post(CHANGES, content=f"assign bob to staff\n{text}")
    assert response.status_code == status
    assert message in response.json()["message"]
    assert not decide(admin, "bob", "read", "invoice:1")


def test_a_change_file_is_sent_as_it_is(admin):
    assert "text/plain" in admin.post(CHANGES, json={"changes": "user a"}).json()["message"]
    assert admin.post(CHANGES, content="").status_code == 400


def test_a_sessions_life(admin):
    created = sessions(admin, user="lee", roles=["payer"])
    session = created.json()["session"]
    assert (created.status_code, created.headers["cache-control"]) == (201, "no-store")
    assert created.json() == {"session": session, "user": "lee", "roles": ["payer", "staff"]}
    assert sessions(admin, "show", session=session).json() == created.json()
    assert decide(admin, "lee", "pay", "invoice:2", session=session)

    refused = sessions(admin, "add-role", session=session, role="approver")
    assert refused.status_code == 409
    assert refused.json()["violations"] == [{"kind": "dsd", "name": "one_hat"}]
    assert session not in refused.text
    assert sessions(admin, "drop-role", session=session, role="staff").status_code == 409
    assert sessions(admin, "drop-role", session=session, role="payer").json()["roles"] == []
    assert sessions(admin, "add-role", session=session, role="approver").status_code == 200
    assert not decide(admin, "lee", "pay", "invoice:2", session=session)
    assert decide(admin, "lee", "approve", "invoice:2", session=session)

    assert sessions(admin, "end", session=session).status_code == 204
    assert not decide(admin, "lee", "approve", "invoice:2", session=session)
    gone = sessions(admin, "show", session=session)
    assert (gone.status_code, session in gone.text) == (404, False)


def test_an_expired_session_gives_nothing(admin, monkeypatch):
    session = sessions(admin, user="lee", roles=["payer"], expires_in=3600).json()["session"]
    request = question("lee", "pay", "invoice:2", session=session)

    def answers():
        parts = ("subject", "resource", "action")
        found = [bool(search(admin, part, request).json()["results"]) for part in parts]
        return {*found, decide(admin, "lee", "pay", "invoice:2", session=session)}

    assert answers() == {True}
    now = time.time_ns
    monkeypatch.setattr(time, "time_ns", lambda: now() + 3601 * 10**9)
    assert answers() == {False}


@pytest.mark.parametrize(
    ("body", "status"),
    [
        ({"user": "nobody"}, 404),
        ({"user": "ann", "roles": ["payer"]}, 409),
        ({"user": "ann", "expires": 60}, 400),
        ({"user": "ann", "expires_in": 0}, 400),
        ({"user": "ann", "expires_in": 1e300}, 400),
        ({"user": ""}, 400),
    ],
)
def test_sessions_that_cannot_start(admin, body, status):
    assert sessions(admin, **body).status_code == status


def test_a_past_revision_can_be_served(admin, client_of, sqlite_url):
    before = admin.get("/readyz").json()["revision"]
    admin.post(CHANGES, content="delete user ann")
    past = client_of(Origin(sqlite_url, Opener(at=before)))
    assert [decide(client, "ann", "read", "invoice:1") for client in (past, admin)] == [True, False]


def test_a_session_from_another_worker_works_at_once(client_of, sqlite_url):
    slow = client_of(Origin(sqlite_url, timing=(("max_lag", 1000), ("fail_after", 1000))))
    with Policy.open(sqlite_url) as other:
        session = other.create_session("lee", ["payer"])
    assert decide(slow, "lee", "pay", "invoice:2", session=session)


def test_a_change_that_disables_a_rule_says_so(admin):
    admin.post(CHANGES, content="role temp\nforbid f :- assigned(U, temp).")
    warnings = admin.post(CHANGES, content="delete role temp").json()["warnings"]
    assert warnings == ["the role temp is deleted, but forbid f names it"]
