"""Each scenario's `expect` lines hold in memory, in both stores and through the service.

A scenario may have a change file of the same name, whose own lines hold once it is applied.
"""

import json
from datetime import UTC, datetime, timedelta
from pathlib import Path

import pytest

from rbac_logic import Policy, StoredPolicy
from rbac_logic._language.parser import parse_stored
from server.serving import EVALUATION, question

FOLDER = Path(__file__).parent / "scenarios"
EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
# The service always has an id. A line whose answer any id would change ends in this remark.
WITHOUT_AN_ID = "# only without an id"
UNNAMED_ID = "named-nowhere"


def each(name, pattern):
    return pytest.mark.parametrize(name, sorted(FOLDER.glob(pattern)), ids=lambda path: path.stem)


def read(path):
    return path.read_text(encoding="utf-8")


def expectations(path):
    lines = [line for line in read(path).splitlines() if line.startswith("expect ")]
    assert lines, f"{path.name} expects nothing"
    return {line: parse_stored(line.removesuffix(WITHOUT_AN_ID).strip()) for line in lines}


def attributes_of(expectation):
    attributes = {}
    for path, value in expectation.attributes:
        *steps, last = path.split(".")
        place = attributes
        for step in steps:
            place = place.setdefault(step, {})
        place[last] = value
    return attributes


def check(policy, expectation):
    time = expectation.time
    return policy.check(
        expectation.user,
        *expectation.permission,
        activate=expectation.roles,
        scope=expectation.scope,
        groups=expectation.groups,
        id=expectation.id,
        attributes=attributes_of(expectation),
        time=None if time is None else EPOCH + timedelta(milliseconds=time.milliseconds),
    )


def evaluate(client, expectation):
    (operation, obj), attributes = expectation.permission, attributes_of(expectation)
    context = attributes.pop("context", {})
    if expectation.roles is not None:
        context["roles"] = list(expectation.roles)
    if expectation.scope is not None:
        context["scope"] = expectation.scope
    if expectation.groups:
        attributes.setdefault("subject", {})["groups"] = list(expectation.groups)
    request = question(expectation.user, operation, (obj, expectation.id or UNNAMED_ID), **context)
    for part, properties in attributes.items():
        request[part]["properties"] = properties
    response = client.post(
        EVALUATION,
        content=json.dumps(request, default=float),
        headers={"Content-Type": "application/json"},
    )
    assert response.status_code == 200, response.text
    return response.json()["decision"]


def suits_the_service(line, expectation):
    if expectation.permission is None or expectation.time is not None:
        return False
    return ":" not in expectation.permission[1] and not line.endswith(WITHOUT_AN_ID)


def assert_answers(ask, asked, wanted):
    assert wanted
    for _ in ("first", "from the cache"):
        assert [line for line, e in wanted.items() if ask(asked, e) != e.wanted] == []


def assert_checks(policy, path):
    assert_answers(check, policy, {k: e for k, e in expectations(path).items() if e.permission})


def assert_scenario(policy, path):
    report = policy.test()
    assert not report.failures, report.to_text()
    assert len(report.results) == len(expectations(path))
    assert_checks(policy, path)


def test_there_are_scenarios():
    assert list(FOLDER.glob("*.rbac"))


@each("scenario", "*.rbac")
def test_in_memory(scenario):
    assert_scenario(Policy.load(scenario), scenario)


@each("scenario", "*.rbac")
def test_in_a_store(scenario, place, connect):
    StoredPolicy.create(place, Policy.load(scenario))
    assert_scenario(connect(place), scenario)


@each("scenario", "*.rbac")
def test_through_the_service(scenario, client_of):
    wanted = {k: e for k, e in expectations(scenario).items() if suits_the_service(k, e)}
    assert_answers(evaluate, client_of(read(scenario)), wanted)


def unchanged(changes):
    """The scenario without its own expectations, some of which the changes overturn."""
    lines = read(changes.with_suffix(".rbac")).splitlines()
    return Policy.parse("\n".join(line for line in lines if not line.startswith("expect ")))


@each("changes", "*.changes")
def test_changed_in_memory(changes):
    policy = unchanged(changes)
    policy.apply(read(changes))
    assert_checks(policy, changes)


@each("changes", "*.changes")
def test_changed_in_a_store(changes, place, connect):
    StoredPolicy.create(place, unchanged(changes))
    connect(place).apply(read(changes))
    assert_checks(connect(place), changes)
