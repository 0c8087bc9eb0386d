"""Each error underlines the right text and says what to do."""

import pytest
from lark.lexer import LineCounter

from rbac_logic import Policy, PolicyError

ROLES = "role admin, clerk\ngrant read on ledger to clerk\nassign ann to clerk\n"


def problems(text):
    with pytest.raises(PolicyError) as error:
        Policy.parse(text)
    return error.value.diagnostics


@pytest.mark.parametrize(
    ("text", "code", "underlined", "words"),
    [
        ("asign bo to clerk", "syntax", "asign", "did you mean assign?"),
        ("assign bo too clerk", "syntax", "too", "did you mean to?"),
        ("assign bo to", "syntax", "\n", "expected a name, found the end of the line"),
        ("assign Bo Li to clerk", "syntax", "Li", "double quotes"),
        ("assign bo to clerk,", "syntax", ",", "ends with a comma"),
        ("assign bo,, al to clerk", "syntax", ",", "expected a name"),
        ("user a,\nuser b", "syntax", "b", "the line before ends with a comma"),
        ("assign \u201cBo\u201d to clerk", "syntax", "\u201c", "curly quotes"),
        ("assign al, \u2018Bo\u2019 to clerk", "syntax", "\u2018", "curly quotes"),
        ("assign 'Bo' to clerk", "syntax", "'", "single quotes"),
        ('assign "Bo to clerk', "syntax", '"', "never closed"),
        ('assign "DOM\\user" to clerk', "syntax", "\\u", "invalid escape"),
        ('assign "" to clerk', "name", '""', "cannot be empty"),
        ("assign b\u200bo to clerk", "syntax", "\u200b", "ZERO WIDTH SPACE"),
        ("permission * on ledger", "syntax", "*", "only for the operation or object of a grant"),
        ("permission read on files/*", "syntax", "files/*", "a pattern can stand only"),
        ("assign bo to clerck", "unknown-role", "clerck", "did you mean clerk?"),
        ("assign bo to Admin", "unknown-role", "Admin", "did you mean admin?"),
        ("assign zzz to zzz", "unknown-role", "zzz", "declare it: role zzz"),
        ("role boss inherits admin,\n    clark", "unknown-role", "clark", "did you mean clerk?"),
        ("expect ann may activate clark", "unknown-role", "clark", "did you mean clerk?"),
        ("session s of anne", "unknown-user", "anne", "did you mean ann?"),
        (
            "conflict c forbids 2 of read on ledger, raed on ledger",
            "unknown-permission",
            "raed",
            "read on ledger?",
        ),
        ("ssd s forbids two of admin, clerk", "syntax", "two", "a whole number"),
        (
            "ssd s forbids 3 of admin, clerk",
            "cardinality",
            "ssd s forbids 3 of admin, clerk",
            "2 members",
        ),
        (
            "ssd s forbids 2 of admin, admin",
            "cardinality",
            "ssd s forbids 2 of admin, admin",
            "1 member",
        ),
        (
            "ssd s forbids 1 of admin, clerk",
            "cardinality",
            "ssd s forbids 1 of admin, clerk",
            "from 2",
        ),
        ("sessions none\nsessions multi", "duplicate", "sessions multi", "<policy>:4"),
        ("sessions mutli", "setting", "sessions mutli", "did you mean multi?"),
        (
            "sessions single\ninheritance activation",
            "component",
            "inheritance activation",
            "`sessions multi`",
        ),
        ("sessions none\nsession s of ann", "component", "session s of ann", "`sessions none`"),
        (
            "hierarchy none\nrole admin inherits clerk",
            "component",
            "role admin inherits clerk",
            "`hierarchy none`",
        ),
        (
            "hierarchy limited\nrole a inherits admin, clerk",
            "limited-hierarchy",
            "role a inherits admin, clerk",
            "admin, clerk",
        ),
        (
            "role a inherits b\nrole b inherits c\nrole c inherits a",
            "cycle",
            "role c inherits a",
            "a > b > c > a",
        ),
        ("deassign ann from clerk", "change", "deassign ann from clerk", "change file"),
        ('include "x.rbac"', "file", 'include "x.rbac"', "does not come from a file"),
        ("rule p(X) :- user(X)\nuser bo", "syntax", "user", "ends with a full stop"),
        ("rule p(X) :- user(X)", "syntax", "\n", "ends with a full stop"),
        ("rule P(X) :- user(X).", "syntax", "P(X)", "lower-case"),
        ("rule p(X) :- asigned(X, _).", "unknown-predicate", "asigned", "did you mean assigned?"),
        ("rule p(X) :- staffed(X, _).", "unknown-predicate", "staffed", "unknown predicate"),
        ("rule p(X) :- assigned(X).", "arity", "assigned(X)", "takes 2 arguments, not 1"),
        ("rule p(X, Y) :- user(X).", "unsafe-rule", "Y", "nothing gives the variable Y"),
        ("rule p(X) :- user(X), not assigned(X, R).", "unsafe-rule", "R", "nothing gives"),
        ("forbid f :- X > 1.", "unsafe-rule", "X", "nothing gives"),
        ("rule p(X) :- user(X), not p(X).", "unstratifiable", "not p(X)", "p -> p"),
        ("rule p(N) :- N = count(X : p(X)).", "unstratifiable", "p(X)", "through count"),
        ("rule p(X) :- user(X), X > 3.", "type", "X > 3", "compared with a number"),
        ("rule p :- user(7).", "type", "7", "in quotes"),
        ("rule assigned(bo, admin).", "built-in-relation", "assigned", "built in"),
        ("rule dominates(X, X) :- user(X).", "built-in-relation", "dominates", "built in"),
    ],
)
def test_diagnostic(text, code, underlined, words):
    (found,) = problems(ROLES + text)
    assert (found.code, found.span.text) == (code, underlined)
    assert words in str(found)


