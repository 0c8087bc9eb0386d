import os
import pty
import re
import select
import shutil
import signal
import sys
from pathlib import Path

import pytest

from rbac_logic import Policy, StoredPolicy
from support.paths import EXAMPLES, ROOT
from support.waiting import eventually


@pytest.fixture
def policy(tmp_path, monkeypatch):
    shutil.copytree(EXAMPLES, tmp_path / "examples")
    monkeypatch.chdir(tmp_path)
    return tmp_path / "examples" / "purchasing.rbac"


@pytest.fixture
def script(run, policy):
    return lambda *lines, on=policy: run("shell", on, input="\n".join(lines))


def test_the_session_in_the_docs(script, policy):
    session = re.search(r"(?s)```shell-session\n(.*?)```", (ROOT / "docs/shell.md").read_text())[1]
    before = policy.read_bytes()
    result = script(*re.findall(r"(?m)^rbac> (.*)", session))
    expected = re.sub(r"(?m)^rbac> .*\n", "", session)
    assert re.fullmatch(".*".join(map(re.escape, expected.split("..."))), result.output, re.DOTALL)
    assert result.exit_code == 0 and policy.read_bytes() == before
    saved = policy.parents[1] / "promotion.changes"
    assert saved.read_text() == "deassign tom from team_lead\nassign tom to finance_manager\n"


@pytest.mark.parametrize(
    ("line", "command"),
    [
        ("check lee send on payment --activate treasurer", None),
        ("explain maria approve invoice", "check maria approve invoice --explain"),
        ("query role(R), not assigned(_, R)", ["query", "role(R), not assigned(_, R)"]),
        ("query assigned(U,R) # all", ["query", "assigned(U,R)"]),
        ("query 'assigned(U, R)' --bind U tom", ["query", "assigned(U, R)", "--bind", "U", "tom"]),
        ("compare --user lee", None),
        ("validate --json --inheritance PI", None),
        ("review authorized-users approver", None),
        ("least-privilege lee --need approve invoice", None),
        ("what-if examples/promotion.changes", None),
        ("test", None),
    ],
)
def test_a_command_answers_as_on_the_command_line(script, run, policy, line, command):
    command = command or line.replace(" on ", " ")
    name, *arguments = command.split() if isinstance(command, str) else command
    assert script(line).stdout == run(name, policy, *arguments).stdout != ""


def test_an_error_changes_nothing_and_the_script_goes_on(script):
    wrong = ["assign tom to finance_manager", "asign a to b", "chekc a", "check a", "role(", "undo"]
    wrong += ["check 'a", "reading XI", "p(X) :- not user(X).", "apply nothing.changes", "save ."]
    result = script(*wrong, "changes", "quit", "changes")
    assert (result.exit_code, result.stdout) == (2, "no changes\n")
    assert re.findall(r"in line (\d+)", result.stderr) == [str(n + 1) for n in range(len(wrong))]
    assert "four_eyes" in result.stderr and "did you mean check?" in result.stderr
    assert script("check nobody do it", "expect maria can approve on invoice").exit_code == 0
    assert script("expect tom can approve on invoice").exit_code == 1


@pytest.mark.parametrize(
    "lines",
    [
        ["role a,  # and", "  b", "rule p(R) :-", "  role(R).", "rename role a to c", "undo"],
        ["reading PI", "inheritance user, activation", "apply examples/promotion.changes"],
        ["reading AI", "user new", "reading UI+PI+AI"],
    ],
)
def test_what_is_saved_leads_to_the_state_of_the_shell(script, policy, tmp_path, lines):
    queries = ["role(R)", "assigned(U, R)", "inheritance(K)"]
    result = script(*lines, "save a.changes", "save a.changes", "help", *queries)
    assert (result.exit_code, result.stderr) == (0, "")
    (changed := Policy.load(policy)).apply(tmp_path / "a.changes")
    (tmp_path / "changed.rbac").write_text(changed.dumps())
    assert result.stdout.endswith(script("help", *queries, on="changed.rbac").stdout)


