"""A matcher as a function from a rule to the clauses that a request must pass."""

import re
from collections.abc import Callable
from contextlib import suppress
from operator import itemgetter
from typing import NamedTuple

from ..._language.condition_parser import parse_condition
from ..._limits import MAX_PATTERN_LENGTH
from ..._names import printable
from ...errors import PolicyError
from .clauses import NAMES, Clauses, Member, all_of, among, any_of, constant
from .functions import DIALECTS, FUNCTIONS, matched
from .links import Links
from .matcher import Constant, Field, Node, Operation, parse_matcher
from .model import Model
from .options import Options
from .refusal import Refusal
from .regexes import Invalid, Unstatable
from .shapes import Shapes

# Casbin edits a matcher as text before it parses it, quoted parts included.
_ALTERED = {
    "python": re.compile(r"\\|&&|\|\||!(?!=)|\b[rp][0-9]*\."),
    "go": re.compile(r"""[\\\[\]"']|\b[rp][0-9]*\.|^[0-9]{4}-[0-9]{2}-[0-9]{2}"""),
}
_NOT_TRANSLATED = ("keyMatch5", "globMatch", "ipMatch", "timeMatch", "keyGet", "keyGet2", "keyGet3")
_ORDERINGS = ("<", "<=", ">", ">=")


class Row(NamedTuple):
    values: list[str]
    denies: bool
    doubts: list[tuple[str, str]]  # a code and a message for each guess that its clauses rest on


Translated = Callable[[Row], Clauses]
_Text = Callable[[list[str]], str]  # what the rule or the matcher fixes


def unstatable(call: str) -> Refusal:
    hint = "patterns have only * for any text, and {word} for a segment of a path"
    if re.search(r"(?<!\\)\.(?![*+])", call.partition(", ")[2]):
        hint = "a dot is any character to Casbin; if the dots are meant as dots, add --literal-dots"
    return Refusal("patterns", f"no patterns state what this matches: {call}", hint)


