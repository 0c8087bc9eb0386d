"""What a model.conf means, if it means ACL or RBAC."""

import re
from collections.abc import Iterator
from typing import NamedTuple

from ..._diagnostics import Source, Span
from ..._files import file_error, read_source
from ..._names import printable, show
from ..remarks import Remarks

_SECTIONS = {
    "request_definition": "r",
    "policy_definition": "p",
    "role_definition": "g",
    "policy_effect": "e",
    "matchers": "m",
    "constraint_definition": "c",
}
_PARTS = {
    "subject": {"sub", "subject", "user", "role", "who", "principal"},
    "object": {"obj", "object", "resource", "res", "path", "url"},
    "operation": {"act", "action", "op", "operation", "method", "verb"},
}
_DOMAIN_FIELDS = {"dom", "domain", "tenant"}
_ALLOW_IF_ANY = "some(where(p.eft==allow))"

# Each construct that is refused by name, and how a policy can say much the same.
_INSTEAD = {
    "domains": "import each domain apart, and then assign its roles `in` a scope",
    "deny": "import the rules that allow, and then write the others as `deny` statements",
    "priorities": "the order of statements never matters, and a denial overrides every grant",
    "resource roles": "grant on each object of the group instead",
    "patterns": "compare with ==, and then write the patterns, as in `grant read on /a/* to r`",
    "attributes": "import the rest, and then write conditions with `when`",
    "conditional links": "an assignment can have only a scope and a window",
}
_MATCHER_CONSTRUCTS = {
    "patterns": r"\w+Match\d*(?=\s*\()|keyGet\d*",
    "attributes": r"\b[rp]\.\w+\.\w+|\beval(?=\s*\()",
    "resource roles": r"\bg\d+(?=\s*\()",
    "domains": r"\bg\s*\([^(),]*,[^(),]*,[^()]*\)",
}
_FIELD = r"\s*([rp])\.(\w+)\s*"
_TERM = re.compile(rf"[\s(]*(?:g\s*\({_FIELD},{_FIELD}\)|{_FIELD}=={_FIELD})[\s)]*")


class Entry(NamedTuple):
    value: str
    span: Span


class Model(NamedTuple):
    fields: list[str]  # of a p line
    positions: dict[str, int]  # of the subject, object and operation among them
    defines_links: bool
    follows_links: bool
    constraints: dict[str, Entry]


def refuse_construct(remarks: Remarks, construct: str, evidence: str, span: Span) -> None:
    message = f"{construct} cannot be imported: {printable(evidence)}"
    remarks.refuse(construct.replace(" ", "-"), message, span, _INSTEAD[construct])


def read_model(path: str, dialect: str | None, remarks: Remarks) -> Model:
    entries = _entries(read_source(path), dialect, remarks)
    remarks.stop_if_refused()
    for section, key in _SECTIONS.items():
        if key in "rpem" and key not in entries:
            raise file_error(path, f"is not a Casbin model: it has no `{key} =` in [{section}]")
    for construct, evidence, span in _constructs(entries):
        refuse_construct(remarks, construct, evidence, span)
    _check_the_rest(entries, remarks)
    remarks.stop_if_refused()
    fields = _fields(entries["p"])
    pairs, linked = _compared(entries, remarks)
    remarks.stop_if_refused()
    parts = _parts(pairs, linked, entries["r"], remarks)
    remarks.stop_if_refused()
    if unused := [field for field in fields if field not in (*pairs.values(), "eft")]:
        message = f"the matcher never reads {', '.join(unused)}, so it is left out"
        remarks.note("unused-field", message, entries["p"].span)
    return Model(
        fields,
        {part: fields.index(pairs[field]) for part, field in parts.items()},
        "g" in entries,
        linked is not None,
        {key: entry for key, entry in entries.items() if key[0] == "c"},
    )


