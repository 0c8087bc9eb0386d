"""Arguments for the calls around a check, each with the generator's answer.

A case is (arguments, answer). No list of cases asks about a user or, in `who_can`, a permission
twice.
"""

from random import Random

ACTIVATIONS = ("allowed", "lacks the permission", "not authorized", "breaks a DSD set")


class Cases:
    def __init__(self, workload, count):
        self._workload, self._count, self._random = workload, count, Random("calls")
        self._permissions = list(workload.grantees())

    def _users(self):
        """In a new order, each with their assigned roles."""
        assigned = list(self._workload.assigned.items())
        return self._random.sample(assigned, len(assigned))

    def _held(self, roles):
        return self._random.choice(sorted(self._workload.permissions(roles)))

    def _lacked(self, roles):
        held = self._workload.permissions(roles)
        while (permission := self._random.choice(self._permissions)) in held:
            pass
        return permission

    def _breaks_dsd(self, roles):
        active = self._workload.reach(roles)
        return any(len(active.intersection(members)) > 1 for members in self._workload.dsd)

    def _legal_sessions(self, users):
        for user, assigned in users:
            roles = self._random.sample(assigned, self._random.randint(1, len(assigned)))
            if not self._breaks_dsd(roles):
                yield user, roles

    def reviews(self, answer):
        """`answer` takes a user's assigned roles."""
        return [((user,), answer(roles)) for user, roles in self._users()[: self._count]]

    def decisions(self):
        """Denied and allowed, in rotation."""
        return [
            ((user, *(self._held if number % 2 else self._lacked)(roles)), bool(number % 2))
            for number, (user, roles) in enumerate(self._users()[: self._count])
        ]

    def sessions(self):
        """The answer is the session's user and roles."""
        legal = self._legal_sessions(self._users())
        return [
            ((user, roles), (user, self._workload.reach(roles)))
            for _, (user, roles) in zip(range(self._count), legal, strict=False)
        ]

    def activations(self):
        """The ACTIVATIONS in rotation, for as long as users last who can break a DSD set.

        Each refusal has only the one cause.
        """
        users, found = self._users(), []
        breaking = [each for each in users if self._breaks_dsd(each[1])]
        breaking = dict(breaking[: self._count // len(ACTIVATIONS)])
        legal = self._legal_sessions(each for each in users if each[0] not in breaking)
        for breaker, assigned in breaking.items():
            user, roles = next(legal)
            found.append(((user, *self._held(roles), roles), True))
            user, roles = next(legal)
            found.append(((user, *self._lacked(roles), roles), False))
            user, roles = self._overreaching(legal)
            found.append(((user, *self._held(roles), roles), False))
            found.append(((breaker, *self._held(assigned), assigned), False))
        return found

    def _overreaching(self, legal):
        user, roles = next(legal)
        authorized = self._workload.reach(self._workload.assigned[user])
        while True:
            other = self._random.choice(self._workload.roles)
            if other not in authorized and not self._breaks_dsd([*roles[1:], other]):
                return user, [*roles[1:], other]

    def holders(self):
        workload, authorized = self._workload, {}
        for user, roles in workload.assigned.items():
            for role in workload.reach(roles):
                authorized.setdefault(role, []).append(user)
        grantees = list(workload.grantees().items())
        return [
            (permission, {user for role in roles for user in authorized.get(role, ())})
            for permission, roles in self._random.sample(grantees, min(self._count, len(grantees)))
        ]

    def assignments(self):
        """Valid ones. The answer is the user's assigned roles afterwards."""
        return [
            ((user, role), {*self._workload.assigned[user], role})
            for user, role, *_ in self._workload.new_assignments(self._count)
        ]
