"""What must hold for the oldest Python that the package accepts."""

import re

from support.paths import ROOT


def test_no_expression_repeats_a_group_possessively():
    """Before 3.11.5, and so on Debian 12, that can match wrongly. An atomic group is safe."""
    files = [*ROOT.glob("rbac_logic/**/*.py"), *ROOT.glob("grammar/*.lark")]
    possessive = re.compile(r"\)(?:[*+?]|\{+[\d,]+\}+)\+")
    assert files
    assert [path.name for path in files if possessive.search(path.read_text("utf-8"))] == []