def _logical_lines(source: Source, dialect: str | None, remarks: Remarks) -> Iterator[Entry]:
    """A backslash continues a line, and # or ; starts a comment.

    Go removes comments and then joins the lines. pycasbin joins first, so a comment takes the
    continued lines with it.
    """
    parts: list[str] = []
    start = 0
    for line in re.finditer(r"[^\S\n]*(.*?)[^\S\n]*\n", source.text + "\n"):
        start = start if parts else line.start(1)
        parts.append(line[1].removesuffix("\\"))
        if not line[1].endswith("\\") or line[1][0] in "#;":
            span = Span(source, start, line.end(1))
            in_go = " ".join(map(_uncommented, parts)).strip()
            in_python = _uncommented(" ".join(parts)).strip()
            if in_go != in_python and dialect is None:
                message = (
                    "the lines that continue after this comment are read, as in Go; pycasbin "
                    "takes them for part of the comment, and so may allow more"
                )
                remarks.warn("comment", message, span, "--dialect go or python settles it")
            if text := in_python if dialect == "python" else in_go:
                yield Entry(text, span)
            parts = []


def _uncommented(text: str) -> str:
    return re.split("[#;]", text)[0]


def _entries(source: Source, dialect: str | None, remarks: Remarks) -> dict[str, Entry]:
    entries: dict[str, Entry] = {}
    letter = None
    for text, span in _logical_lines(source, dialect, remarks):
        key, equals, value = (part.strip() for part in text.partition("="))
        if section := re.fullmatch(r"\[(.*)\]", text):
            letter = _SECTIONS.get(section[1].strip(), "")
            if not letter:
                hint = f"the sections are {', '.join(_SECTIONS)}"
                remarks.refuse("model", f"unknown section {show(section[1])}", span, hint)
        elif letter is None:
            raise file_error(source.name, "is not a Casbin model", span, "give the model first")
        elif not letter:
            continue
        elif not (equals and re.fullmatch(rf"{letter}\d*", key)):
            remarks.refuse("model", f"expected `{letter} = ...` in this section", span)
        elif entries.setdefault(key, Entry(value, span)).value != value:
            remarks.refuse("model", f"{key} is defined twice, differently", span)
    return entries


def _fields(entry: Entry) -> list[str]:
    return [field.strip() for field in entry.value.split(",")]


def _squeezed(entry: Entry) -> str:
    return "".join(entry.value.split())


def _constructs(entries: dict[str, Entry]) -> Iterator[tuple[str, str, Span]]:
    for key, entry in entries.items():
        span = entry.span
        if key in ("r", "p"):
            for field in _fields(entry):
                if field.lower() in _DOMAIN_FIELDS or field == "priority":
                    construct = "priorities" if field == "priority" else "domains"
                    yield construct, f"{key} has the field {field}", span
        elif key == "g" and "(" in entry.value:
            yield "conditional links", "g takes parameters", span
        elif key == "g" and entry.value.count("_") > 2:
            yield "domains", "g has a third field", span
        elif key[0] == "g" and key != "g":
            yield "resource roles", f"{key} is a second hierarchy", span
        elif key == "e" and "priority" in entry.value.lower():
            yield "priorities", "the effect depends on the order of the rules", span
        elif key == "e" and "deny" in entry.value:
            yield "deny", "the effect lets a rule deny", span
        elif key == "m":
            for construct, pattern in _MATCHER_CONSTRUCTS.items():
                if found := dict.fromkeys(re.findall(pattern, entry.value)):
                    yield construct, f"the matcher uses {', '.join(found)}", span


