"""What a model.conf defines."""

import re
from typing import NamedTuple

from ..._diagnostics import Span
from ..._names import printable
from ..remarks import Remarks
from .config import Entry, read_entries
from .matcher import Field, Node, Operation, nodes, parse_matcher
from .refusal import Refusal
from .request import Request, read_request

_ALLOWS, _NONE_DENIES = "some(where(p.eft==allow))", "!some(where(p.eft==deny))"
# The values of `eft` that count under each effect.
_EFFECTS = {
    _ALLOWS: ("allow",),
    _NONE_DENIES: ("deny",),
    f"{_ALLOWS}&&{_NONE_DENIES}": ("allow", "deny"),
}


class Model(NamedTuple):
    request: Request
    fields: list[str]  # of a p line
    graphs: dict[str, int]  # g, g2 and so on, with the number of fields in their lines
    effects: tuple[str, ...]
    matcher: Node
    matcher_text: str
    matcher_span: Span
    unread: frozenset[str]  # the fields of a p line that make no difference
    constraints: dict[str, Entry]

    def size_of(self, kind: str) -> int | None:
        """How many fields a line of this kind has."""
        return len(self.fields) if kind == "p" else self.graphs.get(kind)


def read_model(path: str, dialect: str | None, remarks: Remarks) -> Model:
    entries = read_entries(path, dialect, remarks)
    for key, entry in entries.items():
        try:
            _check(key, entry)
        except Refusal as refusal:
            remarks.refuse(refusal.code, refusal.message, entry.span, refusal.hint)
    remarks.stop_if_refused()
    text, span = entries["m"]
    matcher, fields = parse_matcher(text), _fields(entries["p"])
    graphs = {key: len(_fields(entry)) for key, entry in entries.items() if key[0] == "g"}
    unread = [name for name in _unread("p", fields, matcher) if name != "eft"]
    if unread:
        message = f"the matcher never reads {printable(', '.join(unread))}, so it is left out"
        remarks.note("unused-field", message, entries["p"].span)
    asked = _fields(entries["r"])
    for name in _unread("r", asked, matcher):
        remarks.note("unused-field", f"the matcher ignores r.{name}, so any value will do", span)
    return Model(
        read_request(asked, matcher, graphs, entries["r"].span, remarks),
        fields,
        graphs,
        _EFFECTS[_squeezed(entries["e"])],
        matcher,
        text,
        span,
        frozenset(unread),
        {key: entry for key, entry in entries.items() if key[0] == "c"},
    )


def _fields(entry: Entry) -> list[str]:
    return [field.strip() for field in entry.value.split(",")]


def _squeezed(entry: Entry) -> str:
    return "".join(entry.value.split())


def _unread(side: str, fields: list[str], matcher: Node) -> list[str]:
    found = nodes(matcher)
    if any(isinstance(node, Operation) and node.name == "eval" for node in found):
        return []
    read = {node.name for node in found if isinstance(node, Field) and node.side == side}
    return [name for name in fields if name not in read]


def _check(key: str, entry: Entry) -> None:
    text, fields = _squeezed(entry), _fields(entry)
    if key[0] in "rpem" and len(key) > 1:
        message = f"{key} is a second definition, and a policy answers one kind of request"
        raise Refusal("model", message, "import each kind with a model and rules of its own")
    if key == "e" and "priority" in text.lower():
        message = "priorities cannot be imported: the effect depends on the order of the rules"
        hint = "the order of statements never matters, and a denial overrides every grant"
        raise Refusal("priorities", message, hint)
    if key == "e" and text not in _EFFECTS:
        hint = "it may be some(where (p.eft == allow)), !some(where (p.eft == deny)), or both by &&"
        raise Refusal("model", "Casbin has no such effect", hint)
    if key[0] == "g" and "(" in text:
        message = f"conditional links cannot be imported: {key} takes parameters"
        raise Refusal("conditional-links", message, "an assignment has only a scope and a window")
    if key[0] == "g" and text not in ("_,_", "_,_,_"):
        raise Refusal("model", f"expected `{key} = _, _`, or `{key} = _, _, _` with a domain")
    if key in ("r", "p") and len(set(fields)) < len(fields):
        raise Refusal("model", f"{key} has the same field twice")
    if key == "r" and not all(re.fullmatch(r"\w+", field) for field in fields):
        raise Refusal("model", "r must list the names of fields, with commas between them")
    if key == "m":
        parse_matcher(entry.value)
