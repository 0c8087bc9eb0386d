"""The short ways for plainly written lines give what the grammar's own rules give."""

import random

import pytest

from rbac_logic import Policy, PolicyError
from rbac_logic._files import text_source
from rbac_logic._language import reader
from rbac_logic._language import statements as s
from rbac_logic._language.parser import Parser

NAMES = ["a", "b", "é1", "on", "to", "when", "like", "inherits", "no", "group", "/x/y", "n" * 1025]
TARGETS = [*NAMES, "*", "/x/{id}", "x*", "{", "{}"]
CONDITIONS = [
    "context.n < 3",
    'subject.unit = "a, #b"  ',
    "context.n in [1, 2]",
    "context.n <",
    'subject.unit = "open',
]


def random_lines(generator):
    def some(words):
        return ", ".join(generator.choices(words, k=generator.choice([1, 1, 1, 1, 2])))

    def access(effect):
        return f"{effect} {some(TARGETS)} on {some(TARGETS)} to {some(NAMES)}"

    kinds = [
        lambda: access("grant"),
        lambda: access("deny"),
        lambda: f"{access('grant')} when {generator.choice(CONDITIONS)}",
        lambda: f"assign {some(NAMES)} to {some(NAMES)}",
        lambda: f"role {some(NAMES)}",
        lambda: f"role {some(NAMES)} inherits {some(NAMES)}",
    ]
    return [kind() for kind in generator.choices(kinds, k=3) for _ in range(4)]


def read(lines, separator, in_runs=False):
    """With positions. A tab after the keyword keeps a line from the short ways."""
    found = []

    def take(statement):
        if isinstance(statement, s.Lines):
            for number, row in enumerate(zip(*statement.columns, strict=True)):
                span = s.line_within(statement.span, number)
                take(s.Add(statement.relation, tuple([name] for name in row), span))
        else:
            found.append((type(statement), statement._replace(span=statement.span[1:])))

    text = "\n".join(line.replace(" ", separator, 1) for line in lines)
    problems = Parser(text_source("<test>", text), take, in_runs=in_runs).run().problems
    # Of two names in one line that are too long, either may be pointed at.
    return found, [(p.message, p.span.line if p.code == "name" else p.span[1:]) for p in problems]


def test_statements_problems_and_positions_are_the_same():
    generator = random.Random(0)
    for _ in range(120):
        lines = random_lines(generator)
        assert read(lines, "\t") == read(lines, " ") == read(lines, " ", in_runs=True)


def test_a_row_of_a_run_is_traced_to_its_own_line():
    grants = "".join(f"grant use on o{i} to r\n" for i in range(450))
    policy = Policy.parse(f"role r\nrole q\n{grants}assign u to r\nassign v to q")
    for i in (0, 1, 197, 198, 449):
        steps = policy.explain("u", "use", f"o{i}").steps
        assert {step.line for step in steps if step.line} == {453, i + 3}
    with pytest.raises(PolicyError, match=r"<policy>:452:22: .*unknown role x"):
        Policy.parse(f"role r\n{grants}grant use on o450 to x\ngrant use on o451 to r")


def test_a_run_counts_towards_the_limit_line_by_line(monkeypatch):
    monkeypatch.setattr(reader, "MAX_COMBINATIONS", 5)
    found = []
    reading = reader.Reader(found.append, in_runs=True)
    reading.read_text("role a\nrole b\n" + "assign u to a\n" * 8, "<test>")
    assert [(problem.code, problem.span.line) for problem in reading.problems] == [("limit", 6)]
    assert [statement.columns for statement in found] == [[["a", "b"]]]
