"""A Pygments lexer. It goes by spelling alone, so a name that is a keyword looks like one."""

import re
from typing import Any, ClassVar

from pygments.lexer import RegexLexer, words
from pygments.token import Comment, Keyword, Name, Number, Operator, Punctuation, String, Whitespace

from .._language.pieces import keywords

_KEYWORDS = sorted(keywords("policy") | keywords("condition") | keywords("datalog"))
_END_OF_WORD = r"(?![\w.:/@+*{}-])"


class RbacLexer(RegexLexer):
    name = "rbac-logic"
    aliases: ClassVar[list[str]] = ["rbac"]
    filenames: ClassVar[list[str]] = ["*.rbac", "*.changes"]
    flags = re.IGNORECASE

    tokens: ClassVar[dict[str, Any]] = {
        "root": [
            (r"\s+", Whitespace),
            (r"#.*", Comment.Single),
            (r'"(?:[^"\\\n]|\\.)*"?', String.Double),
            (r"(?!count\b)\w+(?=\()", Name.Function),
            (words(_KEYWORDS, suffix=_END_OF_WORD), Keyword),
            (r":-|[!<>]=|[=<>]", Operator),
            (rf"-?\d[\d.:TZ+-]*{_END_OF_WORD}", Number),
            (r"[\w/*{][\w.:/@+*{}-]*", Name),
            (r".", Punctuation),
        ]
    }
