"""A large multi-tenant policy: python -m benchmarks.tenants [--tenants N]...

A fifth of the users hold roles that an SSD set keeps apart, each in another tenant, so that no
judge can pass over them. The cost of a change should not grow with the tenants.
"""

from datetime import UTC, datetime, timedelta
from random import Random
from statistics import median

from rbac_logic import Policy, ViolationError

from .figures import duration, table
from .sections import parser_for, progress, run_alone
from .timing import timed

_USERS_PER_TENANT, _TENANTS_PER_REGION, _CALLS = 10, 100, 200
_SIZES = (1_000, 10_000)
_START = datetime(2090, 1, 1, tzinfo=UTC)

ROLES = """
role viewer, oncall, auditor, trained
role requester, approver inherits viewer
role admin inherits viewer
grant read on /docs/* to viewer
grant create on invoice to requester
grant approve on invoice to approver when resource.owner != user
grant restart on server to oncall
deny read on /docs/secret* to auditor
ssd four_eyes forbids 2 of requester, approver
conflict hands_off forbids 2 of restart on server, approve on invoice
"""
FORBIDS = """
forbid admins_do_not_audit :- authorized_users(admin, U), assigned(U, auditor).
forbid few_admins :- N = count(U : assigned(U, admin)), N > 3.
"""


def policy_text(tenants, forbids):
    """It has as many scopes and windows as `tenants`, and ten times as many users."""
    random, regions = Random(tenants), tenants // _TENANTS_PER_REGION
    lines = [ROLES, FORBIDS if forbids else ""]
    lines += (f"scope t{t}" for t in range(regions))
    lines += (f"scope t{t} within t{t % regions}" for t in range(regions, tenants))
    for number in range(tenants * _USERS_PER_TENANT):
        user, (seat, home) = f"u{number}", divmod(number, tenants)
        home = max(home, regions + home % regions)
        role = "admin" if number == home else "requester" if seat < 3 else "viewer"
        lines.append(f"assign {user} to {role} in t{home}")
        if seat in (1, 2):
            other = regions + (home - regions + 1) % (tenants - regions)
            lines.append(f"assign {user} to approver in t{other}")
        elif seat == 3:
            since = _START + timedelta(minutes=random.randrange(500_000))
            window = f"from {since.isoformat()} until {(since + timedelta(days=7)).isoformat()}"
            lines.append(f"assign {user} to oncall in t{home} {window}")
    return "\n".join(lines)


def _measure(tenants, forbids):
    progress(f"tenants, {tenants:,} scopes")
    text = policy_text(tenants, forbids)
    load, policy = timed(Policy.parse, text)
    homes = Random(0).sample(range(tenants // _TENANTS_PER_REGION, tenants), _CALLS)

    def each(call):
        return median(timed(call, home)[0] for home in homes)

    def user(seat, home):
        return f"u{seat * tenants + home}"

    def refuse(home):
        try:
            policy.assign_user(user(1, home), "approver", scope=f"t{home}")
        except ViolationError:
            return
        raise AssertionError("a violation was accepted")

    week = {"since": _START, "until": _START + timedelta(days=7)}
    return {
        "load, with every constraint checked": load,
        "`assign_user` in a scope": each(
            lambda home: policy.assign_user(user(4, home), "admin", scope=f"t{home}")
        ),
        "`assign_user` with a window": each(
            lambda home: policy.assign_user(user(1, home), "oncall", scope=f"t{home}", **week)
        ),
        "`assign_user`, refused": each(refuse),
        "`add_scope`": each(lambda home: policy.add_scope(f"new{home}", within=f"t{home}")),
    }


def measure(tenants):
    return {
        f"{size:,} scopes{', two `forbid` rules' * forbids}": _measure(size, forbids)
        for forbids in (False, True)
        for size in tenants
    }


def render(figures):
    rows = [
        [what, *(duration(column[what]) for column in figures.values())]
        for what in next(iter(figures.values()))
    ]
    return table("Changes with tenants", ["what", *figures], rows)


def targets(_):
    return ()


if __name__ == "__main__":
    parser = parser_for(__doc__)
    parser.add_argument("--tenants", type=int, nargs="+", default=_SIZES)
    run_alone(parser, measure, render, targets)
