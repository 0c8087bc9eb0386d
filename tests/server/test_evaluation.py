import json
import threading
from concurrent.futures import ThreadPoolExecutor

import pytest

from rbac_logic._server.sources import Origin
from server.serving import EVALUATION, EVALUATIONS, decide, question, search, without
from support.paths import outside_data

JSON = {"Content-Type": "application/json"}
YES, NO = question("ann", "edit", "invoice:1"), question("ann", "edit", "invoice:3")


@pytest.mark.parametrize(
    ("user", "operation", "resource", "context", "allowed"),
    [
        ("ann", "edit", "invoice:1", {}, True),
        ("ann", "edit", "invoice:3", {}, False),
        ("ann", "read", "invoice:never named", {}, True),
        ("ann", "read", "invoice:a:b", {}, True),
        ("ann", "read", "invoice:" + "x" * 2000, {}, True),
        ("ann", "edit", ("invoice:1", "7"), {}, False),
        ("ann", "read", "order:invoice", {}, False),
        ("clerk", "edit", "invoice:1", {}, False),
        ("", "", ":", {}, False),
        ("lee", "approve", "invoice:2", {}, True),
        ("lee", "pay", "invoice:2", {"session": "lees_morning"}, True),
        ("lee", "approve", "invoice:2", {"session": "lees_morning"}, False),
        ("ann", "read", "invoice:2", {"session": "lees_morning"}, False),
        ("lee", "read", "invoice:2", {"session": "unknown"}, False),
        ("lee", "read", "invoice:2", {"session": ""}, False),
        ("lee", "approve", "invoice:2", {"roles": ["approver"]}, True),
        ("lee", "approve", "invoice:2", {"roles": ["payer"]}, False),
        ("lee", "approve", "invoice:2", {"roles": ["approver", "payer"]}, False),
        ("lee", "approve", "invoice:2", {"roles": ["approver", "unknown"]}, False),
        ("lee", "read", "invoice:2", {"roles": []}, False),
        ("ann", "approve", "invoice:2", {"roles": ["approver"]}, False),
    ],
    ids=lambda value: str(value)[:30],
)
def test_decisions_cold_and_warm(office, user, operation, resource, context, allowed):
    assert [decide(office, user, operation, resource, **context) for _ in "12"] == [allowed] * 2


def test_the_subject_type_must_be_the_configured_one(client_of):
    client = client_of(subject_type="identity")
    assert not decide(client, "ann", "edit", "invoice:1")
    request = YES | {"subject": {"type": "identity", "id": "ann"}}
    assert client.post(EVALUATION, json=request).json() == {"decision": True}


def test_names_are_normalised(client_of):
    client = client_of("role r\ngrant réad on café:é to r\nassign zoë to r")
    for _ in "12":
        assert decide(client, "zoe\u0308", "re\u0301ad", "cafe\u0301:e\u0301")


def test_a_policy_without_sessions_denies_activation_and_says_why(client_of):
    client = client_of("sessions none\nrole r\ngrant read on doc to r\nassign ann to r")
    assert decide(client, "ann", "read", "doc:1")
    answer = client.post(EVALUATION, json=question("ann", "read", "doc:1", roles=["r"])).json()
    assert answer["decision"] is False
    assert "sessions none" in answer["context"]["error"]["message"]
    assert not decide(client, "ann", "read", "doc:1", session="s")


@pytest.mark.parametrize(
    ("context", "message"),
    [
        ({"session": None}, "context.session must be a string"),
        ({"roles": None}, "context.roles must be an array"),
        ({"roles": "clerk"}, "context.roles must be an array"),
        ({"roles": [1]}, "context.roles.0 must be a string"),
        ({"session": "s", "roles": []}, "context may name a session or roles, but not both"),
        ([], "context must be an object"),
    ],
)
def test_a_malformed_context_never_falls_back_to_the_whole_user(office, context, message):
    response = office.post(EVALUATION, json=YES | {"context": context})
    assert (response.status_code, response.json()) == (400, message)


@pytest.mark.parametrize(
    "body",
    [
        b"[]",
        b"null",
        b"\xff\xfe",
        b"[" * 100_000,
        b'{"n": ' + b"9" * 10_000 + b"}",
        json.dumps(YES | {"n": float("nan")}).encode(),
        json.dumps(question("\ud800", "read", "invoice:1")).encode(),
        json.dumps(YES).encode() + b"{}",
    ],
    ids=lambda body: ascii(body[:20]),
)
def test_odd_bodies_are_400(office, body):
    assert office.post(EVALUATION, content=body, headers=JSON).status_code == 400


def test_a_charset_and_a_null_context_are_fine(office):
    headers = {"Content-Type": "Application/JSON ; charset=utf-8"}
    response = office.post(EVALUATION, json=YES | {"context": None}, headers=headers)
    assert response.json() == {"decision": True}


