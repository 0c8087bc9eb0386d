"""Patterns, against a matcher that tries everything."""

import pickle
import random
import re
import unicodedata
from functools import cache

import pytest
from hypothesis import given
from hypothesis import strategies as st

from rbac_logic import InvalidArgumentError
from rbac_logic._patterns import Pattern, PatternIndex, example, from_spelling, spelling
from rbac_logic._unicode import nfc

PIECES = ["a", "b", "ab", "/", "/", ":", "*", "{x}", "{x}", "\\*", "\n"]


def naive(text, name):
    pieces = re.findall(r"\\.|\{\w+\}|.", text, re.DOTALL)

    @cache
    def matches(i, at):
        if i == len(pieces):
            return at == len(name)
        ends = range(at, len(name) + 1)
        if pieces[i] == "*":
            return any(matches(i + 1, end) for end in ends)
        if pieces[i][0] == "{":
            return any(matches(i + 1, end) for end in ends[1:] if "/" not in name[at:end])
        return name[at : at + 1] == pieces[i][-1] and matches(i + 1, at + 1)

    return matches(0, 0)


def some_pattern(rng):
    return "".join(rng.choices(PIECES, k=rng.randint(1, 7)))


def some_name(rng, like):
    """Often a match, or close to one."""

    def filling(_):
        return "".join(rng.choices("aab/:*\n", k=rng.randint(0, 3)))

    name = re.sub(r"\*|\{x\}", filling, example(Pattern(like)))
    cut = rng.randint(0, len(name))
    return name if rng.random() < 0.7 else name[:cut] + filling(None) + name[cut + 1 :]


def test_matching_agrees_with_trying_everything():
    rng, answers = random.Random(1), []
    for _ in range(3000):
        text = some_pattern(rng)
        pattern = Pattern(text)
        assert pattern.matches(example(pattern))
        for name in (some_name(rng, text) for _ in range(6)):
            answers.append(pattern.matches(name))
            assert answers[-1] is naive(text, name), (text, name)
    assert 0.3 < sum(answers) / len(answers) < 0.7


@pytest.mark.parametrize(("start", "count"), [("", 500), ("/a/b/", 60), ("{x}/a/", 60), ("", 3)])
def test_the_index_agrees_with_trying_each(start, count):
    rng = random.Random(2)
    texts = [start + some_pattern(rng) for _ in range(count)]
    names = [some_name(rng, text) or "a" for text in texts]
    patterns = set(map(Pattern, texts))
    index = PatternIndex(map(spelling, [*patterns, *names[:100], *patterns]))
    for name in names:
        wanted = [spelling(pattern) for pattern in patterns if pattern.matches(name)]
        wanted += [spelling(name)] if name in names[:100] else []
        assert sorted(index.matching(name)) == sorted(wanted)


@pytest.mark.parametrize(
    "form",
    ["/r#/*", "/{tenant}/r#/*", "r#:*", "*.r#", "/api/*/r#/*", "v{n}/r#/{id}", "/r#-{id}/edit"],
)
def test_the_index_tries_few_patterns(form):
    index = PatternIndex(form.replace("#", str(number)) for number in range(1000))
    wanted = form.replace("#", "123")
    assert index.matching(wanted) == [wanted]
    assert len(index._candidates(wanted)) == 1


def test_patterns_for_ids():
    index = PatternIndex(
        ["post:*", "post:1{n}", 'like "post:7"', "post:8", "post*", "posts:*", "*"]
    )
    assert sorted(index.for_ids_of("post")) == ['like "post:7"', "post:*", "post:1{n}"]
    assert index.for_ids_of("pos") == []


@pytest.mark.parametrize(
    "text", ["*a" * 30 + "*b*", "{a}" * 32, "*{x}a" * 15 + "/{y}"], ids=range(3)
)
def test_a_megabyte_that_nearly_matches(text):
    assert not Pattern(text).matches("a" * 1_000_000 + "/")


def test_long_runs_of_accents_are_normalised_like_short_ones():
    rng = random.Random(3)
    text = "".join(rng.choices("e\u00e9\u0301\u0323\u0f73\u1100\u1161", k=5000))
    assert nfc(text) == unicodedata.normalize("NFC", text)
    assert Pattern("\u1eb9*").matches("e" + "\u0301\u0323" * 200_000)


def test_a_pattern_is_a_value():
    pattern = Pattern("\\a\\*e\\\u0301*")
    assert str(pattern) == pattern.text == "a\\*\u00e9*"
    assert {pattern, Pattern("a\\*e\u0301*"), pickle.loads(pickle.dumps(pattern))} == {pattern}
    assert pattern.matches("a*e\u0301!") and Pattern("a") != "a"
    assert repr(Pattern("a*")) == "Pattern('a*')"
    with pytest.raises(AttributeError):
        pattern.text = "*"
    with pytest.raises(InvalidArgumentError, match="must be text"):
        pattern.matches(7)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (7, "must be text"),
        ("", "empty"),
        ("a" * 1025, "at most 1024 characters"),
        ("*" * 33, "at most 32 wildcards"),
        *((text, "stray brace") for text in ["{", "a}", "{}", "{a-b}", "{{a}}", "\\{a}"]),
        ("a\\", "backslash"),
        ("\ud800*", "surrogate"),
    ],
    ids=range(12),
)
def test_what_is_no_pattern(text, cause):
    with pytest.raises(InvalidArgumentError, match=cause):
        Pattern(text)


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("like", "like"),
        ("*", '"*"'),
        (Pattern("*"), "*"),
        (Pattern("/a/{id}.*"), "/a/{id}.*"),
        (Pattern("a"), 'like "a"'),
        (Pattern(".*"), 'like ".*"'),
        (Pattern("a b\\**"), 'like "a b\\\\**"'),
    ],
)
def test_spellings(name, text):
    assert (spelling(name), from_spelling(text)) == (text, name)


@pytest.mark.parametrize("text", ["", "a b", '"a"', '"a', '""', 'like "*"', "like a", "{", "a\\*"])
def test_what_is_no_spelling(text):
    with pytest.raises(ValueError):
        from_spelling(text)


@given(st.text(min_size=1).map(nfc), st.sampled_from(["", "*", "{x}"]))
def test_any_spelling_reads_back(name, wildcard):
    pattern = Pattern(wildcard + "".join(f"\\{char}" for char in name))
    assert (from_spelling(spelling(name)), from_spelling(spelling(pattern))) == (name, pattern)