def test_the_whole_message():
    (found,) = problems("role clerk\n\tassign \u674e to clerck  # new\n")
    assert str(found).splitlines() == [
        "<policy>:2:14: error[unknown-role]: unknown role clerck",
        "  2 |     assign \u674e to clerck  # new",
        "    |                  ^^^^^^",
        "  hint: did you mean clerk?",
    ]
    assert (found.file, found.line, found.column) == ("<policy>", 2, 14)


def test_one_run_reports_all_and_no_error_follows_from_another():
    text = (
        "role a b,\n    c\nassign u to a, c, d\nrule p(X) :- user(X,\n    role(X).\n"
        "forbid f :- p(X).\nrole e inherits e\ngrant x y to a\n"
    )
    found = [(problem.line, problem.code) for problem in problems(text)]
    assert found == [(1, "syntax"), (3, "unknown-role"), (5, "syntax"), (7, "cycle"), (8, "syntax")]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("user " + "x" * 1025, "at most 1024 characters"),
        ("role r\nassign " + "x" * 1025 + " to r", "at most 1024 characters"),
        ("rule p :- " + "user(a), " * 65 + "user(a).", "at most 64 conditions"),
        ("rule p(" + "a, " * 7000 + "a).", "at most 20,000 characters"),
        ("rule p0.\n" + "".join(f"rule p{i + 1} :- p{i}.\n" for i in range(70)), "64 levels"),
        ("rule p(" + "9" * 19 + ").", "at most 18 digits"),
        ("grant {0} on {0} to {0}".format(", ".join(f"n{i}" for i in range(300))), "multiply out"),
        ("nonsense\n" * 5000, "stopped after 50 errors"),
    ],
    ids=range(8),
)
def test_limits(text, words):
    with pytest.raises(PolicyError, match=words) as error:
        Policy.parse(text)
    assert len(str(error.value)) < 20_000


def test_rules_at_the_limits_run(engine):
    chain = "rule p0(X) :- user(X).\n" + "".join(
        f"rule p{i + 1}(X) :- p{i}(X).\n" for i in range(60)
    )
    wide = "rule wide(X) :- " + "user(X), " * 63 + "p60(X)."
    assert Policy.parse(f"user a\n{chain}{wide}", engine=engine).query("wide(X)") == [{"X": "a"}]


@pytest.mark.parametrize(
    "link", ["p{}(X)", "user(X), 1 = count(Y : p{}(Y), Y = X)"], ids=["plain", "count"]
)
def test_a_chain_may_have_exactly_64_rules(engine, link):
    rules = ["user a\nrule p1(X) :- user(X)."]
    rules += [f"rule p{i + 1}(X) :- {link.format(i)}." for i in range(1, 65)]
    assert Policy.parse("\n".join(rules[:64]), engine=engine).query("p64(X)") == [{"X": "a"}]
    with pytest.raises(PolicyError, match="64 levels"):
        Policy.parse("\n".join(rules), engine=engine)


def test_reading_a_rule_does_not_go_over_the_text_before_it(monkeypatch):
    fed, feed = [], LineCounter.feed

    def counting(self, text, *arguments):
        fed.append(len(text))
        feed(self, text, *arguments)

    monkeypatch.setattr(LineCounter, "feed", counting)
    text = "".join(f"rule e(a{i}, _x) :- user(_x). # {'x' * 200}\n" for i in range(200))
    Policy.parse(text)
    assert len(text) < sum(fed) < 3 * len(text)


def test_lists_that_multiply_out_far_but_within_the_limit_keep_their_order():
    names = ", ".join(f"n{i}" for i in range(350))
    text = f"assign u to r\ngrant {names} on {names} to r\nrole r\ngrant n1 on n2 to r"
    explanation = Policy.parse(text).explain("u", "n1", "n2")
    assert explanation.allowed and "<policy>:2" in str(explanation)


def test_unassign_is_not_taken_for_assign():
    with pytest.raises(PolicyError, match="did you mean deassign"):
        Policy().apply("unassign ann from clerk")
