"""Each error in a group, scope, window, pattern or condition underlines the right text."""

import pytest

from rbac_logic._files import text_source
from rbac_logic._language.parser import Parser

GRANT, EXPECT = "grant x on y to r", "expect u can x on y"
ONLY_GRANTS = "only for the operation or object of a grant or a denial"

STATEMENTS = [
    ("gruop a", "gruop", "did you mean group?"),
    ("group a hsa b", "hsa", "expected `has`"),
    ("group a has", "\n", "expected a name"),
    ("group a has group b c", "c", "double quotes"),
    ("scope a withn b", "withn", "did you mean within?"),
    ("scope a within b, c", ",", "only one other"),
    ("duty d is a, b on c", ",", "expected `on`"),
    ("conflict c forbids 2 of duty a, b", "\n", "duty DUTY"),
    ("role a in s", "in", "a role has no scope"),
    ("session n of u activates r in s", "in", "before `activates`"),
    ("assign u to r in a in b", "in", "only one `in`"),
    ("assign u to r in a, b", ",", "one scope"),
    ("assign u to r when true", "when", "no condition"),
    ("assign u to r untill 2027-01-04", "untill", "did you mean until?"),
    ("assign u to r from 2027-01-04T09:00", "2027-01-04T09:00", "needs an offset"),
    ("assign u to r from 2027-01-04 09:00", "09:00", "without quotes or spaces"),
    ('assign u to r from "2027-01-04"', '"2027-01-04"', "without quotes"),
    ("assign u to r until 2027-02-30", "2027-02-30", "no such time"),
    ("assign u to r until tomorrow", "tomorrow", "2027-01-04"),
    ("assign u to r from 2027-01-05 until 2027-01-04", "2027-01-04", "window is empty"),
    ("assign u to r until 2027-01-04T00:00Z from 2027-01-04", "2027-01-04T00:00Z", "is empty"),
    ("assign u to r in " + "s" * 1025, "s" * 1025, "at most 1024"),
    ("deassign u from r until 2027-01-04", "until", "all its windows"),
    (f"{GRANT} in s", "in", "has no scope"),
    (f"{GRANT} until 2027-01-04", "until", "has no window"),
    (f"{GRANT} if true", "if", "follows `when`"),
    (f"{GRANT} when", "\n", "expected a condition"),
    ("deny x on y from r", "from", "expected `to`"),
    ("grant x on /a/{id to r", "/a/{id", "stray brace"),
    ("grant x on a, b} to r", "b}", "stray brace"),
    ('grant x on like "" to r', '""', "cannot be empty"),
    ('grant x on like "a\\*" to r', "\\*", "invalid escape"),
    ('grant x on like "a\\\\" to r', '"a\\\\"', "lone backslash"),
    ("grant x on like /a/* to r", "/a/*", "goes in double quotes"),
    ("grant x on *, ? to r", "?", "expected a name"),
    ("grant x on y to admin*", "admin*", ONLY_GRANTS),
    ("assign a, *@example.com to r", "*@example.com", ONLY_GRANTS),
    ("assign u to r in acme/*", "acme/*", ONLY_GRANTS),
    ("scope t{n}", "t{n}", ONLY_GRANTS),
    ("duty d is * on y", "*", ONLY_GRANTS),
    ('duty d is x on like "y*"', 'like "y*"', ONLY_GRANTS),
    ("conflict c forbids 2 of a on b, c on d/*", "d/*", ONLY_GRANTS),
    ("expect u can x on /a/{id}", "/a/{id}", ONLY_GRANTS),
    ("role a{b", "a{b", "cannot have a brace"),
    (f"{EXPECT} at 2027-01-04 at 2027-01-05", "at", "only one `at`"),
    (f"{EXPECT} with id 1, id 2", "id", "only one `id`"),
    (f"{EXPECT} with id = 1", "=", "id ID"),
    (f"{EXPECT} with group a, b", "\n", "group GROUP"),
    (f"{EXPECT} with group a in s", "in", "before `with`"),
    (f"{EXPECT} with resource.a == 1", "==", "expected `=`"),
    (f"{EXPECT} with resource.a = ann", "ann", 'double quotes: "ann"'),
    (f"{EXPECT} with resource.a = [1, user]", "user", "is a constant"),
    (f"{EXPECT} with resorce.a = 1", "resorce", "did you mean resource?"),
    (f"{EXPECT} with resource.a = 1, Resource.a = 1", "Resource.a", "given twice"),
    (f"{EXPECT} with action.a = 1, action.a.b = 1", "action.a.b", "action.a has both"),
    (f"{EXPECT} with action.a.b = 1, action.a = 1", "action.a", "action.a has both"),
    (f"{EXPECT} with {'group a, ' * 1000}group b", "b", "at most 1,000 groups"),
    ("expect u may activate r with id 7", "id", "only groups"),
]

CONDITIONS = [
    ('user == "a"', "==", "write ="),
    ("true && false", "&&", "write and"),
    ("true || false", "||", "write or"),
    ("!true", "!", "write not"),
    ("id <> 1", "<>", "write !="),
    ("true adn false", "adn", "expected a comparison, `and`, `or` or the end"),
    ("user = ann", "ann", 'double quotes: "ann"'),
    ("user = ann@example.com", "ann@example.com", "double quotes"),
    ("user = 'ann'", "'", "single quotes"),
    ('user = "ann', '"', "never closed"),
    ("id = 007", "007", 'double quotes: "007"'),
    ("usr = 1", "usr", "did you mean user?"),
    ("resource.a = null", "null", "unknown"),
    ("request.ip = 1", "request", "subject, resource, action or context"),
    ("user.team = 1", "user", "did you mean subject?"),
    ("resource = 1", "resource", "resource.NAME"),
    ("resource.__class__.a", "__class__", "cannot start with _"),
    ("resource.a-b", "a-b", "only letters"),
    ("resource.a. = 1", ".", "a name must follow"),
    ("resource.delete()", "(", "calls nothing"),
    ("resource.a + 1 > 2", "+", "no arithmetic"),
    ("1 < resource.a <= 2", "<=", "with `and`"),
    ("user not in []", "not", "not X in LIST"),
    ("object like /a/*", "/a/*", "double quotes"),
    ('object like "{"', '"{"', "stray brace"),
    ("user = and true", "and", "expected a value"),
    ("true and", "", "expected a value, found the end of the line"),
    ("(true or false", "", "`)`"),
    ("id in [1,\n    2 3]", "3", "a comma or `]`"),
    ("id in [[1]]", "[", "cannot hold a list"),
    ('id = "\\ud800"', '"\\ud800"', "surrogate"),
    ("id = 1e100", "1e100", "at most 100 digits"),
]
CASES = STATEMENTS + [(f"{GRANT} when {text}", *rest) for text, *rest in CONDITIONS]


@pytest.mark.parametrize(("text", "underlined", "words"), CASES, ids=[c[0][:70] for c in CASES])
def test_diagnostic(text, underlined, words):
    statements = []
    source = text_source("<test>", f"assign a to b\n{text}\nassign c to d")
    (found,) = Parser(source, statements.append).run().problems
    assert (found.span.source, found.span.text) == (source, underlined)
    assert words in f"{found.message} {found.hint}"
    assert [each.span.text for each in statements] == ["assign a to b", "assign c to d"]


@pytest.mark.parametrize("text", [f"{GRANT} when id in [1,", f"{EXPECT} with action.a = [1,"])
def test_a_list_that_the_text_ends_in(text):
    (found,) = Parser(text_source("<test>", text), lambda statement: None).run().problems
    assert (found.span.text, found.message) == (",", "the text ends with a comma")
