"""The analyses as methods, and the public surface."""

import inspect
import json
import re
from base64 import b64decode
from datetime import UTC, datetime, timedelta

import pytest

import rbac_logic
from rbac_logic import (
    ComponentError,
    InvalidArgumentError,
    NotFoundError,
    Policy,
    PolicyError,
    StoredPolicy,
    TransactionError,
)
from rbac_logic._predicates import DERIVED
from support.paths import EXAMPLES, ROOT

PURCHASING, POINT_G = EXAMPLES / "purchasing.rbac", EXAMPLES / "point_g.rbac"
PROMOTION, FIGURE_2 = EXAMPLES / "promotion.changes", EXAMPLES / "figure2.rbac"
EDGES = EXAMPLES / "figure2.changes"


@pytest.mark.parametrize(
    ("command", "call"),
    [
        (["validate", POINT_G], lambda p: p.validate()),
        (["test", PURCHASING], lambda p: p.test()),
        (["compare", POINT_G, "--user", "u"], lambda p: p.compare(user="u")),
        (["compare", FIGURE_2, "--changes", EDGES], lambda p: p.compare_changes(EDGES)),
        (["diff", PURCHASING, POINT_G], lambda p: p.diff(Policy.load(POINT_G))),
        (["what-if", PURCHASING, PROMOTION], lambda p: p.what_if(PROMOTION)),
    ],
    ids=lambda value: value[0] if isinstance(value, list) else "",
)
def test_a_result_prints_as_its_command_does_whatever_happens_later(run, command, call):
    policy = Policy.load(command[1])
    result = call(policy)
    for user in policy.users():
        policy.delete_user(user)
    assert f"{result}\n" == f"{result!r}\n" == run(*command).stdout
    assert json.loads(result.to_json()) == json.loads(run(*command, "--json").stdout)
    assert getattr(rbac_logic, type(result).__name__) is type(result)


def test_the_results_as_values():
    policy = Policy.load(POINT_G)
    comparison = policy.compare()
    assert comparison["UI+PI"].dsd_bypasses == policy.validate().dsd_bypasses != []
    assert [o.reading for o in comparison if o.dsd_bypasses] == [
        ("permission",),
        ("user", "permission"),
    ]
    assert policy.validate() and "dsd-bypass" in policy.validate().warning_counts
    others = policy.validate(ignore=["dsd-bypass", "identical-roles"])
    assert [warning.code for warning in others.warnings] == ["dsd-bypassable"]
    stricter = policy.with_inheritance("UI+PI+AI")
    assert policy.test() and not stricter.test() and not policy.diff(stricter)
    assert [failure.line for failure in stricter.test().failures] == [18]
    (loss,) = policy.what_if("role r1 no longer inherits r2").losses
    assert (loss.cause, loss.users, loss.route) == (
        ("inherits", "r1", "r2"),
        ["u"],
        "u > r1 > r2: use on p2",
    )
    ansi = Policy.load(FIGURE_2).compare_changes(EDGES.read_text()).outcomes["ansi"]
    assert ansi.lost_unexpectedly == [("pat", "sign", "release")]


def test_a_route_passes_through_the_cause_of_its_group():
    old = Policy.parse("role a, b, c, d\ngrant use on x to c, d\nuser u")
    new = Policy.parse(old.dumps() + "role a inherits b\nrole b inherits c\nassign u to a, d")
    assert [(g.cause, g.route) for g in old.diff(new).gains] == [
        (("assigned", "a"), "u > a > b > c: use on x")
    ]


def test_an_explanation_is_data_first():
    steps = Policy.load(PURCHASING).explain("maria", "approve", "invoice").steps
    assert [(step.fact, step.line, step.column) for step in steps] == [
        (("assigned", "maria", "finance_manager"), 22, 8),
        (("inherits", "finance_manager", "approver"), 9, 31),
        (("granted", "approver", "approve", "invoice"), 14, 18),
    ]
    assert {step.file for step in steps} == {str(PURCHASING)}


def test_names_stay_text_in_a_notebook():
    name = json.dumps("<script>alert(1)</script>")
    policy = Policy.parse(
        f"role a, b\nrole {name} inherits a, b\nassign {name} to {name}\ngrant x on y to a\n"
        f"ssd {name} forbids 2 of a, b\nexpect {name} cannot x on y",
        strict=False,
    )
    results = [policy.validate(), policy.test(), policy.compare(), Policy().diff(policy)]
    for result in [*results, policy.explain(json.loads(name), "x", "y")]:
        assert "<script" not in result._repr_html_() and "&lt;script" in result._repr_html_()
    assert "<th>*UI+PI+AI</th>" in policy.compare()._repr_html_()
    picture = b64decode(re.search('base64,(.*?)"', policy.graph()._repr_html_())[1]).decode()
    assert picture == policy.graph().to_svg() and "&lt;script" in picture


def test_another_reading_is_a_policy_of_its_own():
    policy = Policy.load(EXAMPLES / "point_f.rbac")
    view = policy.with_inheritance(["user"])
    assert [v[:3] for v in view.violations()] == [("ssd", "apart", "u")]
    assert "point_f.rbac:11" in view.violations()[0].cause
    view.delete_user("u")
    assert (
        policy.inheritance == {"permission"}
        and policy.explain("u", "use", "p1").steps[0].line == 11
    )
    with policy.transaction():
        policy.add_user("new")
        assert "new" in policy.with_inheritance("AI").users()


