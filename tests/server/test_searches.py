import base64
import itertools
import random

import pytest

from rbac_logic import Policy
from rbac_logic._server import searches
from rbac_logic._server.decider import Decider
from server.serving import question, search

USERS, ROLES, OPERATIONS = ["u0", "u1", "zoë"], ["r0", "r1", "r2", "r3"], ["read", "édit"]
OBJECTS = ["doc", "doc:1", "doc:é", "doc:1:2", "doc:", "docs:1", "café", "café:1", ":1"]
KINDS, IDS = ["doc", "doc:1", "cafe\u0301", ""], ["1", "é", "1:2", "2", ""]
READINGS = ["user", "permission", "activation", "user, permission", "user, permission, activation"]


def random_policy(rng, engine):
    sessions = rng.choice(["multi", "multi", "multi", "single", "none"])
    lines = [f"sessions {sessions}", f"role {', '.join(ROLES)}", f"user {', '.join(USERS)}"]
    edges = [pair for pair in itertools.combinations(ROLES, 2) if rng.random() < 0.4]
    lines += [f"role {senior} inherits {junior}" for senior, junior in edges]
    for _ in range(12):
        lines.append(
            f'grant {rng.choice(OPERATIONS)} on "{rng.choice(OBJECTS)}" to {rng.choice(ROLES)}'
        )
    assigned = {user: rng.sample(ROLES, 2) for user in USERS}
    lines += [f"assign {user} to {', '.join(roles)}" for user, roles in assigned.items()]
    if sessions == "multi":
        lines.append(f"inheritance {rng.choice(READINGS)}")
        lines.append(f"dsd d forbids 2 of {', '.join(rng.sample(ROLES, 2))}")
    if sessions != "none":
        lines.append(f"session s0 of u0 activates {assigned['u0'][0]}")
        lines.append(f"session s1 of zoë activates {', '.join(rng.sample(ROLES, 2))}")
        lines.append("forbid f :- session_roles(S, r2), session(S, U), not assigned(U, r1).")
    return Policy.parse("\n".join(lines), strict=False, engine=engine)


@pytest.mark.parametrize(
    ("seed", "engine"), [*((seed, "pydatalog") for seed in range(10)), (0, "duckdb")]
)
def test_searches_find_exactly_what_evaluation_allows(seed, engine):
    rng = random.Random(seed)
    decider = Decider(random_policy(rng, engine), "user")
    named = {obj for _, obj in decider.policy.permissions()}
    contexts = [{}, {}, {"session": "s0"}, {"session": "s1"}, {"session": "gone"}, {"roles": []}]
    contexts += [{"roles": rng.sample(ROLES, n)} for n in (1, 1, 1, 2, 2)]
    contexts.append({"roles": ["r0", "unknown"]})
    hits = 0
    for _ in range(10 if engine == "duckdb" else 100):
        context, kind, name = rng.choice(contexts), rng.choice([*KINDS, "doc"]), rng.choice(IDS)
        user, operation = rng.choice([*USERS, "zoe\u0308", "nobody"]), rng.choice(OPERATIONS)
        request = question(user, operation, (kind, name), **context)

        def allowed(part, request=request, **fields):
            changed = request | {part: request[part] | fields}
            decision = decider.eventually(changed)["decision"]
            assert decision == decider.patiently(changed)["decision"]
            return decision

        users = [user for user in USERS if allowed("subject", id=user)]
        assert searches.subjects(decider, request).names == users
        operations = sorted(name for name in OPERATIONS if allowed("action", name=name))
        assert searches.actions(decider, request).names == operations
        prefix = kind.replace("e\u0301", "é") + ":"
        ids = sorted(obj.removeprefix(prefix) for obj in named if obj.startswith(prefix))
        assert searches.resources(decider, request) == (
            [name for name in ids if allowed("resource", id=name)],
            allowed("resource", id="never named"),
        )
        hits += len(users)
    assert hits


def test_a_grant_on_the_type_lists_the_named_ids_and_says_that_any_is_allowed(office):
    assert search(office, "resource", question("lee", "approve", "invoice:")).json() == {
        "context": {"any_id": True},
        "results": [{"type": "invoice", "id": "1"}, {"type": "invoice", "id": "2"}],
    }
    assert search(office, "resource", question("lee", "pay", "invoice:")).json() == {
        "results": [{"type": "invoice", "id": "2"}]
    }


NAMES = [f"user{number:02}" for number in range(25)]
CROWD = f"role r\ngrant read, write on doc to r\nassign {', '.join(NAMES)} to r"
READERS = question("", "read", "doc:1")


def page(client, **wanted):
    body = search(client, "subject", READERS | {"page": wanted}).json()
    return [result["id"] for result in body["results"]], body["page"]["next_token"]


@pytest.mark.parametrize(
    ("first", "key", "sizes"),
    [
        ({}, "token", [10, 10, 5]),
        ({"limit": 0}, "next_token", [0, 10, 10, 5]),
        ({"limit": 10**30}, "token", [10, 10, 5]),
        ({"limit": 5}, "token", [5] * 5),
    ],
)
def test_pages_cover_the_results_once_on_any_replica(client_of, first, key, sizes):
    replicas = itertools.cycle([client_of(CROWD, max_page=10) for _ in "12"])
    pages = [page(next(replicas), **first)]
    while token := pages[-1][1]:
        pages.append(page(next(replicas), **{key: token}))
    assert [len(names) for names, _ in pages] == sizes
    assert [name for names, _ in pages for name in names] == NAMES


def test_a_cut_answer_has_a_token_even_if_no_page_was_asked_for(client_of):
    body = search(client_of(CROWD, max_page=10), "subject", READERS).json()
    assert body["page"]["next_token"] and body["page"]["total"] == 25


def test_a_page_of_none_gives_the_total_and_keeps_its_place(client_of):
    client = client_of(CROWD)
    answer = search(client, "subject", READERS | {"page": {"limit": 0}}).json()
    assert (answer["results"], answer["page"]["count"], answer["page"]["total"]) == ([], 0, 25)
    names, token = page(client, limit=0, token=page(client, limit=3)[1])
    assert (names, page(client, limit=2, token=token)[0]) == ([], NAMES[3:5])


def test_a_change_between_pages_skips_nobody(client_of):
    client = client_of(CROWD)
    _, token = page(client, limit=3)
    client.service.source.decider.policy.apply("delete user user00\ndelete user user02")
    assert page(client, token=token)[0] == NAMES[3:6]


def test_bad_pages_are_400(client_of):
    client = client_of(CROWD)
    _, token = page(client, limit=3)
    writers = question("", "write", "doc:1")
    deep = base64.b64encode(b"[" * 100_000).decode()
    for wanted in ({"token": token}, {"token": "é"}, {"token": "e30="}, {"token": deep}):
        response = search(client, "subject", writers | {"page": wanted})
        assert (response.status_code, "not from this search" in response.text) == (400, True)
    for limit in (-1, "3", True):
        assert search(client, "subject", writers | {"page": {"limit": limit}}).status_code == 400


def test_what_does_not_decide_may_differ_between_pages(client_of):
    client = client_of(CROWD)
    _, token = page(client, limit=3)
    later = READERS | {"context": {"time": "later"}, "page": {"token": token}}
    assert search(client, "subject", later).json()["results"][0]["id"] == NAMES[3]
