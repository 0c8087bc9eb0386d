"""The grammars for colours, and a real editor."""

import json
import os
import re
import shutil
import subprocess
import sys

import pytest
from pygments.lexers import get_lexer_for_filename
from pygments.token import Error, Keyword, Name

from support.paths import EXAMPLES, ROOT

GRAMMARS = "".join(
    (ROOT / f"grammar/{n}.lark").read_text() for n in ("policy", "condition", "datalog")
)
KEYWORDS = {*re.findall(r'"(\w+)"i', GRAMMARS), *re.findall(r": /(\w+)\(\?=.*/i", GRAMMARS)}


def test_the_keywords_of_textmate_are_the_grammars():
    patterns = json.loads((ROOT / "editors/vscode/rbac.tmLanguage.json").read_text())["patterns"]
    (keywords,) = [each["match"] for each in patterns if each["name"] == "keyword.control.rbac"]
    assert set(re.match(r"\(\?i:([a-z|]+)\)", keywords)[1].split("|")) == KEYWORDS


def test_the_keywords_of_pygments_are_the_grammars():
    lexer = get_lexer_for_filename("policy.rbac")
    texts = [path.read_text() for path in EXAMPLES.glob("*.rbac")]
    tokens = list(lexer.get_tokens("\n".join([*texts, *KEYWORDS, "ROLE role-x user.name"])))
    assert {text.lower() for kind, text in tokens if kind is Keyword} == KEYWORDS
    assert [kind for kind, text in tokens if text.strip()][-3:] == [Keyword, Name, Name]
    assert Error not in dict(tokens)


# Debian's Neovim is older than the set-up in the docs.
OLDER = """
local id = vim.lsp.start_client({ cmd = { "rbac-logic", "lsp" }, root_dir = vim.fn.getcwd() })
local function attach() vim.lsp.buf_attach_client(0, id) end
vim.api.nvim_create_autocmd("BufRead", { callback = attach })
"""
REPORT = """
vim.api.nvim_buf_set_lines(0, 1, 1, false, { 'assign "\U0001f600" to clerc' })
local function errors() return vim.diagnostic.get(0, { severity = 1 }) end
vim.wait(60000, function() return #errors() > 0 end)
local found, line = errors()[1], vim.fn.getline(2)
io.stdout:write(line:sub(found.col + 1, found.end_col) .. ": " .. found.message)
"""


def test_neovim_shows_a_diagnostic(write, tmp_path):
    if not shutil.which("nvim"):
        (pytest.fail if os.environ.get("CI") else pytest.skip)("Neovim is not installed")
    documented = re.search(r"(?s)```lua\n(.*?)```", (ROOT / "docs/editors.md").read_text())[1]
    setup = write(f"if vim.lsp.config then\n{documented}else{OLDER}end", "init.lua")
    write(REPORT, "report.lua")
    command = ["nvim", "--headless", "-n", "-i", "NONE", "-u", setup, write("role clerk\n")]
    path = os.path.dirname(sys.executable) + os.pathsep + os.environ["PATH"]
    shown = subprocess.run(
        [*command, "-c", "luafile report.lua", "-c", "qa!"],
        cwd=tmp_path,
        env={"PATH": path, "HOME": str(tmp_path)},
        stdin=subprocess.DEVNULL,
        capture_output=True,
        text=True,
        timeout=120,
    )
    assert shown.stdout == "clerc: unknown role clerc\ndid you mean clerk?", shown.stderr
