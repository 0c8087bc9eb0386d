"""`import casbin`."""

import re
from collections.abc import Iterator

from ..._collector import collector_paused
from ..._datalog.syntax import Row
from ..._diagnostics import Source, Span
from ..._files import decode, read_bytes
from ..._names import counted, printable, show, show_all
from ..translation import Imported, Translation
from .chains import LINKS_FOLLOWED, far_roles
from .constraints import translate_constraints
from .lines import split
from .model import Model, read_model, refuse_construct

# Where the two implementations read the same line differently, and what is done without --dialect.
_DIFFERENCES = {
    "quotes": (
        re.compile(r'(?:^|,)\s*"'),
        "quotes around a field are removed, as in Go; pycasbin keeps them in the name",
    ),
    "spaces": (
        re.compile(r"\s,"),
        "spaces before a comma are removed, as in pycasbin; Go keeps them in the name",
    ),
}


def import_casbin(model_path: str, policy_path: str, dialect: str | None = None) -> Imported:
    translation = Translation("Casbin")
    model = read_model(model_path, dialect, translation)
    with collector_paused():
        policy = _PolicyFile(model, dialect, translation)
        policy.read(policy_path)
        if model.constraints and not model.follows_links:
            message = "constraints need a matcher that uses roles, through g(r.sub, p.sub)"
            translation.refuse("constraint", message, next(iter(model.constraints.values())).span)
        constrained = translate_constraints(model.constraints, translation)
        translation.stop_if_refused()
        _split_subjects(policy, constrained, translation)
        _warn_of_long_chains(translation)
        return translation.finish()


class _PolicyFile:
    def __init__(self, model: Model, dialect: str | None, translation: Translation) -> None:
        self._model, self._dialect, self._translation = model, dialect, translation
        self._unsaid = {} if dialect else dict(_DIFFERENCES)
        self.grants: dict[Row, Span] = {}
        self.links: dict[Row, Span] = {}

    def read(self, path: str) -> None:
        for span in self._lines(path):
            line = span.text
            count = 1 + (2 if re.match(r'"?g', line) else len(self._model.fields))
            fields = split(line, self._dialect, count)
            if fields is None:
                self._translation.refuse("line", "the quotes or brackets do not pair up", span)
                continue
            # Spreadsheets and database adapters pad every line to the same length.
            while len(fields) > count and not fields[-1]:
                fields.pop()
            if any(fields):
                self._take(fields[0], fields[1:], span)
                self._mention_differences(line, span)
        self._check_links()
        if not self.grants:
            message = f"{printable(path)} has no p line, so the policy gives no access"
            hint = "if the application keeps its rules in a database, export them to this file"
            self._translation.warn("empty", message, hint=hint)
        if starred := [span for row, span in self.grants.items() if "*" in row]:
            message = "* is a name like any other, here as in this model: it matches only itself"
            self._translation.warn("star", message, starred[0])

    def _lines(self, path: str) -> Iterator[Span]:
        data = read_bytes(path)
        text = decode(data, path)
        # Casbin ends a line at \n only, so what follows a \r in a comment is no rule.
        text = text.replace("\r\n", "\n") if "\n" in text else text.replace("\r", "\n")
        source = Source(path, text)
        lines = re.finditer(r"(?m)^[^\S\n]*+([^#\s](?:.*\S)?)", text)
        spans = [Span(source, *line.span(1)) for line in lines]
        if data.startswith(b"\xef\xbb\xbf") and spans and spans[0].line == 1:
            message = "this rule is imported, though a byte-order mark hides it from Casbin"
            self._translation.warn("byte-order-mark", message, spans[0])
        return iter(spans)

    def _take(self, kind: str, values: list[str], span: Span) -> None:
        model, translation = self._model, self._translation
        count = 2 if kind == "g" else len(model.fields)
        if kind != "p" and not (kind == "g" and model.defines_links):
            hint = "a line starts with p, or with g if there is a [role_definition]"
            if re.match(r"[pg]\s*[;\t|]", kind):
                hint = "Casbin separates fields with commas only"
            message = f"the model does not define lines of type {show(kind[:40])}"
            translation.refuse("line", message, span, hint)
        elif kind == "g" and len(values) > count:
            refuse_construct(translation, "domains", "this g line has a third field", span)
        elif len(values) != count:
            message = f"the model gives {kind} {count} fields, but this line has {len(values)}"
            translation.refuse("line", message, span)
        elif kind == "g":
            link = tuple(translation.name(value, "subject", span) for value in values)
            self.links.setdefault(link, span)
        elif "eft" in model.fields and (effect := values[model.fields.index("eft")]) != "allow":
            refuse_construct(
                translation, "deny", f"the effect of this rule is {show(effect)}", span
            )
        else:
            grant = tuple(
                translation.name(values[model.positions[part]], part, span)
                for part in ("subject", "operation", "object")
            )
            self.grants.setdefault(grant, span)

    def _mention_differences(self, line: str, span: Span) -> None:
        for code, (pattern, message) in list(self._unsaid.items()):
            if pattern.search(line):
                self._translation.warn(code, message, span, "--dialect go or python settles it")
                del self._unsaid[code]

    def _check_links(self) -> None:
        if self.links and not self._model.follows_links:
            message = (
                f"left out {counted(len(self.links), 'g line')}: "
                "the matcher never calls g, so they give no access"
            )
            self._translation.warn("unused-links", message, next(iter(self.links.values())))
            self.links.clear()
        for link in [link for link in self.links if link[0] == link[1]]:
            message = "left out a link from a name to itself, which changes nothing"
            self._translation.note("self-link", message, self.links.pop(link))


def _split_subjects(policy: _PolicyFile, constrained: set[str], translation: Translation) -> None:
    """Casbin has one namespace; a policy has users and roles."""
    roles = {role for _, role in policy.links} | constrained
    for role in roles:
        translation.add("role", role)
    for (subject, role), span in policy.links.items():
        translation.add("inherits" if subject in roles else "assigned", subject, role, span=span)
    for (subject, operation, obj), span in policy.grants.items():
        if subject in roles:
            translation.add("granted", subject, operation, obj, span=span)
        else:
            translation.grant_to_user(subject, operation, obj, span)
    if roles:
        message = (
            "these names are now roles, and no longer valid subjects: a check for a user "
            f"of such a name is denied, where Casbin allowed it: {show_all(roles)}"
        )
        translation.note("roles-are-not-subjects", message)


def _warn_of_long_chains(translation: Translation) -> None:
    facts = translation.facts
    far = list(far_roles(facts["assigned"], facts["inherits"]))
    for implementation, most in LINKS_FOLLOWED.items():
        if beyond := [each for each in far if each.links > most]:
            user, role, links = beyond[0]
            message = (
                f"{show(user)} has {show(role)} through {links} links, and {implementation} "
                f"follows only {most}; here every link counts, so these users may gain access: "
                f"{show_all({each.user for each in beyond})}"
            )
            span = next(span for link, span in facts["inherits"].items() if link[1] == role)
            translation.warn("long-chain", message, span)
