"""Questions about a policy as a whole. Their results stay as they are when the policy changes."""

from __future__ import annotations

import os
from collections.abc import Iterable
from datetime import datetime
from typing import TYPE_CHECKING

from .._arguments import Key, clean_permissions, collection
from .._findings import Violation
from .._model.constraints import all_breaches
from .._model.snapshot import Snapshot
from .._names import Permission, did_you_mean
from ..errors import InvalidArgumentError
from .asking import circumstances
from .base import PolicyBase

if TYPE_CHECKING:
    from .._results.comparison import Comparison
    from .._results.difference import Difference
    from .._results.expectations import ExpectationReport
    from .._results.graph import Graph
    from .._results.hierarchy_comparison import HierarchyComparison
    from .._results.repair import Repair
    from .._results.validation import Validation


class Analyses(PolicyBase):
    def violations(self) -> list[Violation]:
        """Every broken set, conflict and `forbid` rule, and every session that activates too much.

        Raises LimitError if a `forbid` rule reaches a limit.
        """

        from .._model.violations import described

        def question(snapshot: Snapshot) -> list[Violation]:
            live = snapshot.without_expired_sessions()
            return described(live, all_breaches(live))

        return list(self._ask(question))

    def validate(
        self,
        *,
        ignore: Iterable[str] = (),
        waivers: str | os.PathLike[str] | None = None,
        dates: str | None = None,
    ) -> Validation:
        """The violations, bypasses and likely mistakes. `ignore` has codes of unwanted warnings.

        `waivers` is the path of a table of accepted findings. If its dates do not show their
        order, `dates` is "dmy", "mdy" or "ymd".

        Raises InvalidArgumentError for an unknown code, PolicyError if the waivers cannot be
        read, and LimitError if a limit is reached.
        """
        from .._analysis.audit import waivers_in
        from .._analysis.lint import CODES
        from .._results.validation import Validation

        codes = list(map(str, collection(ignore, "ignore")))
        for code in codes:
            if code not in CODES:
                hint = did_you_mean(code, CODES) or f"there are {', '.join(CODES)}"
                raise InvalidArgumentError(f"no warning has the code {code!r}; {hint}")
        return Validation(self._state.lasting(), codes, waivers_in(waivers, dates))

    def repair(
        self, *, waivers: str | os.PathLike[str] | None = None, dates: str | None = None
    ) -> Repair:
        """The fewest removals that end the violations, and of those the ones that take least.

        It changes nothing: pass `str()` of the result to `what_if` or `apply`. It leaves alone
        what is waived; `waivers` and `dates` are as for `validate`.

        Raises PolicyError if the waivers cannot be read, and LimitError if a `forbid` rule reaches
        a limit. When the search runs out of time, the result has `is_best` false: it still ends the
        violations, but perhaps not with the fewest removals.
        """
        from .._analysis.audit import waivers_in
        from .._results.repair import Repair

        accepted = waivers_in(waivers, dates)
        snapshot = self._state.lasting().without_expired_sessions()
        return Repair(snapshot, accepted.rows if accepted else ())

    def test(self) -> ExpectationReport:
        """Runs the policy's `expect` lines. A line that fails is in the result, and is not raised.

        Raises LimitError if a `forbid` rule reaches a limit.
        """
        from .._results.expectations import ExpectationReport

        return ExpectationReport(self._state.lasting())

    def compare(self, *, user: str | None = None) -> Comparison:
        """The policy under every reading of inheritance. With `user`, also what their roles give.

        Raises NotFoundError for an unknown user, and LimitError if a search runs out of time.
        """
        from .._results.comparison import Comparison

        return Comparison(self._state.lasting(), user)

    def compare_changes(self, changes: str | os.PathLike[str]) -> HierarchyComparison:
        """Replays `changes` to edges under three ways of keeping a hierarchy, and changes nothing.

        `changes` is the text of a change file, or a `Path` to one.

        Raises PolicyError if it cannot be read, or changes anything but roles and edges.
        """
        from .._changes.change_files import read_changes
        from .._results.hierarchy_comparison import HierarchyComparison

        return HierarchyComparison(self._state.lasting(), read_changes(changes))

    def diff(self, other: Analyses) -> Difference:
        """Who gains and loses what, and which violations come and go, from this policy to `other`.

        Raises InvalidArgumentError if `other` is no Policy, and LimitError if a limit is reached.
        """
        from .._analysis.impact import impact
        from .._results.difference import Difference

        if not isinstance(other, Analyses):
            raise InvalidArgumentError(f"expected a Policy, not {type(other).__name__}")
        return Difference(impact(self._state.lasting(), other._state.lasting()))

    def what_if(self, changes: str | os.PathLike[str]) -> Difference:
        """What `changes` would do, and which `expect` lines would fail. It changes nothing.

        `changes` is the text of a change file, or a `Path` to one.

        Raises what `apply` would, but for ViolationError: violations are in the result.
        """
        from .._analysis.impact import what_if
        from .._changes.change_files import read_changes
        from .._results.difference import Difference

        statements = read_changes(changes)
        return Difference(what_if(self._state.lasting(), statements))

    def graph(self, *, role: str | None = None, user: str | None = None) -> Graph:
        """The hierarchy: all of it, the seniors and juniors of `role`, or the roles of `user`.

        A user's roles are those of every scope, now and later, through groups too.

        Raises NotFoundError for an unknown name, and InvalidArgumentError if both are given.
        """
        from .._pictures.hierarchy import hierarchy
        from .._results.graph import Graph

        if role is not None and user is not None:
            raise InvalidArgumentError("role and user each choose a focus; give one")
        part = self._ask(lambda snapshot: hierarchy(snapshot, role, user))
        return Graph(part, self._state.snapshot.limits.seconds)

    def least_privilege(
        self,
        user: str,
        permissions: Iterable[Permission],
        *,
        scope: Key | None = None,
        time: datetime | None = None,
    ) -> frozenset[str] | None:
        """The roles of the legal session of `user` that has `permissions` and the fewest others.

        `permissions` are pairs of an operation and an object. `check` must allow each in `scope`
        at `time`, with no attributes. None if there is no such session.

        Raises NotFoundError for an unknown user, ComponentError under `sessions none`, and
        LimitError if the search runs out of time.
        """
        from .._analysis.least_privilege import least_privilege

        wanted, at = clean_permissions(permissions), circumstances(scope, time=time)

        def question(snapshot: Snapshot) -> frozenset[str] | None:
            request = at._replace(user=snapshot.existing("user", user))
            return least_privilege(snapshot, request, wanted)

        return self._ask_in_scope(at, question)
