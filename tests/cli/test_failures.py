"""Status 1 means "denied", so nothing that goes wrong may end with it."""

import os
import resource
import subprocess
import sys

import pytest

from rbac_logic import LimitError, Policy
from rbac_logic._datalog import duckdb_tables
from support.paths import EXAMPLES, ROOT

PURCHASING = EXAMPLES / "purchasing.rbac"
ALLOWED = ["check", PURCHASING, "maria", "approve", "invoice"]
USERS = "user " + ", ".join(f"u{i}" for i in range(3000))
HUGE_QUERY = "user(A), user(B), user(C)"


def process(*arguments, megabytes=None, stdout=subprocess.PIPE):
    def limit():
        resource.setrlimit(resource.RLIMIT_AS, (megabytes * 2**20,) * 2)

    command = [sys.executable, ROOT / "cli.py", *arguments]
    return subprocess.run(
        command, stdout=stdout, stderr=subprocess.PIPE, text=True, preexec_fn=megabytes and limit
    )


def millions_of_grants(lines):
    def names(prefix):
        return ", ".join(f"{prefix}{i}" for i in range(100))

    grants = [f"grant {names(f'a{n}_')} on {names('o')} to {names('r')}" for n in range(lines)]
    return "\n".join([*grants, f"role {names('r')}"])


@pytest.mark.parametrize(
    ("lines", "cause"), [(21, "the limit of 20,000,000 rows"), (19, "no more memory")]
)
def test_lists_that_multiply_out_too_far(write, lines, cause):
    result = process("check", write(millions_of_grants(lines)), "u", "x", "y", megabytes=300)
    assert result.returncode == 2
    assert cause in result.stderr and result.stderr.count("error") == 1


def test_the_memory_message_names_the_limit_that_was_reached(write, monkeypatch):
    result = process("query", write(USERS), HUGE_QUERY, "--engine", "duckdb", megabytes=2000)
    assert (result.returncode, "no more memory" in result.stderr) == (2, True), result.stderr
    monkeypatch.setitem(duckdb_tables._CONFIG, "memory_limit", "50MB")
    with pytest.raises(LimitError, match="limit of 50MB"):
        Policy.parse(USERS, engine="duckdb").query(HUGE_QUERY)


@pytest.mark.parametrize("error", [KeyError("a secret"), RecursionError(), MemoryError()])
def test_an_internal_error(run, monkeypatch, error):
    def fail(*arguments, **options):
        raise error

    monkeypatch.setattr(Policy, "check", fail)
    result = run(*ALLOWED, may_break=True)
    assert (result.exit_code, result.stdout, result.stderr.count("\n")) == (2, "", 1)
    assert "secret" not in result.stderr


def test_output_that_cannot_be_written():
    with open("/dev/full", "w") as full:
        result = process(*ALLOWED, stdout=full)
    assert (result.returncode, result.stderr) == (2, "error: no space left on device\n")
    reader, writer = os.pipe()
    os.close(reader)
    result = process(*ALLOWED, stdout=writer)
    os.close(writer)
    assert (result.returncode, result.stderr) == (141, "")


@pytest.mark.parametrize("closed", [1, 2])
def test_the_status_is_the_answer_even_if_a_stream_is_closed(closed):
    for arguments, status in ((ALLOWED, 0), (["check", "absent.rbac", "u", "x", "y"], 2)):
        command = [sys.executable, ROOT / "cli.py", *arguments]
        assert subprocess.run(command, preexec_fn=lambda: os.close(closed)).returncode == status


@pytest.mark.parametrize(
    ("command", "name"),
    [
        (["report", PURCHASING], "r.pdf"),
        (["report", PURCHASING], "r.XLSX"),
        (["graph", PURCHASING], "g.gif"),
        (["export", PURCHASING, "--format", "csv", "--table", "grants"], "grants.xlsx"),
        (["import", "tables", "--grants", EXAMPLES / "import" / "grants.csv"], "p.xlsx"),
    ],
)
def test_no_file_gets_the_name_of_a_format_that_it_is_not_in(run, tmp_path, command, name):
    result = run(*command, "-o", tmp_path / name)
    assert (result.exit_code, f"not {name.partition('.')[2].upper()}" in result.stderr) == (2, True)
    assert list(tmp_path.iterdir()) == []
