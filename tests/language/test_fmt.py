import resource
import subprocess
import sys

import pytest

from rbac_logic import Policy
from support.paths import EXAMPLES, ROOT

MESSY = """

  # About roles
ROLE  a ,"b",   # why b
  # about c
   c



Role "d e"   INHERITS a#close
grant read,write on x to a
Rule  p( X,N ):-role(X) ,  # each
  NOT  user( X ),COUNT(Y:inherits(X,Y))>=N,N=-1 .
forbid  f:-p(X,_),X="#. ".
expect u  MAY NOT activate a
# The end"""

TIDY = """# About roles
role a, b,  # why b
    # about c
    c

role "d e" inherits a  #close
grant read, write on x to a
rule p(X, N) :- role(X),  # each
    not user(X), count(Y : inherits(X, Y)) >= N, N = -1.
forbid f :- p(X, _), X = "#. ".
expect u may not activate a
# The end
"""


def test_one_layout_that_keeps_comments_and_meaning(run, write):
    path = write(MESSY)
    assert run("fmt", "--check", path).exit_code == 1
    assert path.read_text() == MESSY
    assert run("fmt", path).exit_code == 0
    assert path.read_text() == TIDY
    assert run("fmt", "--check", path).exit_code == 0
    assert Policy.parse(TIDY).dumps() == Policy.parse(MESSY).dumps()


def test_long_lists_are_wrapped(run, write):
    names = ", ".join(f"user_number_{i}" for i in range(40))
    text = f"role r\nassign {names} to r\nrule p(X) :- {'assigned(X, r), ' * 20}user(X).\n"
    path = write(text)
    run("fmt", path)
    assert max(map(len, path.read_text().splitlines())) <= 100
    assert Policy.load(path).dumps() == Policy.parse(text).dumps()


def test_change_files_and_loads(run, write):
    text = (
        'include "a.rbac"\nload grants from "g.csv" with "Job title" as role, Verb as operation\n'
        "role a no longer inherits b\nrevoke x on y from a\ndeassign u from a, b\n"
        "delete permission x on y\ndelete ssd s\nconflict c forbids 2 of a on b, c on d\n"
    )
    path = write(text.replace(" ", "  ").replace("Job  title", "Job title"))
    run("fmt", path)
    assert path.read_text() == text


def test_a_broken_file_is_left_alone_and_the_others_are_done(run, write):
    broken, fine = write("role  a b", "broken.rbac"), write("role  a")
    fine.chmod(0o640)
    result = run("fmt", broken, fine)
    assert (result.exit_code, broken.read_text(), fine.read_text()) == (2, "role  a b", "role a\n")
    assert fine.stat().st_mode & 0o777 == 0o640


@pytest.mark.parametrize(
    "path", [*EXAMPLES.glob("*.rbac"), *EXAMPLES.glob("*.changes")], ids=lambda p: p.name
)
def test_examples_are_formatted_and_pass_their_tests(run, path):
    assert run("fmt", "--check", path).exit_code == 0
    if path.suffix == ".rbac":
        assert run("test", path).exit_code == 0


def test_a_write_that_fails_leaves_the_file_as_it_was(write):
    text = "".join(f"role   r{number}\n" for number in range(5000))
    path = write(text)
    result = subprocess.run(
        [sys.executable, "-B", ROOT / "cli.py", "fmt", path],
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (20_000, 20_000)),
        capture_output=True,
        text=True,
    )
    assert (result.returncode, "cannot write" in result.stderr) == (2, True)
    assert [file.read_text() for file in path.parent.iterdir()] == [text]
