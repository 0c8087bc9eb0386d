"""What the language accepts, and files as people save them."""

import unicodedata

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from rbac_logic import Policy, PolicyError, RBACError
from rbac_logic import _files as files
from support.paths import EXAMPLES

TEXT = """\
role caf\u00e9, b  # \u20ac
role a inherits caf\u00e9,
    b
grant x on y to b
assign "Zo\u00eb L" to a
"""


@pytest.mark.parametrize(
    "saved",
    [
        *(
            TEXT.encode(e)
            for e in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252")
        ),
        TEXT.replace("\n", "\r\n"),
        TEXT.replace("\n", "\r"),
        TEXT.replace(" to ", "\tto\t").replace("\n", " \n\n"),
        TEXT.replace(" on ", "\u00a0on\u00a0"),
        TEXT.rstrip(),
        unicodedata.normalize("NFD", TEXT),
        TEXT.replace("role", "ROLE").replace("grant x on", "Grant x On"),
        "\n".join(reversed(TEXT.replace(",\n", ",").splitlines())) + "\n" + TEXT,
    ],
    ids=range(14),
)
def test_however_it_is_saved(write, saved):
    assert Policy.load(write(saved)).dumps() == Policy.parse(TEXT).dumps()


@pytest.mark.parametrize(
    ("saved", "cause"),
    [
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR" + bytes(range(256)), "binary file"),
        (b"role a\n\0\0\0\0role b\nrole c\n", "binary file"),
        ("role \u00e9\n".encode() + b"role \xe9\n", "mixes encodings: line 2"),
        ("role a\n".encode("utf-16")[:-1], "damaged"),
    ],
)
def test_what_is_not_text(write, saved, cause):
    with pytest.raises(PolicyError, match=cause):
        Policy.load(write(saved))


def test_files_that_cannot_be_read(write, tmp_path, monkeypatch):
    path = write(TEXT)
    with pytest.raises(PolicyError, match=r"(?s)does not exist.*did you mean policy\.rbac"):
        Policy.load(tmp_path / "polcy.rbac")
    with pytest.raises(PolicyError, match="a file with an empty name does not exist"):
        Policy.load("")
    with pytest.raises(PolicyError, match="is a directory"):
        Policy.load(tmp_path)
    monkeypatch.setattr(files, "MAX_FILE_BYTES", 10)
    with pytest.raises(PolicyError, match="larger than the limit"):
        Policy.load(path)


def test_includes_are_relative_and_read_once(write):
    write("role base\ngrant x on y to base", "parts/base.rbac")
    write('include "base.rbac"\nrole a inherits base', "parts/a.rbac")
    policy = Policy.load(
        write('include "parts/a.rbac"\ninclude "parts/../parts/base.rbac"\nassign u to a')
    )
    assert "base.rbac:2: grant x on y to base" in str(policy.explain("u", "x", "y"))


def test_bad_includes(write):
    write('include "policy.rbac"', "other.rbac")
    with pytest.raises(PolicyError, match=r"circular include: .*policy.rbac -> .*other.rbac -> "):
        Policy.load(write('include "other.rbac"'))
    with pytest.raises(PolicyError, match="does not exist") as error:
        Policy.load(write('include "roles.rbac"\nassign u to r'))
    assert [found.span.text for found in error.value.diagnostics] == ['"roles.rbac"']
    for number in range(40):
        write(f'include "{number + 1}.rbac"', f"{number}.rbac")
    with pytest.raises(PolicyError, match="at most 32 deep"):
        Policy.load(write('include "0.rbac"'))
    with pytest.raises(PolicyError, match="not a regular file"):
        Policy.load(write('include "."'))


@pytest.mark.parametrize(
    "word", ["user", "role", "on", "to", "inherits", "no", "as", "can", "of", "not"]
)
def test_keywords_are_names_too(run, write, word):
    text = "role W, r\nrole s inherits W\ngrant W on W to W\nassign W, W  to W\nassign W to W\n"
    text += "ssd W forbids 2 of W, r\nsession W of W activates W\nexpect W as W can W on W\n"
    assert run("test", write(text.replace("W", word))).stdout == "1 passed, 0 failed\n"


def test_names_are_text():
    policy = Policy.parse(
        'role admin, 007, 7, "*"\ngrant x on "*" to 007, admin\nassign admin to 7\nassign b to 007'
    )
    assert policy.who_can("x", "*") == {"b"}
    assert not policy.check("b", "x", "anything")
    assert policy.query('assigned(U, "007")') == [{"U": "b"}]


def test_names_are_normalised_wherever_they_enter():
    composed, decomposed = "\u00e9", "e\u0301"
    policy = Policy.parse('role "e\\u0301"')
    policy.add_user(decomposed)
    policy.assign_user(composed, decomposed)
    policy.grant_permission(decomposed, composed, composed)
    session = policy.create_session(decomposed, [decomposed])
    for name in (composed, decomposed) * 2:
        assert policy.check(name, name, name) and policy.check_access(session, name, name)
        assert policy.query("user(U)", U=name) == [{"U": composed}]


TRICKY = [
    "X",
    "_",
    "__import__('os').system('x')",
    "a'); DROP TABLE t0;--",
    "\x1f",
    "\0",
    "a\nb",
    '"\\',
    "#",
    "\x1b[2J",
    "\n\u0303",
    " ",
]


def check_names(names, engine):
    policy = Policy(engine=engine)
    with policy.transaction():
        policy.add_role("top role")
        for name in names:
            policy.add_user(name)
            policy.add_descendant("top role", name)
            policy.assign_user(name, name)
            policy.grant_permission(name, name, name)
    again = Policy.parse(policy.dumps(), engine=engine)
    assert again.dumps() == policy.dumps()
    assert [row["U"] for row in again.query("user_permissions(U, U, U)")] == sorted(names)
    for name in names:
        assert again.who_can(name, name) == {name}
        assert again.least_privilege(name, [(name, name)]) == {name}
        assert str(again.explain(name, name, name)).replace("\n", "").isprintable()


def test_a_name_that_looks_like_code_is_only_a_name(engine):
    check_names(TRICKY, engine)


@settings(max_examples=60)
@given(
    st.sets(st.text(min_size=1).map(lambda text: unicodedata.normalize("NFC", text)), max_size=4)
)
def test_any_names_read_back(names):
    check_names(names, "auto")


@settings(max_examples=300)
@given(st.data())
def test_damaged_text_loads_or_is_refused_cleanly(data):
    text = (EXAMPLES / "purchasing.rbac").read_text()
    start = data.draw(st.integers(0, len(text)))
    pieces = st.sampled_from([*'",.#\n\\()* _:-=X1', "rule ", " not ", "count(", "forbid "])
    damaged = text[:start] + "".join(data.draw(st.lists(pieces, max_size=3)))
    try:
        policy = Policy.parse(damaged + text[start + data.draw(st.integers(0, 12)) :], strict=False)
    except RBACError as error:
        assert error.diagnostics and all(found.line for found in error.diagnostics)
    else:
        assert Policy.parse(policy.dumps(), strict=False).dumps() == policy.dumps()
