"""With every extension in play, each answer equals the plain-Python model's.

RBAC_SEEDS=20 tries twenty times as many policies.
"""

import os
from contextlib import contextmanager
from random import Random
from statistics import mean
from typing import NamedTuple

import pytest

import rbac_logic
from rbac_logic import Policy, ViolationError
from support import extended_generate as generate
from support import extended_text as text
from support.extended_changes import random_change
from support.extended_conditions import Like
from support.extended_model import NOW
from support.generate import settings_id
from support.model import readings

READINGS = readings("multi")
every_reading = pytest.mark.parametrize("reading", READINGS, ids=settings_id)


class Effort(NamedTuple):
    """How many policies to try under each reading, and how much to do with each."""

    policies: int
    requests: int
    look_ups: int
    histories: int
    changes: int


# A question to DuckDB takes some milliseconds however small the policy is.
EFFORT = {
    "pydatalog": Effort(policies=3, requests=30, look_ups=4, histories=2, changes=10),
    "duckdb": Effort(policies=1, requests=4, look_ups=1, histories=1, changes=2),
}


def seeds(count, purpose, reading, engine):
    for number in range(count * int(os.environ.get("RBAC_SEEDS", "1"))):
        yield Random(f"{purpose} {settings_id(reading)} {engine} {number}")


def models(purpose, reading, engine):
    for random in seeds(EFFORT[engine].policies, purpose, reading, engine):
        yield random, generate.random_model(random, reading)


def load(model, engine):
    return Policy.parse(text.policy(model), strict=False, engine=engine)


@contextmanager
def showing(*lines):
    """Adds the lines to any failure."""
    try:
        yield
    except Exception as error:
        error.add_note("\n".join(map(str, lines)))
        raise


def assert_decisions(policy, model, requests):
    wanted = list(map(model.check, requests))
    for turn in ("first", "again"):
        for request, allowed in zip(requests, wanted, strict=True):
            with showing(f"asked {turn}: {request}"):
                assert policy.check(*request[:3], **request.options()) is allowed


def assert_violations(policy, model):
    violations = policy.violations()
    found = [(v.kind, v.name, v.subject) for v in violations]
    assert set(found) == model.violations()
    assert len(found) == len(set(found))
    for violation, key in zip(violations, found, strict=True):
        scope, time = violation.scope, violation.time
        with showing(f"{key} is said to be in the scope {scope!r} at {time}"):
            assert scope is None or scope in model.scopes
            assert time is None or (model.boundaries() and time >= NOW.replace(microsecond=0))
            assert key in {breach[:3] for breach in model.breaches(scope, time or NOW)}


def assert_sessions(policy, model, requests):
    for name, request in requests:
        question, options = (name, *request[1:3]), request.options("id", "attributes")
        with showing(f"check_access{question} with {options}"):
            allowed = model.check_access(*question, **options)
            assert [policy.check_access(*question, **options) for _ in "12"] == [allowed] * 2
    for name, session in model.sessions.items():
        with showing(f"session {name}"):
            if not model.stray_roles(session):
                assert policy.session_roles(name) == model.session_roles(session, NOW)


def assert_reviews(policy, model, request, role):
    user, options = request.user, request.options("scope", "time")
    situation = request.scope, request.time or NOW
    assigned = {(u, r) for u in model.users for r in model.assigned_roles(u, *situation)}
    authorized = {(u, r) for u in model.users for r in model.authorized_roles(u, *situation)}
    assert {(row["U"], row["R"]) for row in policy.query("assigned(U, R)", **options)} == assigned
    assert policy.assigned_users(role, **options) == {u for u, r in assigned if r == role}
    assert policy.authorized_users(role, **options) == {u for u, r in authorized if r == role}
    if user in model.users:
        assert policy.assigned_roles(user, **options) == {r for u, r in assigned if u == user}
        assert policy.authorized_roles(user, **options) == {r for u, r in authorized if u == user}
        permissions = model.user_permissions(user, *situation)
        assert policy.user_permissions(user, **options) == permissions
        # An object that the policy names, since a review lists no other.
        obj = min((obj for _, obj in permissions), default=model.permissions[0][1])
        operations = {operation for operation, other in permissions if other == obj}
        assert policy.user_operations_on_object(user, obj, **options) == operations


