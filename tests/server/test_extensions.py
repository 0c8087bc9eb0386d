"""Scopes, groups, attributes and denials, over HTTP."""

import json
from random import Random

import pytest

from rbac_logic import Policy, StoredPolicy
from rbac_logic._server import searches
from rbac_logic._server.decider import Decider
from rbac_logic._server.sources import Origin
from rbac_logic._server.tokens import Tokens
from server.serving import (
    ADMIN_TOKEN,
    EVALUATION,
    EVALUATIONS,
    bearer,
    decide,
    question,
    search,
)
from support import extended_generate as generate
from support import extended_text
from support.model import readings
from support.waiting import eventually

FIRM = """
role staff, admin, temp, late
scope acme, 7
scope acme/eu within acme
group team, temps
assign group team to staff
assign group temps to temp
assign ann, bo to staff
assign bo to temp in acme
assign dee to admin in acme
assign dee to admin in 7
assign ann to late from 2999-01-01
grant read on doc to staff
grant * on doc to admin
grant purge on doc to late
grant edit on doc to staff when resource.owner = user
grant sign on doc to staff when subject.id = "bo" and action.name = "sign" and resource.id = "1"
deny read on doc to temp
session anywhere of ann activates staff
session at_acme of dee in acme activates admin
"""


@pytest.fixture
def firm(client_of):
    return client_of(FIRM)


def having(request, **properties):
    return request | {p: request[p] | {"properties": given} for p, given in properties.items()}


def answer(client, request):
    return client.post(EVALUATION, json=request).json()


def decisions(client, defaults, *items):
    body = client.post(EVALUATIONS, json=defaults | {"evaluations": list(items)}).json()
    return [each["decision"] for each in body["evaluations"]]


def test_the_scope_comes_from_the_context_and_the_time_never(firm):
    scopes = ["acme", "acme/eu", 7, "nowhere", "", None]
    assert [decide(firm, "dee", "x", "doc:1", scope=s) for s in scopes] == [True] * 3 + [False] * 3
    assert not decide(firm, "ann", "purge", "doc:1", time="3000-01-01T00:00:00Z")


def test_the_requests_own_names_override_properties(firm):
    forged = {"subject": {"id": "bo"}, "action": {"name": "x"}, "resource": {"id": "1"}}
    asked = [("bo", "doc:1"), ("ann", "doc:1"), ("bo", "doc:2")]
    found = [answer(firm, having(question(u, "sign", r), **forged))["decision"] for u, r in asked]
    assert found == [True, False, False]


@pytest.mark.parametrize(
    "odd",
    [
        *({"context": {"scope": value}} for value in (True, 1.5, ["acme"], {})),
        *({"groups": value} for value in ("temps", {"temps": 1}, [None], [[]], ["g"] * 1001)),
    ],
)
def test_a_malformed_scope_or_groups_denies_only_where_it_is_read(client_of, odd):
    request = having(question("ann", "read", "doc:1"), subject={"groups": odd.get("groups")})
    request["context"] = odd.get("context")
    firm = client_of(FIRM)
    refused = answer(firm, request)
    assert (refused["decision"], refused["context"]["error"]["status"]) == (False, 400)
    for part in ("subject", "resource", "action"):
        assert search(firm, part, request).json() == {"results": []}
    for grant in ("read on doc", "* on doc"):
        other = client_of(f"role r\nassign ann to r\ngrant {grant} to r")
        assert answer(other, request) == {"decision": True}


def test_a_policy_without_scopes_gives_conditions_none(client_of):
    client = client_of('role r\nassign u to r\ngrant a on b to r when scope = "x"')
    assert not decide(client, "u", "a", "b:1", scope="x")


def test_other_places(client_of):
    client = client_of(FIRM, scope_from="resource.properties.org.id", groups_from="context.teams")
    request = question("dee", "x", "doc:1")
    assert answer(client, having(request, resource={"org": {"id": "acme"}}))["decision"]
    assert not decide(client, "dee", "x", "doc:1", scope="acme")
    assert decide(client, "stranger", "read", "doc:1", teams=["team"])
    odd = having(question("ann", "read", "doc:1"), resource={"org": "acme"})
    assert "no object on the way" in answer(client, odd)["context"]["error"]["message"]


@pytest.mark.parametrize(
    "path", ["scope", "context", "context.", "subject.id", "context.session", "context.scope"]
)
def test_a_bad_place_is_refused(run, write, path):
    result = run("serve", write(FIRM), "--port", 0, "--groups-from", path)
    assert (result.exit_code, "--groups-from must" in result.stderr) == (2, True)


