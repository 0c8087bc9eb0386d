"""The Core and Discovery cases of the AuthZEN certification scenario, over HTTPS.

Each test is named after the scenario's section.
"""

import ssl

import pytest
import trustme

from server.serving import (
    EVALUATION,
    EVALUATIONS,
    ServerProcess,
    question,
    search,
    served_from,
    without,
)

FIXTURE = """
role reader
role writer inherits reader
grant read on record to reader
grant write on record:record-1 to writer
permission delete on record:record-2
assign alice to writer
assign bob to reader
"""
ALICE_READS = question("alice", "read", "record:record-1")
BOB_WRITES = question("bob", "write", "record:record-1")
FIRST, SECOND = ({"resource": {"type": "record", "id": f"record-{n}"}} for n in (1, 2))
CONTEXT = {"context": {"time": "2026-03-01T09:30+01:00", "ip": "192.0.2.7"}}
SEARCHES = {
    "subject": ALICE_READS | {"subject": {"type": "user"}},
    "resource": ALICE_READS | {"resource": {"type": "record"}},
    "action": without(ALICE_READS, "action"),
}
REQUESTS = {
    EVALUATION: ALICE_READS,
    EVALUATIONS: ALICE_READS,
    **{f"/access/v1/search/{part}": request for part, request in SEARCHES.items()},
}
every_endpoint = pytest.mark.parametrize("path", REQUESTS)
either_evaluation = pytest.mark.parametrize("path", [EVALUATION, EVALUATIONS])


@pytest.fixture(scope="module", params=["file", "sqlite", "postgresql"])
def pdp(tmp_path_factory, request):
    folder, authority, trust = (
        tmp_path_factory.mktemp("pdp"),
        trustme.CA(),
        ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT),
    )
    authority.configure_trust(trust)
    certificate = authority.issue_cert("127.0.0.1")
    certificate.cert_chain_pems[0].write_to_path(folder / "cert.pem")
    certificate.private_key_pem.write_to_path(folder / "key.pem")
    location = served_from(request, folder, FIXTURE)
    tls = ["--tls-cert", folder / "cert.pem", "--tls-key", folder / "key.pem"]
    server = ServerProcess(folder / "errors", [location, *tls], {})
    try:
        yield server.client(verify=trust)
    finally:
        server.stop()


def answer(response):
    assert response.status_code == 200
    assert response.headers["content-type"] == "application/json"
    return response.json()


def batch(pdp, defaults, *items):
    body = answer(pdp.post(EVALUATIONS, json={**defaults, "evaluations": items}))
    assert list(body) == ["evaluations"]
    assert all(isinstance(item["decision"], bool) for item in body["evaluations"])
    return [item["decision"] for item in body["evaluations"]]


@pytest.mark.parametrize(
    ("user", "operation", "allowed"),
    [
        ("alice", "read", True),
        ("alice", "write", True),
        ("bob", "read", True),
        ("bob", "write", False),
    ],
)
@pytest.mark.parametrize("context", [{}, CONTEXT])
def test_c_2_2_1_to_3_and_2_3_fixture_decisions(pdp, user, operation, allowed, context):
    request = question(user, operation, "record:record-1") | context
    assert answer(pdp.post(EVALUATION, json=request))["decision"] is allowed


def test_c_2_2_8_additional_properties(pdp):
    extra = {"properties": {"role": "manager", "nested": {"list": [1, None]}}}
    request = {part: entity | extra for part, entity in ALICE_READS.items()}
    assert answer(pdp.post(EVALUATION, json=request)) == {"decision": True}


@every_endpoint
def test_c_2_2_9_unknown_fields(pdp, path):
    request = {part: entity | {"later": 1} for part, entity in REQUESTS[path].items()}
    extended = answer(pdp.post(path, json=request | {"later": {"nested": True}}))
    assert extended == answer(pdp.post(path, json=REQUESTS[path]))


@pytest.mark.parametrize(("path", "part"), [(p, part) for p in REQUESTS for part in REQUESTS[p]])
def test_c_2_4_1_and_4_7_1_missing_fields(pdp, path, part):
    response = pdp.post(path, json=without(REQUESTS[path], part))
    assert (response.status_code, response.json()) == (400, f"{part} is required")


@pytest.mark.parametrize(
    ("path", "part", "key"),
    [(p, part, key) for p in REQUESTS for part, entity in REQUESTS[p].items() for key in entity],
)
def test_c_2_4_2_and_4_7_2_missing_sub_fields(pdp, path, part, key):
    request = REQUESTS[path]
    response = pdp.post(path, json=request | {part: without(request[part], key)})
    assert (response.status_code, response.json()) == (400, f"{part}.{key} is required")


@every_endpoint
@pytest.mark.parametrize("kind", ["text/plain", "application/xml", "application/jsonl", ""])
def test_c_2_4_3_invalid_content_type(pdp, path, kind):
    assert pdp.post(path, json=REQUESTS[path], headers={"Content-Type": kind}).status_code == 400