def decisions(reading, engine):
    for random, model in models("decisions", reading, engine):
        yield model, generate.random_requests(random, model, EFFORT[engine].requests)


@every_reading
def test_check_and_explain(reading, engine):
    for model, requests in decisions(reading, engine):
        with showing(text.policy(model)):
            policy = load(model, engine)
            assert_decisions(policy, model, requests)
            for request in requests[::3]:
                with showing(request):
                    explanation = policy.explain(*request[:3], **request.options())
                    assert explanation.allowed is model.check(request)
                    assert str(explanation)


@every_reading
def test_look_ups_and_reviews(reading, engine):
    for random, model in models("reviews", reading, engine):
        with showing(text.policy(model)):
            policy = load(model, engine)
            for request in generate.random_requests(random, model, EFFORT[engine].look_ups):
                role = random.choice(model.roles)
                with showing(request, f"role {role}"):
                    options = request.options("scope", "id", "attributes", "time")
                    assert policy.who_can(*request[1:3], **options) == model.who_can(request)
                    options = request.options("activate", "groups", "id", "attributes", "time")
                    assert policy.where_can(*request[:3], **options) == model.where_can(request)
                    assert_reviews(policy, model, request, role)


@every_reading
def test_violations_and_declared_sessions(reading, engine):
    for random, model in models("violations", reading, engine):
        with showing(text.policy(model)):
            policy = load(model, engine)
            assert_violations(policy, model)
            requests = generate.session_requests(random, model, EFFORT[engine].look_ups)
            assert_sessions(policy, model, requests)
            name = random.choice(list(model.sessions))
            assert policy.session_permissions(name) == model.session_permissions(name), name


@every_reading
def test_dumps_reads_back_with_the_same_meaning(reading):
    for random, model in models("dumps", reading, "pydatalog"):
        with showing(text.policy(model)):
            dumped = load(model, "auto").dumps()
            with showing("dumped as:", dumped):
                policy = Policy.parse(dumped, strict=False)
                assert policy.dumps() == dumped
                assert_decisions(policy, model, generate.random_requests(random, model, 10))
                assert_violations(policy, model)
                if model.violations():
                    with pytest.raises(ViolationError):
                        Policy.parse(dumped)


def judged_change(random, model):
    """Most changes are harmless, so half of the time it looks for one that is not."""
    for _ in range(random.choice([1, 8])):
        steps, after = random_change(random, model)
        if worsened := after.worsened_since(model):
            break
    return steps, after, worsened


def histories(reading, engine):
    """A first model, and for each change its steps, what it worsens and the model that remains."""
    effort = EFFORT[engine]
    for number, random in enumerate(seeds(effort.histories, "changes", reading, engine)):
        first = generate.random_model(random, reading, strays=False)
        # Whether a permission outlives the last statement that names it is left open.
        first.permissions = list(generate.PERMISSIONS)
        if (number + READINGS.index(reading)) % 2:
            generate.repair(random, first)
        model, changes = first, []
        for _ in range(effort.changes):
            steps, after, worsened = judged_change(random, model)
            model = model if worsened else after
            changes.append((steps, worsened, model))
        yield random, first, changes


def make_calls(policy, calls):
    for method, arguments, options in calls:
        arguments = [rbac_logic.Pattern(a.text) if isinstance(a, Like) else a for a in arguments]
        getattr(policy, method)(*arguments, **options)


def make_change(policy, change):
    """Gives the violations for which the change, which is text or calls, is refused."""
    try:
        if isinstance(change, str):
            policy.apply(change)
        elif len(change) == 1:
            make_calls(policy, change)
        else:
            with policy.transaction():
                make_calls(policy, change)
    except ViolationError as error:
        return {(v.kind, v.name, v.subject) for v in error.violations}
    return set()


def as_text_or_calls(random, steps):
    lines, calls = zip(*steps, strict=True)
    if None in calls or (None not in lines and random.random() < 0.5):
        return "\n".join(lines)
    return calls


