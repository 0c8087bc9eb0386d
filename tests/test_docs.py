"""Runs the examples in the README and docs, page by page, in a folder with a copy of examples/."""

import re
import shlex
import shutil

import pytest

import rbac_logic
from rbac_logic import Policy
from support.paths import EXAMPLES, ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
every_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)


def blocks(page):
    """A block of `rbac` may be marked with a file name, under which later commands find it."""
    pattern = r"(?ms)^(?:<!-- ([\w.]+) -->\n)?```(\w+)\n(.*?)^```$"
    return re.findall(pattern, page.read_text())


def run_console(text, run, folder):
    for command, expected in re.findall(r"(?m)^\$ (.*)\n((?:(?!\$ ).*\n)*)", text):
        program, *arguments = shlex.split(command)
        assert program == "rbac-logic"
        if ">" in arguments:
            result = run(*arguments[:-2])
            (folder / arguments[-1]).write_text(result.stdout)
            printed = result.stderr
        else:
            printed = run(*arguments).output
        pattern = ".*".join(map(re.escape, expected.strip().split("...")))
        assert re.fullmatch(pattern, printed.strip(), re.DOTALL), f"$ {command}\n{printed}"


@pytest.mark.parametrize(
    "page",
    [page for page in PAGES if any(b[1] in ("python", "rbac", "console") for b in blocks(page))],
    ids=lambda page: page.name,
)
def test_examples(page, run, tmp_path, monkeypatch):
    shutil.copytree(EXAMPLES, tmp_path / "examples")
    monkeypatch.chdir(tmp_path)
    names = {"__name__": "__main__"}
    for file, language, text in blocks(page):
        if file:
            (tmp_path / file).write_text(text)
        elif language == "rbac":
            (tmp_path / "block.rbac").write_text(text)
            assert run("test", "block.rbac").exit_code == 0
        elif language == "python":
            exec(compile(text, page.name, "exec"), names)
        elif language == "console":
            run_console(text, run, tmp_path)


@every_page
def test_links_and_named_tests_exist(page):
    text = page.read_text()
    for path, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", text):
        target = page.parent / path if path else page
        assert target.exists(), path
        if anchor:
            headings = re.findall(r"(?m)^#+ (.*)", target.read_text())
            assert anchor in [re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings]
    tests = "".join(file.read_text() for file in (ROOT / "tests").rglob("test_*.py"))
    assert [name for name in re.findall(r"`(test_\w+)`", text) if f"def {name}(" not in tests] == []


def test_the_api_pages_cover_the_public_surface():
    text = (ROOT / "docs" / "api.md").read_text()
    functions = re.findall(r"(?m)^\| [A-Z]\w+ \| `(\w+)\(", text)
    assert len(set(functions)) == 43 and all(hasattr(Policy, name) for name in functions)
    text += (ROOT / "docs" / "extensions.md").read_text()
    public = [name for name in (*rbac_logic.__all__, *dir(Policy)) if not name.startswith("_")]
    assert [name for name in public if not re.search(rf"\b{name}\b", text)] == []


@pytest.mark.parametrize("example", sorted(EXAMPLES.glob("*.rbac")), ids=lambda path: path.name)
def test_example_policies_pass_their_expectations(example, run):
    assert run("test", example).exit_code == 0
