"""What multi-role activation makes possible that single-role activation would not."""

import os
from collections.abc import Collection, Iterator
from itertools import islice
from typing import NamedTuple

from .._datalog.syntax import Atom
from .._model.snapshot import TRIAL, Snapshot
from .._progress import stage
from .masks import Numbering, union
from .searching import best_session, facts_about

_EXAMPLES = 3

Roles = frozenset[str]


class Activation(NamedTuple):
    combining_users: list[str]  # a legal session of theirs has more than any one of their roles
    examples: dict[str, list[str]]  # such a session, for the first few
    needless_dsd_sets: list[str]


def single_or_multi(snapshot: Snapshot, exposed: Collection[str]) -> Activation:
    """`exposed` are the users to whom some DSD set can matter."""
    with stage("comparing single-role and multi-role activation"):
        assigned = {user: frozenset(roles) for user, roles in snapshot.grouped("assigned").items()}
        finder = _Finder(snapshot, set().union(*assigned.values()))
        sessions = finder.sessions({assigned[user] for user in exposed})
        users = sorted(
            user
            for user, roles in assigned.items()
            if (roles in sessions if user in exposed else finder.combines_freely(roles))
        )
        sessions |= finder.sessions({assigned[user] for user in users[:_EXAMPLES]})
        examples = {user: sorted(sessions[assigned[user]]) for user in users[:_EXAMPLES]}
        return Activation(users, examples, sorted(snapshot.names("dsd_needless_if_single")))


class _Finder:
    def __init__(self, snapshot: Snapshot, held: set[str]) -> None:
        self._snapshot = snapshot
        self._prefix = os.urandom(8).hex()  # keeps trial sessions apart from real ones
        self._authorizes = snapshot.grouped("authorizes", held)
        self._unactivatable = {role for _, role in snapshot.rows("dsd_unactivatable")}
        options = set().union(*self._authorizes.values())
        self._gives = Numbering().masks_of(snapshot, "activation_permissions", options)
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
        masks = self._leads_to
        whole = union(masks[role] for role in assigned)
        return not any(masks[role] == whole for role in assigned & self._at_once)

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
            options = self._options(roles)
            goal = Atom("combining_session", (TRIAL,))
            if len(options) > 2 and (
                chosen := best_session(
                    self._snapshot, options, facts_about(self._snapshot, options), goal
                )
            ):
                found[roles] = chosen
        return found

    def _may_combine(self, assigned: Roles) -> bool:
        if self.combines_freely(assigned):
            return True
        # One role has everything, but that settles it only if the role can be activated.
        masks = [self._gives[role] for role in self._options(assigned)]
        return bool(masks) and union(masks) not in masks

    def _options(self, assigned: Roles) -> list[str]:
        juniors = set().union(*(self._authorizes[role] for role in assigned)) - assigned
        return [r for r in (*sorted(assigned), *sorted(juniors)) if r not in self._unactivatable]

    def _pairs(self, assigned: Roles) -> Iterator[Roles]:
        """Pairs that together give more than any one role does."""
        options = self._options(assigned)
        masks = [self._gives[role] for role in options]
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
