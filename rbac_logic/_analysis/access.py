"""The access that one state gives and another does not, grouped by the fact that causes it."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping

from .._datalog.affected import Change
from .._datalog.proofs import Fact
from .._datalog.syntax import Row
from .._model.cases import Request
from .._model.shapes import has_usual_shape
from .._model.snapshot import Snapshot
from .._model.tracing import Tracer, chain, show_path, usual_cost
from .._names import Permission, show, show_permission
from .._predicates import GIVEN
from .._progress import stage
from .._relations import DENIALS
from .._times import now_in_milliseconds
from .masks import Numbering, union

# A fact that only one state has, less the user or the permission. Empty if there is no such fact.
Cause = Row

_COST_OF_A_DETOUR = 10**9


def _cause_of(fact: Fact) -> Cause:
    if fact.predicate == "assigned":
        return "assigned", fact.row[1]
    return (
        (fact.predicate, fact.row[0])
        if fact.predicate == "granted"
        else (fact.predicate, *fact.row)
    )


def _decided(*states: Snapshot) -> list[Snapshot]:
    from .._model.matching import named_permissions
    from .._model.reverse_requests import decided_for_all

    now = Request(None, None, None, time=now_in_milliseconds())
    named = frozenset[Permission]().union(*map(named_permissions, states))
    return [decided_for_all(state.extended(), now, named) for state in states]


class AccessChange:
    """Access that is there in only one of two policies, all because of one fact.

    `users` gain or lose `permissions`; `pairs` is fewer than their product if some had part of it
    in both. `cause` is `("assigned", role)`, `("granted", role)` or `("inherits", senior, junior)`.
    """

    def __init__(
        self, cause: Cause, masks: Mapping[str, int], numbering: Numbering, surplus: "Surplus"
    ) -> None:
        self.cause, self.users = cause, sorted(masks)
        self.permissions = numbering.permissions(union(masks.values()))
        self.pairs = sum(map(int.bit_count, masks.values()))
        self._first_mask, self._numbering, self._surplus = masks[self.users[0]], numbering, surplus

    @property
    def route(self) -> str:
        """How the first user comes by one of the permissions, in the policy that gives it."""
        permission = self._numbering.permissions(self._first_mask)[0]
        return self._surplus.route(self.users[0], permission, self.cause)

    def __repr__(self) -> str:
        return f"<AccessChange {self.cause}: {self.pairs:,} pairs>"


class Surplus:
    """The user-permission pairs that `having` gives and `lacking` does not.

    With extensions: of the permissions that either names, now, with no scope and no attributes.
    """

    def __init__(self, having: Snapshot, lacking: Snapshot) -> None:
        self._goal, program = "user_permissions", having.rules.program
        goes_by_roles = has_usual_shape(program, self._goal)
        if having.is_extended or lacking.is_extended:
            self._goal = "surely_allowed"
            having, lacking = _decided(having, lacking)
            exceptions = (
                s.facts[n] for s in (having, lacking) for n in (*DENIALS, "allowed_by_name")
            )
            goes_by_roles = goes_by_roles and not any(exceptions)
        self._having, self._lacking, self._numbering = having, lacking, Numbering()
        self._change = Change(lacking.database, having.database)
        self._masks: dict[str, int] = {}
        self._shares: dict[Cause, dict[str, int]] = defaultdict(dict)
        with stage("comparing access"):
            if goes_by_roles:
                self._attribute(self._find_by_roles())
            else:
                self._attribute(self._find_by_pairs())
        groups = (
            AccessChange(c, masks, self._numbering, self) for c, masks in self._shares.items()
        )
        self.groups = sorted(groups, key=lambda group: (-group.pairs, group.cause))

    def pairs(self) -> Iterator[tuple[str, str, str]]:
        listed: dict[int, list[Permission]] = {}
        for user, mask in sorted(self._masks.items()):
            if mask not in listed:
                listed[mask] = self._numbering.permissions(mask)
            yield from ((user, *permission) for permission in listed[mask])

    def route(self, user: str, permission: Permission, cause: Cause) -> str:
        is_detour = self._detours(cause)

        def cost(fact: Fact) -> int:
            return _COST_OF_A_DETOUR if is_detour(fact) else usual_cost(fact)

        steps = Tracer(self._having, cost).trace(self._goal, user, *permission)
        if found := chain(steps):
            return f"{show(user)} > {show_path(found[1])}: {show_permission(permission)}"
        return "; ".join(step.text for step in steps)

    def _detours(self, cause: Cause) -> Callable[[Fact], bool]:
        """The facts that a proof can use only by going round the cause."""
        if cause[:1] != ("inherits",):
            return lambda fact: fact[:1] == cause[:1] and _cause_of(fact) != cause
        _, senior, junior = cause
        above = self._having.names("dominates", None, senior)
        below = self._having.names("dominates", junior)

        def is_detour(fact: Fact) -> bool:
            match fact:
                case "assigned", (_, role):
                    return role not in above
                case "granted", (role, _, _):
                    return role not in below
                case "inherits", (upper, lower) if (upper, lower) != (senior, junior):
                    return lower not in above and upper not in below
            return False

        return is_detour

    def _is_new(self, fact: Fact) -> bool:
        return fact.predicate not in GIVEN and fact.row not in self._lacking.facts[fact.predicate]

    def _new(self, relation: str) -> dict[str, list[Row]]:
        grouped: dict[str, list[Row]] = {}
        for row in sorted(self._change.new_rows(self._having.name_of(relation))):
            grouped.setdefault(row[0], []).append(row[1:])
        return grouped

    def _find_by_pairs(self) -> dict[str, int]:
        for user, permissions in self._new(self._goal).items():
            self._masks[user] = self._numbering.mask(permissions)
        return self._masks

    def _find_by_roles(self) -> dict[str, int]:
        """Far quicker, since a role's permissions are one mask. Gives what has no cause yet."""
        having, lacking, numbering = self._having, self._lacking, self._numbering
        assignments, edges, grants = map(self._new, ("assigned", "inherits", "granted"))
        above = having.among("reaches", 1, {*edges, *grants})
        seniors = {*self._new("reaches"), *(senior for senior, role in above if role in grants)}
        users = set(assignments)
        if seniors:
            users.update(user for user, role in having.rows("assigned") if role in seniors)
        now, then = having.grouped("assigned", users), lacking.grouped("assigned", users)
        roles = set().union(*now.values(), *({j for (j,) in rows} for rows in edges.values()))
        gives = numbering.role_masks(having, having.grouped("reaches", roles))
        earlier_roles = set().union(*then.values())
        gave = numbering.role_masks(lacking, lacking.grouped("reaches", earlier_roles))
        granted = {role: numbering.mask(rows) for role, rows in grants.items()}
        causes: dict[str, list[tuple[Cause, int]]] = defaultdict(list)
        for senior, role in sorted(above):
            causes[senior] += ((("inherits", role, j), gives[j]) for (j,) in edges.get(role, ()))
            if role in granted:
                causes[senior].append((("granted", role), granted[role]))
        shared: dict[int, int] = {}  # equal masks are kept once
        unexplained = {}
        for user in users:
            rest = union(gives[r] for r in now[user]) & ~union(gave[r] for r in then[user])
            if not rest:
                continue
            self._masks[user] = shared.setdefault(rest, rest)
            own = [(("assigned", role), gives[role]) for (role,) in assignments.get(user, ())]
            for cause, mask in (*own, *(c for role in sorted(now[user]) for c in causes[role])):
                if share := rest & mask:
                    self._shares[cause][user] = shared.setdefault(share, share)
                    rest ^= share
            if rest:
                unexplained[user] = rest
        return unexplained

    def _attribute(self, masks: Mapping[str, int]) -> None:
        """Each pair goes to the first new fact in its proof."""
        goals = [
            Fact(self._goal, (user, *permission))
            for user, mask in masks.items()
            for permission in self._numbering.permissions(mask)
        ]
        for (_, (user, operation, obj)), proof in Tracer(self._having).prover.prove(goals).items():
            new = (fact for fact in proof.stored_facts() if self._is_new(fact))
            share = self._shares[next(map(_cause_of, new), ())]
            share[user] = share.get(user, 0) | self._numbering.mask([(operation, obj)])