def batch(client, items, semantic="execute_all", **defaults):
    body = {**defaults, "evaluations": items, "options": {"evaluations_semantic": semantic}}
    return [item["decision"] for item in client.post(EVALUATIONS, json=body).json()["evaluations"]]


@pytest.mark.parametrize(
    ("semantic", "items", "decisions"),
    [
        ("execute_all", [YES, NO, 7, YES], [True, False, False, True]),
        ("execute_all", [YES, NO] * 100, [True, False] * 100),
        ("deny_on_first_deny", [YES, NO, YES], [True, False]),
        ("deny_on_first_deny", [YES, {}, YES], [True, False]),
        ("deny_on_first_deny", [YES, YES], [True, True]),
        ("permit_on_first_permit", [NO, {}, YES, NO], [False, False, True]),
        ("permit_on_first_permit", [NO, NO], [False, False]),
    ],
)
def test_batch_semantics(office, semantic, items, decisions):
    assert batch(office, items, semantic) == batch(office, items, semantic) == decisions


def test_a_bad_item_says_what_is_wrong(office):
    body = {"evaluations": [without(YES, "action")]}
    error = {"status": 400, "message": "action is required"}
    expected = [{"decision": False, "context": {"error": error}}]
    assert office.post(EVALUATIONS, json=body).json() == {"evaluations": expected}


def test_an_item_inherits_an_entity_whole_or_not_at_all(office):
    items = [{}, {"resource": {"id": "2"}}, {"subject": {"type": "user"}}, {"subject": {}}, None]
    items.append({"subject": {"id": "ann"}})
    assert batch(office, items, **YES) == [True, False, False, False, False, False]


def test_an_item_leaves_the_default_session_only_by_naming_its_own_roles(office):
    defaults = question("lee", "approve", "invoice:1", session="lees_morning")
    contexts = [None, {}, {"ip": "192.0.2.7"}, {"roles": ["approver"]}]
    items = [{}, *({"context": context} for context in contexts)]
    assert batch(office, items, **defaults) == [False, False, False, False, True]


@pytest.mark.parametrize(
    "wrong",
    [{"evaluations": {}}, {"options": {"evaluations_semantic": "first"}}, {"subject": "ann"}],
)
def test_a_malformed_batch_is_400(office, wrong):
    assert office.post(EVALUATIONS, json={"evaluations": [YES]} | wrong).status_code == 400


def test_limits(client_of):
    client = client_of(max_batch=2, max_body=1000)
    assert batch(client, [YES, NO]) == [True, False]
    response = client.post(EVALUATIONS, json={"evaluations": [YES] * 3})
    assert (response.status_code, "at most 2 evaluations" in response.text) == (400, True)
    body = json.dumps(YES).encode().ljust(1000)
    assert client.post(EVALUATION, content=body, headers=JSON).status_code == 200
    for content in (body + b" ", iter([body, b" "])):
        response = client.post(EVALUATION, content=content, headers=JSON)
        assert (response.status_code, "1,000 bytes" in response.text) == (413, True)


def test_warm_decisions_go_on_while_other_requests_wait_for_the_policy(office):
    assert decide(office, "ann", "edit", "invoice:1")
    assert decide(office, "lee", "pay", "invoice:2", session="lees_morning")
    state, waiting = office.service.source.decider.policy._state, threading.Semaphore(0)
    held = state.held
    state.held = lambda: waiting.release() or held()
    with ThreadPoolExecutor() as pool, state.lock:
        found = pool.submit(search, office, "action", YES)
        cold = pool.submit(decide, office, "ann", "edit", "invoice:1", roles=["clerk"])
        assert waiting.acquire(timeout=60) and waiting.acquire(timeout=60)
        warm = pool.submit(decide, office, "ann", "edit", "invoice:1")
        in_session = pool.submit(decide, office, "lee", "pay", "invoice:2", session="lees_morning")
        assert warm.result(60) and in_session.result(60)
        assert not found.done() and not cold.done()
    assert cold.result() and found.result().status_code == 200


GATEWAY = """
role viewer
role editor inherits viewer
grant GET on "route:/users/{{userId}}", route:/todos to viewer
grant POST on route:/todos to editor
grant PUT, DELETE on "route:/todos/{{todoId}}" to editor
assign "{}", "{}", "{}" to editor
assign "{}", "{}" to viewer
"""


def test_the_gateway_interoperability_decisions(client_of, new_store):
    """In that scenario the first three people edit the to-do list, and the last two view it."""
    cases = json.loads(outside_data("authzen/gateway-decisions.json").read_text())["evaluation"]
    people = dict.fromkeys(case["request"]["subject"]["id"] for case in cases)
    client = client_of(Origin(new_store(GATEWAY.format(*people))), subject_type="identity")
    answers = [client.post(EVALUATION, json=case["request"]).json() for case in cases]
    assert answers == [{"decision": case["expected"]} for case in cases]
    assert len(answers) == 25
