"""Tenants within regions, each with ten users, three nested groups and three windows."""

from datetime import UTC, datetime, timedelta
from itertools import pairwise
from random import Random
from typing import NamedTuple

from ..workloads import Workload

_USERS_PER_TENANT, _SCOPES_PER_REGION = 10, 100
_GROUPS = ("team", "department", "staff")  # each within the next
_WINDOWS = ((2020, 2021), (2020, 2090), (2090, 2091))  # over, open, and to come
# An SSD set, so that presented groups must be judged. No region uses both of its roles.
_KEPT_APART = ("role0", "role1")


class Assignment(NamedTuple):
    role: str
    scope: str
    window: tuple[datetime, datetime] | None = None


class Tenancy:
    def __init__(self, scopes):
        self._random = Random("tenancy")
        self.catalogue = Workload("layered", 0, roles=12, levels=3, sets=0)
        self._regions = [f"region{i}" for i in range(scopes // _SCOPES_PER_REGION)]
        self.region = {}  # of each tenant
        self.home = {}  # of each user
        self.group = {}  # of each user, and of each inner group
        self.assigned = {}  # to each user and group
        for number in range(scopes - len(self._regions)):
            self._add_tenant(f"tenant{number}", number % len(self._regions))

    def _add_tenant(self, tenant, region_number):
        random, region = self._random, self._regions[region_number]
        roles = [role for role in self.catalogue.roles if role != _KEPT_APART[region_number % 2]]
        self.region[tenant] = region
        groups = self._groups(tenant)
        self.group |= pairwise(groups)
        self.assigned |= {group: [Assignment(random.choice(roles), tenant)] for group in groups}
        for seat in range(_USERS_PER_TENANT):
            user = f"user{len(self.home)}"
            self.home[user], self.group[user] = tenant, groups[seat % len(groups)]
            own, extra = random.sample(roles, 2)
            self.assigned[user] = [Assignment(own, tenant if seat else region)]
            if 0 < seat <= len(_WINDOWS):
                shift = timedelta(minutes=random.randrange(500_000))
                window = [datetime(year, 1, 1, tzinfo=UTC) + shift for year in _WINDOWS[seat - 1]]
                self.assigned[user].append(Assignment(extra, tenant, tuple(window)))

    def _groups(self, tenant):
        return [f"{tenant}-{name}" for name in _GROUPS]

    def kind(self, name):
        return "User" if name in self.home else "Group"

    def text(self):
        def written(name):
            return name if name in self.home else f"group {name}"

        lines = [*self.catalogue.role_lines(), *self.catalogue.grant_lines()]
        lines.append(f"ssd apart forbids 2 of {', '.join(_KEPT_APART)}")
        lines += (f"scope {region}" for region in self._regions)
        lines += (f"scope {tenant} within {region}" for tenant, region in self.region.items())
        lines += (f"group {group} has {written(member)}" for member, group in self.group.items())
        for name, assignments in self.assigned.items():
            for role, scope, window in assignments:
                when = (
                    " from {} until {}".format(*map(datetime.isoformat, window)) if window else ""
                )
                lines.append(f"assign {written(name)} to {role} in {scope}{when}")
        return "\n".join(lines)

    def _roles(self, name, tenant):
        now = datetime.now(UTC)
        while name:
            for role, scope, window in self.assigned[name]:
                is_open = not window or window[0] <= now < window[1]
                if is_open and scope in (tenant, self.region[tenant]):
                    yield role
            name = self.group.get(name)

    def requests(self, count, with_groups):
        """Half are allowed. One draw in five is in a tenant other than the user's own.

        With groups, each presents one of the tenant that it is asked in and one of any tenant.
        """
        random, users, tenants, found = self._random, list(self.home), list(self.region), []
        every = set(self.catalogue.grantees())
        while len(found) < count:
            user, allowed = random.choice(users), bool(len(found) % 2)
            tenant = self.home[user] if random.random() < 0.8 else random.choice(tenants)
            places = (tenant, random.choice(tenants)) if with_groups else ()
            groups = [random.choice(self._groups(place)) for place in places]
            roles = [role for name in (user, *groups) for role in self._roles(name, tenant)]
            held = self.catalogue.permissions(roles)
            if choices := sorted(held if allowed else every - held):
                found.append(((user, *random.choice(choices), tenant, groups), allowed))
        random.shuffle(found)
        return found