@every_endpoint
@pytest.mark.parametrize("body", ['{"subject": ', ""])
def test_c_2_4_4_and_5_malformed_or_empty_body(pdp, path, body):
    response = pdp.post(path, content=body, headers={"Content-Type": "application/json"})
    assert response.status_code == 400


@either_evaluation
@pytest.mark.parametrize("wrong", [{"subject": "alice"}, {"action": {"name": 123}}])
def test_c_2_4_6_invalid_field_types(pdp, path, wrong):
    assert pdp.post(path, json=ALICE_READS | wrong).status_code == 400


@every_endpoint
def test_c_2_5_request_id(pdp, path):
    for body in (REQUESTS[path], {}):
        response = pdp.post(path, json=body, headers={"X-Request-ID": "Case 2.5/a"})
        assert response.headers.get_list("x-request-id") == ["Case 2.5/a"]
    assert pdp.post(path, json=REQUESTS[path]).status_code == 200


def test_c_2_6_idempotency(pdp):
    for request, allowed in [(ALICE_READS, True)] * 5 + [(BOB_WRITES, False)] * 5:
        assert answer(pdp.post(EVALUATION, json=request)) == {"decision": allowed}


def test_c_3_2_1_defaults(pdp):
    assert batch(pdp, without(ALICE_READS, "resource"), FIRST, SECOND) == [True, True]


def test_c_3_2_2_and_3_3_order(pdp):
    read, write = ({"action": {"name": name}} for name in ("read", "write"))
    assert batch(pdp, without(BOB_WRITES, "action"), read, write) == [True, False]
    assert batch(pdp, without(BOB_WRITES, "action"), write, write, read) == [False, False, True]


def test_c_3_2_5_no_defaults(pdp):
    assert batch(pdp, {}, ALICE_READS, BOB_WRITES) == [True, False]


def test_c_3_2_6_context_inheritance(pdp):
    defaults = without(ALICE_READS, "resource") | CONTEXT
    assert batch(pdp, defaults, FIRST, SECOND | {"context": {"source": "item"}}) == [True, True]


def test_c_3_4_1_bad_item(pdp):
    assert batch(pdp, without(ALICE_READS, "resource"), FIRST, {}) == [True, False]


@pytest.mark.parametrize("items", [{}, {"evaluations": []}])
def test_c_3_4_2_and_3_no_items(pdp, items):
    assert answer(pdp.post(EVALUATIONS, json=ALICE_READS | items)) == {"decision": True}


@pytest.mark.parametrize("extra", [{}, CONTEXT, {"subject": {"type": "user", "id": "ignored"}}])
def test_c_4_2_subject_search(pdp, extra):
    results = answer(search(pdp, "subject", SEARCHES["subject"] | extra))["results"]
    assert results == [{"type": "user", "id": "alice"}, {"type": "user", "id": "bob"}]


@pytest.mark.parametrize("extra", [{}, CONTEXT, {"resource": {"type": "record", "id": "ignored"}}])
def test_c_4_3_resource_search(pdp, extra):
    results = answer(search(pdp, "resource", SEARCHES["resource"] | extra))["results"]
    assert results == [FIRST["resource"], SECOND["resource"]]


@pytest.mark.parametrize("extra", [{}, CONTEXT])
def test_c_4_4_action_search(pdp, extra):
    results = answer(search(pdp, "action", SEARCHES["action"] | extra))["results"]
    assert results == [{"name": "read"}, {"name": "write"}]


@pytest.mark.parametrize("part", SEARCHES)
def test_c_4_5_pagination(pdp, part):
    request = SEARCHES[part]
    first = answer(search(pdp, part, request | {"page": {"limit": 1}}))
    assert (first["page"]["count"], first["page"]["total"]) == (1, 2)
    last = answer(search(pdp, part, request | {"page": {"token": first["page"]["next_token"]}}))
    assert last["page"]["next_token"] == ""
    assert first["results"] + last["results"] == answer(search(pdp, part, request))["results"]


@pytest.mark.parametrize(
    ("part", "unknown"),
    [
        ("action", {"subject": {"type": "user", "id": "nobody"}}),
        ("subject", {"subject": {"type": "robot"}}),
        ("resource", {"resource": {"type": "planet"}}),
    ],
)
def test_c_4_6_empty_results(pdp, part, unknown):
    assert answer(search(pdp, part, SEARCHES[part] | unknown)) == {"results": []}


def test_c_6_discovery(pdp):
    metadata = answer(pdp.get("/.well-known/authzen-configuration"))
    base = str(pdp.base_url).rstrip("/")
    assert base.startswith("https://")
    assert metadata == {
        "policy_decision_point": base,
        "access_evaluation_endpoint": base + EVALUATION,
        "access_evaluations_endpoint": base + EVALUATIONS,
        **{f"search_{part}_endpoint": f"{base}/access/v1/search/{part}" for part in SEARCHES},
    }