class Meaning:
    """Raises Refusal for what is wrong with the matcher, whatever the rules."""

    def __init__(self, model: Model, links: Links, options: Options) -> None:
        self._model, self._links, self._options = model, links, options
        self._dialects = [options.dialect] if options.dialect else list(DIALECTS)
        self._evaluated: dict[tuple[str, bool], Translated] = {}
        self.operands: set[str] = set()  # of the request, that the matcher reads
        self.graphs: set[str] = set()  # that it calls
        self.user_graphs: set[str] = set()  # that it calls on the user in the request's domain
        self.clauses = self._test(model.matcher, False)

    def _test(self, node: Node, negated: bool) -> Translated:
        match node:
            case Constant(bool(value)):
                return lambda row: constant(value != negated)
            case Field("r") if (operand := self._operand(node)) not in NAMES:
                return self._condition(operand, negated)
            case Operation(name, _, True):
                return self._call(name, node, negated)
            case Operation("!", (part,)):
                return self._test(part, not negated)
            case Operation("&&" | "||" as word, parts):
                join = all_of if (word == "&&") != negated else any_of
                tests = [self._test(part, negated) for part in parts]
                return lambda row: join(test(row) for test in tests)
            case Operation("==" | "!=" as word, (left, right)):
                return self._equality(left, right, negated != (word == "!="), node)
            case Operation("in", (left, right)):
                return self._membership(left, right, negated, node)
            case Operation(word, (left, right)) if word in _ORDERINGS:
                sides = [self._number(left, node), self._number(right, node)]
                return self._condition(f" {word} ".join(sides), negated)
        raise _refusal(node)

    def _equality(self, left: Node, right: Node, negated: bool, whole: Node) -> Translated:
        for one, other in ((left, right), (right, left)):
            match one, other:
                case Operation(), Constant(bool(value)):
                    return self._test(one, negated == value)
                case Field("r"), Constant(value) if not isinstance(value, str):
                    return self._condition(f"{self._number(one, whole)} = {other}", negated)
                case Field("r"), _ if text := self._text(other):
                    return self._is_text(self._operand(one), text, negated)
                case Field("r"), Field("r"):
                    return self._same(self._operand(one), self._operand(other), negated)
        first, second = self._text(left), self._text(right)
        if not (first and second):
            raise _refusal(whole)
        return lambda row: constant((first(row.values) == second(row.values)) != negated)

    def _is_text(self, operand: str, text: _Text, negated: bool) -> Translated:
        return lambda row: among(operand, frozenset({text(row.values)}), negated)

    def _same(self, one: str, other: str, negated: bool) -> Translated:
        text = f"{one} = {other}"
        # Beside these two a whole number counts as its digits, which it does not in Casbin.
        for name, attribute in ((one, other), (other, one)):
            if name in ("user", "scope") and attribute not in NAMES:
                text += f' and {attribute} like "*"'
        return self._condition(text, negated)

    def _membership(self, left: Node, right: Node, negated: bool, whole: Node) -> Translated:
        match left, right:
            case _, Operation(",", parts, False):
                tests = [self._equality(left, part, negated, whole) for part in parts]
                join = all_of if negated else any_of
                return lambda row: join(test(row) for test in tests)
            case _, Constant(str()) if self._options.dialect == "go":
                return self._equality(left, right, negated, whole)
            case _, Constant(str()) | Field("p"):
                raise _refusal(whole, "to pycasbin, `in` a single text asks for a part of it")
            case _, Field("r") if (items := self._operand(right)) not in NAMES:
                return self._in_attribute(left, items, negated, whole)
        raise _refusal(whole)

    def _in_attribute(self, left: Node, items: str, negated: bool, whole: Node) -> Translated:
        if text := self._text(left):
            return lambda row: self._condition(f"{Constant(text(row.values))} in {items}", negated)(
                row
            )
        is_field = isinstance(left, Field)
        item = self._operand(left) if isinstance(left, Field) else self._number(left, whole)
        test = self._condition(f"{item} in {items}", negated)
        if not (is_field and item in ("user", "scope")):
            return test
        message = (
            f"a whole number in {items} counts as the {item} with those digits, unlike in Casbin"
        )

        def with_doubt(row: Row) -> Clauses:
            row.doubts.append(("numbers", message))
            return test(row)

        return with_doubt

    def _condition(self, text: str, negated: bool) -> Translated:
        test = f"not ({text})" if negated else f"({text})"
        return lambda row: [(test,)]

    def _call(self, name: str, call: Operation, negated: bool) -> Translated:
        if name in self._model.graphs:
            return self._link(call, negated)
        text = self._text(call.parts[-1]) if call.parts else None
        match call.parts:
            case (Field("r") as field, _) if text and name in FUNCTIONS:
                operand = self._operand(field)
                return lambda row: self._matches(
                    name, field, operand, text(row.values), negated, row
                )
            case (Field("p"),) if text and name == "eval":
                return lambda row: self._evaluate(text(row.values), negated)(row)
        if name in (*FUNCTIONS, "eval"):
            raise _refusal(call)
        if re.fullmatch(r"g[0-9]*", name):
            raise Refusal("matcher", f"the matcher calls {name}, which the model does not define")
        why = "no pattern or condition means the same"
        if name not in _NOT_TRANSLATED:
            why = "it is not part of Casbin, so only the application's code says what it does"
        hint = f"the functions that can be imported are g, eval, {', '.join(FUNCTIONS)}"
        raise Refusal("function", f"{printable(name)} cannot be imported: {why}", hint)

    def _evaluate(self, text: str, negated: bool) -> Translated:
        if (text, negated) not in self._evaluated:
            if re.search(r"\beval\s*\(", text):
                raise Refusal("matcher", "a rule that eval reads cannot call eval")
            self._evaluated[text, negated] = self._test(parse_matcher(text), negated)
        return self._evaluated[text, negated]

    def _matches(
        self, function: str, field: Field, operand: str, value: str, negated: bool, row: Row
    ) -> Clauses:
        call = f"{function}({field}, {Constant(value[:MAX_PATTERN_LENGTH])})"
        readings: dict[str, Shapes] = {}
        failures: dict[str, str] = {}
        for dialect in self._dialects:
            try:
                if len(value) > MAX_PATTERN_LENGTH:
                    raise Unstatable
                readings[dialect] = matched(function, value, dialect, self._options.literal_dots)
            except Invalid as error:
                failures[DIALECTS[dialect]] = str(error)
            except Unstatable:
                raise unstatable(call) from None
        for name, cause in failures.items():
            if not readings:
                raise Refusal("patterns", f"{call} makes {name} fail: {printable(cause)}")
            row.doubts.append(
                ("dialect", f"{name} fails on {call}, so the other Casbin is followed")
            )
        distinct = list(dict.fromkeys(readings.values()))
        if len(distinct) > 1:
            message = (
                f"pycasbin and Go match different names by {call}; "
                "a request is allowed only if both would allow it"
            )
            row.doubts.append(("dialect", message))
        join = any_of if row.denies else all_of
        return join(among(operand, shapes, negated, call) for shapes in distinct)

    def _link(self, call: Operation, negated: bool) -> Translated:
        graph, size = call.name, self._model.graphs[call.name]
        if len(call.parts) != size:
            raise Refusal("matcher", f"{graph} takes {size} arguments: {printable(str(call))}")
        member, role, last = call.parts[0], self._text(call.parts[1]), call.parts[-1]
        domain = self._text(last) if size == 3 else None
        is_scoped = size == 3 and not domain
        if not (role and _is_asked(member)) or (
            is_scoped and not (_is_asked(last) and self._operand(last) == "scope")
        ):
            raise _refusal(call)
        operand = self._operand(member)
        self.graphs.add(graph)

        def role_in(row: Row) -> str:
            if row.denies != negated:
                self._links.require_all_members(graph, role(row.values))
            return role(row.values)

        if operand == "user":
            if negated:
                raise _refusal(call, "access cannot rest on lacking a role; `deny` to it instead")
            self.user_graphs.update(() if domain else [graph])
            return lambda row: [(Member(graph, role_in(row), domain and domain(row.values)),)]

        def below(row: Row, where: str | None) -> Clauses:
            return among(operand, self._links.below(graph, role_in(row), where), negated)

        if not is_scoped:
            return lambda row: below(row, domain and domain(row.values))
        if negated:
            raise _refusal(call)
        domains = [where for where in self._links.graphs[graph] if where is not None]

        def in_any_domain(row: Row) -> Clauses:
            everywhere = below(row, None)
            found = [(where, below(row, where)) for where in domains]
            return everywhere + [
                clause
                for where, clauses in found
                if clauses != everywhere
                for clause in all_of([among("scope", frozenset({where}), False), clauses])
            ]

        return in_any_domain

    def _operand(self, node: Node) -> str:
        assert isinstance(node, Field)
        _index(node, self._model.request.fields)
        operand = self._model.request.operand(node)
        with suppress(PolicyError):
            parse_condition(f"{operand} = 1")
            self.operands.add(operand)
            return operand
        raise _refusal(node, f"a condition cannot read {printable(operand)}")

    def _number(self, node: Node, whole: Node) -> str:
        """A number or truth value, or an attribute that may hold one."""
        if isinstance(node, Constant) and not isinstance(node.value, str):
            return str(node)
        if _is_asked(node) and (operand := self._operand(node)) not in NAMES:
            return operand
        hint = "names and the fields of rules are text, which conditions only test for equality"
        raise _refusal(whole, hint)

    def _text(self, node: Node) -> _Text | None:
        match node:
            case Field("p", _, ()):
                return itemgetter(_index(node, self._model.fields))
            case Constant(str(value)):
                if any(_ALTERED[dialect].search(value) for dialect in self._dialects):
                    raise _refusal(node, "Casbin does not read this text as it is written")
                return lambda values: value
        return None


def _is_asked(node: Node) -> bool:
    return isinstance(node, Field) and node.side == "r"


def _index(field: Field, names: list[str]) -> int:
    if field.name not in names:
        raise Refusal("matcher", f"the matcher reads {printable(str(field))}, which is not defined")
    return names.index(field.name)


def _refusal(node: Node, hint: str = "") -> Refusal:
    return Refusal("matcher", f"this condition cannot be imported: {printable(str(node))}", hint)
