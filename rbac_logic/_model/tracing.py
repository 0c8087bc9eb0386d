"""Proofs as steps that people can read. The rules give the proof; this only finds the words."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from itertools import pairwise

from .._datalog.bindings import Select
from .._datalog.proofs import Absence, Fact, Proof, Prover, Tally
from .._datalog.syntax import Atom, Count, Row, Rule, Var, renamed
from .._findings import Step
from .._names import counted, show
from .._predicates import as_written
from .forms import with_nulls
from .phrases import UNSPOKEN, Phrases
from .snapshot import Snapshot
from .user_rules import OWN

_LONGEST_PATH = 12

_COST_OF_A_FACT = 1000
# Any kind in force can carry a whole chain; the one that asks least of the user is named.
_COST_OF_A_KIND = {("permission",): 1, ("activation",): 2, ("user",): 3}
_GOES_WITHOUT_SAYING = ("user", "role", "permission", "scope")


def usual_cost(fact: Fact) -> int:
    if fact.predicate == "inheritance":
        return _COST_OF_A_KIND[fact.row]
    is_free = fact.predicate in _GOES_WITHOUT_SAYING or fact.predicate in UNSPOKEN
    return 0 if is_free else _COST_OF_A_FACT


class Tracer:
    """For one thread. Ask it for many facts at once, since they share most of the work."""

    def __init__(
        self,
        snapshot: Snapshot,
        cost: Callable[[Fact], int] = usual_cost,
        kept: Mapping[str, Select] = {},
    ) -> None:
        self.snapshot, self.phrases = snapshot, Phrases(snapshot)
        self.prover = Prover(snapshot.database, cost, kept)
        self.left_out = 0  # how many counted things have had no steps, so far

    def trace(self, predicate: str, *row: str | int) -> list[Step]:
        """Nothing if the fact does not hold."""
        proof = self.prover.proof(predicate, *row)
        return self.steps(proof) if proof else []

    def steps(self, proof: Proof, most_counted: int | None = None) -> list[Step]:
        phrases = self.phrases
        steps: list[Step] = []
        obvious: list[Fact] = []
        kind: Fact | None = None  # of inheritance, which the rule under way has asked for
        kind_was_named = False
        for part in proof.walk():
            if isinstance(part, Absence):
                steps += phrases.absent(part)
            elif isinstance(part, Tally):
                steps += self._tally(part, most_counted)
            elif part.rule:
                if kind and kind in (p.fact for p in part.premises if isinstance(p, Proof)):
                    steps += [] if kind_was_named else [phrases.stored(kind)]
                    kind = None
                if _brings_in_a_name(part):
                    steps.append(phrases.concluded(part.fact, part.rule))
            elif part.fact.predicate == "inheritance":
                kind, kind_was_named = part.fact, False
            elif part.fact.predicate in UNSPOKEN:
                steps += self._nesting(part.fact)
            elif part.fact.predicate in _GOES_WITHOUT_SAYING:
                obvious.append(part.fact)
            elif kind and part.fact.predicate == "inherits":
                edge, kind_was_named = phrases.stored(part.fact), True
                steps.append(edge._replace(text=f"{edge.text}, by {kind.row[0]} inheritance"))
            else:
                steps.append(phrases.stored(part.fact))
        return list(dict.fromkeys(steps or map(phrases.stored, obvious)))

    def _nesting(self, given: Fact) -> list[Step]:
        """How the situation's scope comes to be inside that of an assignment."""
        situation = self.snapshot.situation
        if (
            given.predicate == "situation"
            and situation
            and given.row[1] not in ("", situation.scope)
        ):
            return self.trace("encloses", given.row[1], situation.scope)
        return []

    def _tally(self, tally: Tally, most: int | None) -> list[Step]:
        from .._language.words import count_text

        cases = sorted(tally.cases)[:most]
        (literal,) = renamed(Rule(Atom("", ()), (tally.literal,)), as_written).body
        assert isinstance(literal, Count)
        text = count_text(literal).replace(OWN, "")
        steps = [Step(f"{text} is {len(tally.cases):,}")]
        conditions = [condition for case in cases for condition in tally.cases[case]]
        proofs = self.prover.prove(each for each in conditions if isinstance(each, Fact))
        for each in conditions:
            if isinstance(each, Fact):
                steps += self.steps(proofs[each], most)
            else:
                steps += self.phrases.absent(each)
        if rest := len(tally.cases) - len(cases):
            self.left_out += rest
            steps.append(Step(f"and the same for {counted(rest, 'other')}"))
        return steps


def _brings_in_a_name(proof: Proof) -> bool:
    """Then the facts alone do not show how the conclusion follows. Users know their own rules."""
    assert proof.rule
    terms = with_nulls(proof.rule.head.terms)
    has_constant = not all(term is None or isinstance(term, Var) for term in terms)
    return has_constant and not proof.fact.predicate.startswith(OWN)


def show_path(path: Sequence[str]) -> str:
    shown = list(map(show, path))
    if len(shown) > _LONGEST_PATH:
        shown[4:-4] = [f"({len(path) - 8:,} more)"]
    return " > ".join(shown)


def descent(steps: Iterable[Step], top: str) -> list[str] | None:
    """The roles from `top` down, if the steps are a chain of edges and perhaps a grant."""
    facts: list[Row] = [step.fact if step.fact and step.holds else ("",) for step in steps]
    if facts and facts[-1][0] == "granted":
        facts[-1] = ("inherits", facts[-1][1])
    links = [("inherits", top), *facts]
    if all(lower[:2] == ("inherits", upper[-1]) for upper, lower in pairwise(links)):
        return [top, *(fact[2] for fact in facts if len(fact) > 2)]
    return None


def chain(steps: Sequence[Step]) -> tuple[Step, list[str]] | None:
    """An assignment or an activation, and the roles from there down, if that is all there is."""
    for start in steps:
        if start.fact and start.holds and start.fact[0] in ("assigned", "activated"):
            path = descent((step for step in steps if step is not start), start.fact[2])
            return (start, path) if path else None
    return None


def route(steps: Sequence[Step]) -> str:
    """As in "assigned lead > engineer (policy.rbac:7)". A proof of another shape is spelled out."""
    if not (found := chain(steps)):
        return "; ".join(map(str, steps))
    (_, span, fact, _), path = found
    assert fact
    place = f" ({span.place})" if span and fact[0] == "assigned" else ""
    return f"{fact[0]} {show_path(path)}{place}"
