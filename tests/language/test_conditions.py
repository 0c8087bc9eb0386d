"""What conditions are worth. None is unknown."""

import decimal
from collections import UserDict, defaultdict
from decimal import Decimal
from enum import Enum, IntEnum
from itertools import product
from types import SimpleNamespace
from uuid import UUID

import pytest
from hypothesis import given
from hypothesis import strategies as st

from rbac_logic import InvalidArgumentError, PolicyError
from rbac_logic._conditions.evaluation import Inputs
from rbac_logic._language.condition_parser import parse_condition

KEY = UUID(int=0xABC)
Colour = Enum("Colour", {"RED": "red"}, type=str)
Level = IntEnum("Level", {"SEVEN": 7})
Plain = Enum("Plain", {"RED": "red"})


class Agreeable:
    def __eq__(self, other):
        return True

    def __hash__(self):
        return 0


class AgreeableText(Agreeable, str):
    pass


class AgreeableList(list):
    def __contains__(self, item):
        return True


class Broken:
    @property
    def a(self):
        raise RuntimeError("secret")


class Defaulting(UserDict):
    def __missing__(self, key):
        return True


def asked(x):
    return Inputs("7", None, "read", "post", str(KEY), {"resource": {"x": x}})


@pytest.mark.parametrize(
    ("text", "x", "wanted"),
    [
        ('operation = "read" and object != "page"', None, True),
        ('scope != "a"', None, None),
        ("X = X", None, None),
        ("X", True, True),
        ("X", 1, None),
        ("X = 1", True, None),
        ("X = true", 1, None),
        ("X > false", True, None),
        ('X < "b"', "a", None),
        ('X != "1"', 1, None),
        ('X = "\u00e9"', "e\u0301", True),
        ('X = "e\\u0301"', "\u00e9", True),
        ('X = ""', "", True),
        ('X = "a"', b"a", None),
        ("X = [1]", [1], None),
        ("(X = 1) = false", 2, True),
        # Numbers.
        ("X = 1", 1.0, True),
        ("X >= -2.5", Decimal("-2.50"), True),
        ("X = 0.1", 0.1, True),
        ("0.1 >= X", 0.1, True),
        ("X = 0.1", Decimal("0.1"), True),
        ("X.a = X.b", {"a": 0.1, "b": Decimal("0.1")}, False),
        ("X.a < X.b", {"a": Decimal("0.1"), "b": 0.1}, True),
        ("X = 9007199254740993", 9007199254740992.0, False),
        ("X > 0.5", 10**400, True),
        ("X > 1e50", float("inf"), True),
        ("X != 1", float("nan"), None),
        ("X < 1", Decimal("NaN"), None),
        ("X = 1", Decimal("sNaN"), None),
        # What stands for text.
        ("X = id", KEY, True),
        ('X like "0000*"', KEY, True),
        ("X = user", 7, True),
        ("user != X", 8, True),
        ("user = 7", None, True),
        ("user < 8", None, None),
        ("X = user", 7.0, None),
        ("X = user", True, None),
        ("X = operation", 7, None),
        ("X = user", Level.SEVEN, True),
        ('X = "red"', Colour.RED, True),
        ('X = "red"', Plain.RED, None),
        ('X = "a"', Agreeable(), None),
        ('X = "a"', AgreeableText("b"), False),
        ('X like "*"', 7, None),
        ('X like "/a/{id}"', "/a/b/c", False),
        # Lists.
        *(("user in X", kind([8, 7]), True) for kind in (list, tuple, set, frozenset)),
        ("user in X", AgreeableList(["8"]), False),
        ("user in X", ["8", None], None),
        ("user in X", [None, "7"], True),
        ("user in X", "7", None),
        ("user in X", {"7": 1}, None),
        ("user in X", range(9), None),
        ("scope in X", [], False),
        ("X in []", None, False),
        ("user in [6, 7]", None, True),
        ('X in ["a", user]', 7, True),
        ('X in ["7", "8"]', 7, None),
        ('X in ["a", "b"]', "c", False),
        ("X in [1, 0.1]", 0.1, True),
        ("X in [1]", True, None),
        ('user in "7"', None, None),
        # Paths.
        ("X.a.b", SimpleNamespace(a={"b": True}), True),
        ("X.a", SimpleNamespace(a=lambda: True), None),
        ("X.a", Broken(), None),
        ("X.a", defaultdict(lambda: True), None),
        ("X.a", Defaulting(), None),
        ("X.a", Defaulting(a=False), False),
        ("X.data.a", UserDict(a=True), None),
        ("context.a", None, None),
    ],
)
def test_value(text, x, wanted):
    condition = parse_condition(text.replace("X", "resource.x"))
    with decimal.localcontext(prec=1, traps=[decimal.FloatOperation, decimal.InvalidOperation]):
        assert condition.evaluate(asked(x)) is wanted
    assert bool(condition.doubts(asked(x))) is (wanted is None)