def test_the_shell_and_its_file_agree_on_sessions_and_expect_lines(script, run, write):
    path = write("""role a
        role b inherits a
        grant x on y to a
        assign u to b
        session s of u activates a
        expect u can x on y
    """)
    back = ["deassign u from b", "assign u to b", "reading PI", "reading AI+UI+PI"]
    shown = script(*back, "activated(s, a)", on=path).stdout
    assert shown.endswith("the reading is UI+PI+AI, with 0 violations\nyes\n")
    shown = script("rename user u to v", "deassign v from b", "diff", "save a.changes", on=path)
    assert shown.stdout == run("what-if", path, "a.changes").stdout and "would fail" in shown.stdout


def test_a_reading_is_looked_under_and_not_saved(script, tmp_path):
    result = script("reading PI", "assign tom to finance_manager", "save a.changes", "reading UI")
    assert (tmp_path / "a.changes").read_text() == "assign tom to finance_manager\n"
    assert "only the changes" in result.stderr and "`apply` would not take it" in result.stderr
    assert result.stdout.endswith("the reading is UI, with 1 violation\n")


def test_hints(script):
    said = script("rule vip(ann).", "vip(bob).", "graph", "save out.csv").stderr
    assert "write: rule vip(bob)." in said and "`rbac-logic graph`" in said and ".changes" in said


def test_nothing_of_the_users_is_overwritten(script, policy, write, tmp_path):
    notes, before = write("mine", "notes.changes"), policy.read_bytes()
    result = script("user new", "save notes.changes", f"save {policy} --force")
    assert "--force" in result.stderr and "part of a policy" in result.stderr
    assert (notes.read_text(), policy.read_bytes()) == ("mine", before)
    StoredPolicy.create(url := f"sqlite:///{tmp_path}/p.db", Policy.load(policy))
    result = script("user new", "user(new)", "save p.db --force", "validate -o p.db", on=url)
    assert result.stdout == "yes\n" and result.stderr.count("error") == 2
    with Policy.open(url) as store:
        assert store.revision == 1


class Terminal:
    def __init__(self, policy, state):
        self.pid, self._end = pty.fork()
        if not self.pid:
            settings = {"TERM": "xterm", "XDG_STATE_HOME": str(state), "INPUTRC": os.devnull}
            signal.signal(signal.SIGINT, signal.SIG_DFL)
            command = [sys.executable, str(ROOT / "cli.py"), "shell", str(policy)]
            os.execve(sys.executable, command, os.environ | settings)
        self.press("")

    def press(self, keys, until="rbac> "):
        os.write(self._end, keys.encode())
        seen = ""
        while not re.search(until, seen):
            assert select.select([self._end], [], [], 60)[0], seen
            seen += os.read(self._end, 4096).decode(errors="replace")
        return seen

    def is_waiting(self):
        return Path(f"/proc/{self.pid}/stat").read_text().rpartition(")")[2].split()[0] == "S"

    def leave(self, until):
        self.press("\x04", until)
        status = os.waitstatus_to_exitcode(os.waitpid(self.pid, 0)[1])
        os.close(self._end)
        return status


@pytest.mark.filterwarnings("ignore:.*fork.*:DeprecationWarning")
def test_on_a_terminal(policy, tmp_path):
    terminal = Terminal(policy, tmp_path)
    assert "allowed" in terminal.press("che\tmar\tappr\tinv\t\r")
    assert "tom" in terminal.press("authorized_u\t(team_l\t, U)\r")
    terminal.press("assign new to reque\t,\r", until=r"\.\.\.   ")
    terminal.press("empl\t\r")
    assert "unknown statement" in terminal.press("nonsense here\r")

    terminal.press("assign half typed", until="typed")
    eventually(terminal.is_waiting)  # Python's readline misses a signal that comes with a key
    terminal.press("\x03")
    terminal.press(f"user {', '.join(f'u{n}' for n in range(300))}\r")
    endless = "N = count(A, B, C, D : user(A), user(B), user(C), user(D), A < B, C != D, A != D)"
    terminal.press(endless + "\r", until="Ctrl-C stops")
    assert "interrupted" in terminal.press("\x03")
    assert "yes" in terminal.press("assigned(new, requester), assigned(new, employee)\r")
    assert terminal.leave(until="not saved") == 0

    again = Terminal(policy, tmp_path)
    assert re.search(r"\bno\b", again.press("\x1b[A\r"))
    assert again.leave(until="\n") == 0