@pytest.mark.parametrize("text", ["UI+PI", "pi + ui", "user,permission", ["UI", "permission"]])
def test_a_reading_may_be_written_as_on_the_command_line(text):
    made = [
        Policy(inheritance=text),
        Policy.parse("", inheritance=text),
        Policy.load(POINT_G, inheritance=text),
        Policy().with_inheritance(text),
    ]
    assert {policy.inheritance for policy in made} == {frozenset(["user", "permission"])}


@pytest.mark.parametrize(
    ("error", "call"),
    [
        (InvalidArgumentError, lambda p: p.with_inheritance("UI+XI")),
        (InvalidArgumentError, lambda p: p.with_inheritance(None)),
        (ComponentError, lambda p: p.with_inheritance("AI")),
        (InvalidArgumentError, lambda p: p.diff("other.rbac")),
        (InvalidArgumentError, lambda p: p.validate(ignore=["similar-name"])),
        (InvalidArgumentError, lambda p: p.validate(ignore="similar-names")),
        (InvalidArgumentError, lambda p: p.what_if(None)),
        (InvalidArgumentError, lambda p: p.graph(role="a", user="b")),
        (PolicyError, lambda p: p.what_if('include "other.rbac"')),
        (PolicyError, lambda p: p.what_if(EXAMPLES / "missing.changes")),
        (PolicyError, lambda p: p.what_if(str(PROMOTION))),
        (NotFoundError, lambda p: p.compare(user="nobody")),
        (NotFoundError, lambda p: p.compare()["AI"]),
    ],
)
def test_bad_input(error, call):
    with pytest.raises(error):
        call(Policy(sessions="single"))


def test_a_stores_log_and_past(tmp_path, run):
    url = f"sqlite:///{tmp_path}/s.db"
    StoredPolicy.create(url, Policy.load(PURCHASING), actor="founder")
    with Policy.open(url, actor="app") as store, Policy.open(url) as other:
        store.apply(PROMOTION)
        session = store.create_session("ana", ["requester"])
        log = store.log()
        assert [(r.number, r.actor) for r in log] == [(1, "founder"), (2, "app"), (3, "app")]
        assert log[1].removed == {"assigned": [("tom", "team_lead")]}
        assert abs(datetime.now(UTC) - log[1].time) < timedelta(hours=1)
        assert "\n".join(map(str, log)) + "\n" == run("log", url).stdout
        assert session not in repr(log) + repr(log[2].added) + log[2].to_json()
        assert [r.number for r in store.log(after=1) + store.log(last=1)] == [2, 3, 3]
        assert ("tom", "approve", "invoice") in store.at(1).diff(store).gained
        for call in (lambda: store.at(4), lambda: store.at("1"), lambda: store.log(last=0)):
            with pytest.raises(InvalidArgumentError):
                call()
        with pytest.raises(TransactionError), store.transaction():
            assert store.validate()
            store.add_user("bo")
            other.add_user("cy")


def test_a_query_warns_once_of_a_variable_that_is_a_name(caplog):
    policy = Policy.load(FIGURE_2)
    assert policy.query('dominates("PM", J)') and not policy.query("assigned(U, R)", U="nobody")
    assert caplog.text == ""
    assert policy.query("dominates(PM, J)") == policy.query("dominates(PM, J)")
    assert caplog.text.count("PM is a variable here") == 1


def test_the_relations_that_the_docs_name_can_be_queried(engine):
    policy = Policy.load(EXAMPLES / "point_f.rbac", engine=engine)
    assert policy.query("ssd_bypass(S, U)") == [{"S": "apart", "U": "u"}]
    assert policy.query("carries(r3, J), not authorizes(r3, J)") == [{"J": "r1"}, {"J": "r2"}]
    assert {"W": "ssd-bypassable"} in policy.query("reading_warning(W)")
    defined = set(re.findall(r"(?m)^\w+", "".join(p.read_text() for p in ROOT.glob("rules/*.dl"))))
    page = (ROOT / "docs" / "semantics.md").read_text()
    assert defined.intersection(re.findall(r"`(\w+)", page)) == set(DERIVED)
    for name, derived in DERIVED.items():
        policy.query(f"{name}({', '.join('_' * len(derived.columns))})")


def test_a_users_own_relation_wins(engine):
    text = "role a\nrole b inherits a\ngrant x on y to a\nassign u to b\nrule carries(mine).\n"
    policy = Policy.parse(f"{text}rule sessions(1, 2).\nforbid f :- carries(b).", engine=engine)
    assert policy.query("carries(X), sessions(_, N)") == [{"X": "mine", "N": 2}]
    assert (
        policy.role_permissions("b") == {("x", "y")}
        and policy.validate().warning_counts.get("unknown-name") is None
    )
    with pytest.raises(PolicyError, match="built in"):
        policy.apply("rule dominates(a, b).")


def public_members():
    for name in set(rbac_logic.__all__) - {"__version__"}:
        cls = getattr(rbac_logic, name)
        yield name, cls
        for member in dir(cls):
            owner = next(base for base in cls.__mro__ if member in vars(base))
            is_named = not member.startswith("_") or (
                member == "__init__" and issubclass(cls, Policy)
            )
            found = getattr(cls, member)
            is_code = inspect.isroutine(found) or isinstance(found, property)
            if is_named and is_code and owner.__module__.startswith("rbac_logic"):
                yield f"{name}.{member}", found


def test_every_public_member_has_a_docstring_with_its_arguments_and_what_it_raises():
    members = dict(public_members())
    assert len(members) > 200
    for name, member in members.items():
        text = member.__doc__ or ""
        assert text and not text.startswith(f"{name}("), name
        if inspect.isroutine(member):
            for argument in set(inspect.signature(member).parameters) - {"self"}:
                assert f"`{argument}`" in text, (name, argument)
            assert "Policy." not in name or "raises" in text.lower(), name
