"""What multi-role activation makes possible that single-role activation would not."""

import os
from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator
from itertools import islice
from typing import NamedTuple

from .._datalog.syntax import Atom
from .._model.snapshot import TRIAL, Situation, Snapshot
from .._names import Permission
from .._progress import stage
from .masks import Numbering, union
from .places import Roles, all_holdings
from .searching import best_session, facts_about

_EXAMPLES = 3


class Activation(NamedTuple):
    combining_users: list[str]  # a legal session of theirs has more than any one of their roles
    examples: dict[str, list[str]]  # such a session, for the first few
    needless_dsd_sets: list[str]
    situations: dict[str, Situation]  # of the examples


def single_or_multi(snapshot: Snapshot, exposed: Collection[str]) -> Activation:
    """Of a `sampled` state. `exposed` are the users to whom some DSD set can matter."""
    with stage("comparing single-role and multi-role activation"):
        held = all_holdings(snapshot)
        finder = _Finder(snapshot, set().union(*held.values()))
        sessions = finder.sessions({roles for (user, _), roles in held.items() if user in exposed})
        first: dict[str, Situation] = {}
        for (user, situation), roles in held.items():
            if roles in sessions if user in exposed else finder.combines_freely(roles):
                first[user] = min(situation, first.get(user, situation))
        users = sorted(first)
        shown = {user: first[user] for user in users[:_EXAMPLES]}
        sessions |= finder.sessions({held[key] for key in shown.items()})
        examples = {user: sorted(sessions[held[user, at]]) for user, at in shown.items()}
        return Activation(users, examples, sorted(snapshot.names("dsd_needless_if_single")), shown)


def _with_conditions(snapshot: Snapshot) -> tuple[Snapshot, dict[str, set[Permission]]]:
    """A state in which a permission on a condition is one more permission, and what roles deny.

    Whoever has a permission outright has it on every condition. A denial with a condition may not
    apply, so it takes nothing away.
    """
    if not snapshot.is_extended:
        return snapshot, {}
    rows, variants = [], defaultdict[Permission, set[Permission]](set)
    for role, operation, obj, condition in snapshot.rows("granted_on_condition"):
        variant = "", repr((operation, obj, condition))  # no real operation is empty
        variants[operation, obj].add(variant)
        rows.append((role, *variant))
    for row in snapshot.select("granted", (1, 2), variants):
        rows += ((row[0], *variant) for variant in variants[row[1:]])
    denied = defaultdict[str, set[Permission]](set)
    for row in snapshot.rows("denial_fits", None, None, None, ""):
        denied[row[0]] |= {row[1:3], *variants[row[1:3]]}
    return snapshot.with_rows({"granted": rows}), denied


class _Finder:
    def __init__(self, snapshot: Snapshot, held: set[str]) -> None:
        snapshot, denied = _with_conditions(snapshot)
        self._snapshot, self._numbering = snapshot, Numbering()
        self._prefix = os.urandom(8).hex()  # keeps trial sessions apart from real ones
        self._authorizes = snapshot.grouped("authorizes", held)
        self._unactivatable = {role for _, role in snapshot.rows("dsd_unactivatable")}
        options = set().union(*self._authorizes.values())
        self._gives = self._numbering.masks_of(snapshot, "activation_permissions", options)
        own = {role: self._numbering.mask(permissions) for role, permissions in denied.items()}
        self._denies: dict[str, int] = {}
        for senior, junior in snapshot.among("dominates", 1, own):
            self._denies[senior] = self._denies.get(senior, 0) | own[junior]
        # All that each assignment leads to, and whether one activation gives the whole of that.
        self._leads_to: dict[str, int] = {}
        self._at_once = set()
        for role, authorized in self._authorizes.items():
            masks = [self._gives[option] for option in authorized]
            self._leads_to[role] = whole = union(masks)
            if whole in masks:
                self._at_once.add(role)

    def combines_freely(self, assigned: Roles) -> bool:
        """For a user whom no DSD set restricts, and who can therefore activate everything."""
        if self._denies and self._denied(assigned):
            options = set().union(*(self._authorizes[role] for role in assigned))
            left = self._masks(assigned, options)
            return union(left) not in left
        masks = self._leads_to
        whole = union(masks[role] for role in assigned)
        return not any(masks[role] == whole for role in assigned & self._at_once)

    def _denied(self, assigned: Roles) -> int:
        return union(self._denies.get(role, 0) for role in assigned)

    def _masks(self, assigned: Roles, options: Iterable[str]) -> list[int]:
        """What activating each gives to a user with these assignments."""
        if denied := self._denied(assigned):
            return [self._gives[role] & ~denied for role in options]
        return [self._gives[role] for role in options]

    def sessions(self, holdings: set[Roles]) -> dict[Roles, Roles]:
        """A combining session for each set of assigned roles that has one.

        A pair of roles nearly always does, so pairs are tried first, many users at a time.
        """
        found: dict[Roles, Roles] = {}
        pending = {roles: self._pairs(roles) for roles in holdings if self._may_combine(roles)}
        hard: list[Roles] = []
        batch = 1
        while pending:
            trials = {roles: list(islice(pairs, batch)) for roles, pairs in pending.items()}
            found |= self._legal(trials)
            hard += (roles for roles, pairs in trials.items() if not pairs)
            pending = {r: pending[r] for r, pairs in trials.items() if pairs and r not in found}
            batch *= 8
        for roles in hard:
            if chosen := self._search(roles):
                found[roles] = chosen
        return found

    def _search(self, assigned: Roles) -> Roles | None:
        if len(options := self._options(assigned)) <= 2:
            return None
        facts = facts_about(self._snapshot, options)
        if denied := set(self._numbering.permissions(self._denied(assigned))):
            facts["granted"] = [row for row in facts["granted"] if row[1:] not in denied]
        return best_session(self._snapshot, options, facts, Atom("combining_session", (TRIAL,)))

    def _may_combine(self, assigned: Roles) -> bool:
        if self.combines_freely(assigned):
            return True
        # One role has everything, but that settles it only if the role can be activated.
        masks = self._masks(assigned, self._options(assigned))
        return bool(masks) and union(masks) not in masks

    def _options(self, assigned: Roles) -> list[str]:
        juniors = set().union(*(self._authorizes[role] for role in assigned)) - assigned
        return [r for r in (*sorted(assigned), *sorted(juniors)) if r not in self._unactivatable]

    def _pairs(self, assigned: Roles) -> Iterator[Roles]:
        """Pairs that together give more than any one role does."""
        options = self._options(assigned)
        masks = self._masks(assigned, options)
        for second, mask in enumerate(masks):
            for first in range(second):
                both = masks[first] | mask
                size = both.bit_length()
                if not any(m.bit_length() >= size and m & both == both for m in masks):
                    yield frozenset((options[first], options[second]))

    def _legal(self, trials: dict[Roles, list[Roles]]) -> dict[Roles, Roles]:
        # Every role here is authorized, so only a DSD set can make a pair illegal.
        pairs = {pair for listed in trials.values() for pair in listed}
        names = {pair: f"{self._prefix}{number}" for number, pair in enumerate(pairs)}
        activated = [(name, role) for pair, name in names.items() for role in pair]
        trial = self._snapshot.with_rows({"activated": activated})
        illegal = {name for _, name in trial.among("dsd_violation", 1, names.values())}
        return {
            roles: pair
            for roles, listed in trials.items()
            for pair in reversed(listed)
            if names[pair] not in illegal
        }