def _check_the_rest(entries: dict[str, Entry], remarks: Remarks) -> None:
    for key, entry in entries.items():
        text = _squeezed(entry)
        if key[0] in "rpem" and len(key) > 1:
            problem = f"{key} is a second definition, and a policy answers one kind of request"
        elif key == "e" and text != _ALLOW_IF_ANY and not re.search("(?i)deny|priority", text):
            problem = "the only effect that can be imported is some(where (p.eft == allow))"
        elif key == "g" and text.count("_") <= 2 and text != "_,_":
            problem = "expected `g = _, _`"
        elif key in ("r", "p") and len(set(_fields(entry))) < len(_fields(entry)):
            problem = f"{key} has the same field twice"
        else:
            continue
        remarks.refuse("model", problem, entry.span)


def _compared(entries: dict[str, Entry], remarks: Remarks) -> tuple[dict[str, str], str | None]:
    """The policy field that each request field must match, and the one that goes through g."""
    matcher, span = entries["m"]
    known = {side: _fields(entries[side]) for side in "rp"}
    pairs: dict[str, str] = {}
    linked: set[str] = set()
    if matcher.count("(") != matcher.count(")"):
        remarks.refuse("matcher", "the brackets of the matcher do not pair up", span)
    # With nothing but && between the terms, brackets change nothing.
    for term in dict.fromkeys(map(str.strip, matcher.split("&&"))):
        match = _TERM.fullmatch(term)
        words = [word for word in match.groups() if word] if match else []
        sides = dict(zip(words[::2], words[1::2], strict=True))
        if not match or len(sides) < 2 or match[1] == "p":
            what = "alternatives (||), such as a superuser," if "||" in term else "this condition"
            hint = "the matcher may only join g(r.sub, p.sub) and r.x == p.x with &&"
            remarks.refuse("matcher", f"{what} cannot be imported: {printable(term)}", span, hint)
        elif any(field not in known[side] for side, field in sides.items()):
            remarks.refuse("matcher", f"{printable(term)} has a field that is not defined", span)
        elif sides["r"] in pairs or sides["p"] in (*pairs.values(), "eft"):
            remarks.refuse("matcher", f"{printable(term)} uses a field a second time", span)
        elif match[1] and "g" not in entries:
            remarks.refuse("matcher", "the matcher calls g, which the model does not define", span)
        else:
            pairs[sides["r"]] = sides["p"]
            linked.update([sides["r"]] if match[1] else [])
    remarks.stop_if_refused()
    for field in sorted(linked):
        if field.lower() in _PARTS["object"] | _PARTS["operation"] or (
            len(linked) > 1 and field.lower() not in _PARTS["subject"]
        ):
            refuse_construct(remarks, "resource roles", f"g is applied to r.{field}", span)
    if len(linked) > 1:
        remarks.refuse("matcher", "g may be applied to the subject only", span)
    if len(known["r"]) != 3:
        message = f"a request must be a subject, an object and an action, not {entries['r'].value}"
        remarks.refuse("model", printable(message), entries["r"].span)
    for field in known["r"]:
        if field not in pairs:
            message = f"the matcher ignores r.{printable(field)}, so a rule would allow any value"
            remarks.refuse("matcher", message, span, "a grant names its operation and its object")
    in_order = {field: pairs[field] for field in known["r"] if field in pairs}
    return in_order, min(linked, default=None)


def _parts(
    pairs: dict[str, str], linked: str | None, request: Entry, remarks: Remarks
) -> dict[str, str]:
    """Which request field is which: by g, then by name, then in Casbin's usual order."""
    parts = {"subject": linked} if linked else {}
    for names in (dict(zip(pairs, pairs, strict=True)), pairs):
        for part, usual in _PARTS.items():
            fitting = [f for f in pairs if names[f].lower() in usual and f not in parts.values()]
            if len(fitting) == 1:
                parts.setdefault(part, fitting[0])
    open_parts = [part for part in _PARTS if part not in parts]
    guessed = dict(zip(open_parts, [f for f in pairs if f not in parts.values()], strict=True))
    if guessed:
        taken = ", ".join(f"r.{field} as the {part}" for part, field in guessed.items())
        remarks.warn("field-order", f"going by their order, took {taken}", request.span)
    return parts | guessed