@every_reading
def test_exactly_the_changes_that_worsen_something_are_refused(reading, engine):
    for random, model, changes in histories(reading, engine):
        log = ["the first policy:", text.policy(model)]
        with showing(*log):
            policy = Policy.parse(log[1], strict=not model.violations(), engine=engine)
        requests = []
        for steps, worsened, model in changes:
            change, before = as_text_or_calls(random, steps), policy.dumps()
            log.append(f"{'to refuse' if worsened else 'to accept'}: {change}")
            with showing(*log):
                refused_for = make_change(policy, change)
                assert bool(refused_for) == bool(worsened), (refused_for, worsened)
                # What else a session's unauthorized role may be blamed for is left open.
                assert refused_for <= worsened or any(kind == "session" for kind, *_ in worsened)
                assert not worsened or policy.dumps() == before
                # Some were asked before the change, and may have been cached.
                count = EFFORT[engine].look_ups
                requests = requests[-count:] + generate.random_requests(random, model, count)
                assert_decisions(policy, model, requests)
        with showing(*log):
            assert_violations(policy, model)
            assert_sessions(policy, model, generate.session_requests(random, model, 1))


@every_reading
def test_a_session_with_groups_answers_as_a_check_that_presents_them(reading):
    for random, model, changes in histories(reading, "pydatalog"):
        policy, sessions = load(model, "pydatalog"), {}
        for request in generate.random_requests(random, model, 8):
            groups = tuple(random.sample(generate.GROUPS[:3], random.randint(1, 2)))
            request = request._replace(groups=groups, scope=model.known(request.scope), time=None)
            held = sorted(model.by("user", model.roles_in(request)))
            request = request._replace(activate=random.sample(held, min(len(held), 2)))
            if request.user in model.users and not has_session_rules(model):
                options = request.options("scope", "groups")
                with showing(text.policy(model), request):
                    try:
                        session = policy.create_session(request.user, request.activate, **options)
                        sessions[session] = request
                    except ViolationError:
                        assert not model.may_activate(request)
                    else:
                        assert model.may_activate(request)
        assert_like_checks(policy, model, sessions)
        for steps, worsened, model in changes:
            if worsened:
                continue
            # The model lacks these sessions, so it cannot tell that one would break a DSD set.
            if has_session_rules(model) or make_change(policy, as_text_or_calls(random, steps)):
                break
            assert_like_checks(policy, model, sessions)


def has_session_rules(model):
    return any(rule.about_sessions for rule in model.rules.values())


def assert_like_checks(policy, model, sessions):
    for session, request in sessions.items():
        active = [row["R"] for row in policy.query("activated(S, R)", S=session)]
        allowed = bool(active) and model.check(request._replace(activate=active))
        options = request.options("id", "attributes")
        with showing(text.policy(model), request, active):
            for _ in ("cold", "warm"):
                assert policy.check_access(session, *request[1:3], **options) is allowed


def test_the_requests_are_a_fair_mix():
    cases = [
        (model, request)
        for reading in READINGS
        for model, requests in decisions(reading, "pydatalog")
        for request in requests
    ]
    assert 0.35 < mean(model.check(request) for model, request in cases) < 0.7
    for option in ("activate", "scope", "groups", "id", "attributes", "time"):
        assert 0.2 < mean(m.check(r) for m, r in cases if r.options(option)) < 0.8, option
    granted = [(model, request) for model, request in cases if model.is_granted(request)]
    assert mean(m.is_denied(r) for m, r in granted) > 0.04
    assert mean(not m.accepts_groups(r) for m, r in granted) > 0.04
    assert mean(not m.may_activate(r) for m, r in granted if r.activate) > 0.1


def test_the_requests_in_sessions_are_a_fair_mix():
    answers = [
        model.check_access(name, *request[1:3], **request.options("id", "attributes"))
        for reading in READINGS
        for random, model in models("violations", reading, "pydatalog")
        for name, request in generate.session_requests(random, model, 4)
    ]
    assert 0.2 < mean(answers) < 0.8


def test_the_changes_are_a_fair_mix():
    refused = {True: [], False: []}
    for reading in READINGS:
        for _, first, changes in histories(reading, "pydatalog"):
            refused[not first.violations()] += [bool(worsened) for _, worsened, _ in changes]
    assert all(0.15 < mean(outcomes) < 0.6 for outcomes in refused.values())