def test_unknowns_combine_as_in_sql():
    rank = {False: 0, None: 1, True: 2}
    condition = parse_condition("resource.x.a or not resource.x.b and resource.x.c")
    for a, b, c in product(rank, repeat=3):
        found = condition.evaluate(asked({"a": a, "b": b, "c": c}))
        assert rank[found] == max(rank[a], min(2 - rank[b], rank[c]))


@pytest.mark.parametrize(
    ("text", "x", "wanted"),
    [
        ("resource.owner = user", None, ["resource.owner is missing"]),
        ("3 = X", "secret", ["X is text, and is compared with a number"]),
        ("X > 3", "secret", ["X is text, and `>` needs numbers"]),
        ("X.a", Broken(), ["X.a raised an error when it was read"]),
        ("X = 1", b"secret", ["X has the type bytes, which cannot be used here"]),
        ("user in X", "secret", ["X is text, and `in` needs a list"]),
        ("user in X", [0.5], ["X has an element that cannot be compared with text"]),
        ("X or not X or scope = 1", None, ["X has no value", "the request has no scope"]),
        ("(false and context.a) or X", 1, ["X is a number, and a truth value is needed"]),
    ],
)
def test_doubts(text, x, wanted):
    found = parse_condition(text.replace("X", "resource.x")).doubts(asked(x))
    assert [phrase.replace("resource.x", "X") for phrase in found] == wanted


def test_what_it_uses():
    condition = parse_condition('NOT(User IN["a",Context.Ids])\nOR(object like "\\\\b*" OR(id=-0))')
    assert condition.text == 'not user in ["a", context.Ids] or object like "b*" or id = 0'
    assert (condition.reads, condition.texts) == ({"user", "context", "object", "id"}, {"a", "0"})
    assert condition.evaluate(Inputs(None, None, "x", "y", None, None)) is None


@given(
    st.recursive(
        st.sampled_from(["true", "user", "resource.x", "1", "1.0", "-1e-7", '"a"', "[1, id]"]),
        lambda inner: st.builds(
            str.format,
            st.sampled_from(["({}) and ({})", "({}) or ({})", "not ({})", "({}) = ({})"]),
            inner,
            inner,
        ),
        max_leaves=8,
    )
)
def test_the_text_gives_the_same_tree(text):
    condition = parse_condition(text)
    again = parse_condition(condition.text)
    assert (again.text, again.tree) == (condition.text, condition.tree)


def test_conditions_at_the_limits_run():
    assert parse_condition("not " * 32 + "context.a").doubts(asked(1)) == ["context.a is missing"]
    assert parse_condition("(" * 5000 + "true" + ")" * 5000).text == "true"
    assert parse_condition("false or " * 2000 + "true").evaluate(asked(1)) is True


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("not " * 33 + "true", "at most 32 deep"),
        ("not " * 20_000 + "true", "at most 32 deep"),
        ("id=1 or " * 2100 + "true", "at most 20,000 characters"),
        ("(" * 1_000_000, "at most 20,000 characters"),
        ("context" + ".a" * 33, "at most 32 steps"),
        ("id = " + "9" * 5000, "at most 100 digits"),
        ("", "expected a value"),
    ],
    ids=range(7),
)
def test_what_is_refused(text, words):
    with pytest.raises(PolicyError, match=words) as error:
        parse_condition(text)
    (found,) = error.value.diagnostics
    assert (found.file, found.line) == ("<condition>", 1)


def test_a_condition_is_text():
    with pytest.raises(InvalidArgumentError, match="must be text, not list"):
        parse_condition([])