def test_a_session_needs_its_own_scope_and_the_consent_of_check(firm):
    scopes = ["acme", "acme/eu", "7", "nowhere", None]
    found = [decide(firm, "dee", "x", "doc:1", session="at_acme", scope=s) for s in scopes]
    assert found == [True, False, False, False, False]
    request = question("ann", "read", "doc:1", session="anywhere")
    assert answer(firm, request)["decision"]
    assert not decide(firm, "ann", "read", "doc:1", session="anywhere", scope="nowhere")
    assert not answer(firm, having(request, subject={"groups": ["temps"]}))["decision"]
    request = question("dee", "read", "doc:1", session="anywhere")
    assert not answer(firm, having(request, subject={"groups": ["team"]}))["decision"]


def test_an_item_of_a_batch_stays_in_the_scope_unless_it_names_another(firm, client_of):
    contexts = [{"ip": 1}, {"roles": ["staff"]}, {"scope": None}, {"scope": "7"}]
    items = [{"context": context} for context in contexts]
    assert decisions(firm, question("bo", "read", "doc:1", scope="acme"), *items) == [0, 0, 0, 1]
    nested = client_of(FIRM, scope_from="context.org.id", groups_from="context.teams")
    defaults = question("bo", "read", "doc:1", org={"id": "acme"})
    items = [{"context": {"org": org}} for org in ({"name": "x"}, None, {"id": "7"})]
    assert decisions(nested, defaults, *items) == [False, False, True]
    other = {"subject": {"type": "user", "id": "other"}}
    defaults = question("stranger", "read", "doc:1", teams=["team"])
    assert decisions(nested, defaults, {"context": {}}, other | {"context": {}}) == [True, False]


def test_a_page_token_belongs_to_its_scope_and_groups(firm):
    request = question("", "read", "doc:1", scope="7")
    token = search(firm, "subject", request | {"page": {"limit": 1}}).json()["page"]["next_token"]
    others = [
        question("", "read", "doc:1", scope="7", time="later"),
        question("", "read", "doc:1", scope="acme"),
        having(request, subject={"groups": ["team"]}),
    ]
    responses = (search(firm, "subject", each | {"page": {"token": token}}) for each in others)
    assert [response.status_code for response in responses] == [200, 400, 400]


def test_the_log_has_the_scope_and_groups_but_no_attribute(client_of, tmp_path):
    path = tmp_path / "decisions.jsonl"
    request = question("ann", "read", "doc:1", scope="acme", pin="hunter2")
    request = having(request, subject={"groups": ["team", 5], "pin": "hunter2"})
    answer(client_of(FIRM, decision_log=str(path)), request)
    eventually(lambda: path.read_text().endswith("\n"))
    entry = json.loads(path.read_text())
    assert (entry["scope"], entry["groups"], entry["decision"]) == ("acme", ["5", "team"], True)
    assert "hunter2" not in path.read_text()


def test_a_scoped_session_works_at_once_on_another_replica(client_of, new_store):
    origin = Origin(new_store(FIRM), timing=(("max_lag", 1000), ("fail_after", 1000)))
    admin, replica = client_of(origin, admin_tokens=Tokens([ADMIN_TOKEN])), client_of(origin)
    admin.headers.update(bearer(ADMIN_TOKEN))
    wanted = {"user": "dee", "roles": ["admin"], "scope": "acme/eu"}
    for scope in ("acme/eu", None):
        made = admin.post("/admin/v1/sessions", json=wanted).json()
        session = made.pop("session")
        assert made == wanted
        assert decide(replica, "dee", "x", "doc:1", session=session, scope=scope) is bool(scope)
    shown = admin.post("/admin/v1/sessions/show", json={"session": session}).json()
    assert shown["scope"] == "acme/eu"
    assert admin.post("/admin/v1/sessions", json=wanted | {"scope": "acne"}).status_code == 404
    for groups, allowed in (([], True), (["temps", 7], False)):
        wanted = {"user": "ann", "roles": ["staff"], "groups": groups}
        session = admin.post("/admin/v1/sessions", json=wanted).json()["session"]
        assert decide(replica, "ann", "read", "doc:1", session=session) is allowed


def test_a_request_is_read_by_the_state_that_decides_it(tmp_path):
    url = f"sqlite:///{tmp_path}/store.db"
    StoredPolicy.create(url, Policy.parse("role r, barred\nuser u\ngrant a on b to r"))
    with Policy.open(url, max_lag=1e-9) as stale, Policy.open(url) as writer:
        writer.apply("scope s\nassign u to r\nassign u to barred in s\ndeny a on b to barred")
        decision = Decider(stale, "user").patiently(question("u", "a", "b:1", scope="s"))
    assert decision == {"decision": False}


@pytest.mark.parametrize(
    ("statements", "ids", "any_id"),
    [
        ("grant a on t to r", [], True),
        ("grant * on * to r", [], True),
        ("grant a on t:* to r", [], True),
        ("grant a on t:{id} to r", [], False),
        ('grant a on t:*, "t:" to r when id != "1"', [""], False),
        ('grant a on t:*x, "t:" to r', [""], False),
        ("grant a on t to r\ndeny a on t:1 to r\ndeny b on t:2 to r", ["2"], False),
        ("grant a on t to r\ndeny a on t:1 to other", ["1"], True),
        ("grant a on t to r\ndeny * on *secret to r", [], False),
        ("grant a on t to r\ndeny a on u:*, t/* to r", [], True),
        ('grant a on t to r\ndeny a on t:* to r when user = "v"', [], True),
        ('grant a on t to r\ndeny a on t to r when resource.id like "x*"', [], False),
        ('grant a on t:* to r\ndeny a on t to r when id like "x*"', [], False),
        ('grant a on t to r when user = "u"', [], True),
        ("grant a on t to r when id in [1, 2] or id = user", ["1", "2", "u"], False),
        ('grant a on t:1, t:2 to r when id = "1"\ngrant * on t:3 to r', ["1", "3"], False),
    ],
)
def test_ids_and_any_id(statements, ids, any_id):
    policy = Policy.parse(f"scope s\nrole r, other\nassign u to r\n{statements}")
    request = having(question("u", "a", "t:ignored"), resource={"id": "forged"})
    assert searches.resources(Decider(policy, "user"), request) == (ids, any_id)


def as_message(random, model, asked):
    """With whatever of the request JSON can say."""

    def as_json(value):
        return json.loads(json.dumps(value, default=str))

    attributes = {k: v for k, v in as_json(asked.attributes or {}).items() if isinstance(v, dict)}
    context = attributes.pop("context", {}) | {"scope": as_json(asked.scope)}
    user = asked.user
    if model.sessions and random.random() < 0.25:
        name, session = random.choice(sorted(model.sessions.items()))
        user, context = session.user, context | {"session": name, "scope": session.scope}
    elif asked.activate is not None:
        context["roles"] = list(asked.activate)
    attributes.setdefault("subject", {})["groups"] = as_json(asked.groups)
    resource = (asked.obj.partition(":")[0], str(asked.id or 17))
    return having(question(user, asked.operation, resource, **context), **attributes)


@pytest.mark.parametrize("seed", range(8))
def test_searches_find_exactly_what_evaluation_allows(seed):
    random = Random(seed)
    model = generate.random_model(random, random.choice(readings("multi")))
    decider = Decider(Policy.parse(extended_text.policy(model), strict=False), "user")
    operations = {operation for operation, _ in decider.policy.permissions()}
    hits = 0
    for asked in generate.random_requests(random, model, 24):
        request = as_message(random, model, asked)

        def allowed(part, key, names, request=request):
            changed = {name: request | {part: request[part] | {key: name}} for name in names}
            return sorted(n for n in names if decider.eventually(changed[n])["decision"])

        users = searches.subjects(decider, request).names
        assert users == allowed("subject", "id", model.users)
        bare = request | {"action": {}}  # a search for actions has no properties of one
        found = searches.actions(decider, request).names
        assert found == allowed("action", "name", {*found, *operations}, bare)
        ids, any_id = searches.resources(decider, request)
        is_named = any(obj == f"{asked.obj}:17" for _, obj in decider.policy.permissions())
        named = {"17"} if is_named else set()
        assert ids == allowed("resource", "id", {*ids, *named})
        if any_id:
            assert len(allowed("resource", "id", ["17", "x", "a/b", "", "ann", "b c"])) == 6
        hits += len(users)
    assert hits


def test_a_new_scope_works_at_once_on_another_replica(client_of, new_store):
    text = (
        "role r, banned\nscope bank\ngrant read on doc to r\ndeny read on doc to banned\n"
        "assign ann, bo to r\nassign ann to banned in bank"
    )
    origin = Origin(new_store(text), timing=(("max_lag", 1000), ("fail_after", 1000)))
    admin, replica = client_of(origin, admin_tokens=Tokens([ADMIN_TOKEN])), client_of(origin)
    admin.headers.update(bearer(ADMIN_TOKEN))
    assert decide(replica, "ann", "read", "doc:1")
    admin.post("/admin/v1/changes", content="scope first within bank")
    assert not decide(replica, "ann", "read", "doc:1", scope="first")
    admin.post("/admin/v1/changes", content="scope second within bank")
    request = question("ann", "read", "doc:1", scope="second")
    found = replica.post("/access/v1/search/subject", json=request).json()["results"]
    assert [each["id"] for each in found] == ["bo"]
