"""What the page shows is what the engine says, under every reading."""

import json
import random
from collections import Counter

import pytest

from rbac_logic import Policy
from rbac_logic._policy.inner import Inner
from support.generate import PERMISSIONS, ROLES, USERS, random_model

# Follows the page's own links and reads what it then displays. One call, since a round trip for
# each of a thousand lists would be slow.
READ_PAGE = """(addresses) => {
  const texts = (root, selector) =>
    [...root.querySelectorAll(selector)].filter((e) => !e.closest("[hidden]"))
      .map((e) => e.textContent);
  const visit = (address) => {
    history.replaceState(null, "", address);
    dispatchEvent(new Event("hashchange"));
  };
  const views = {};
  for (const address of addresses) {
    visit(address);
    const lists = [...document.querySelectorAll("#view .list:not(.flags)")].map((list) => [
      list.ariaLabel,
      texts(list, "p.source")[0] ?? texts(list, "li:not([data-state=gone]) > a").sort(),
    ]);
    const kind = address.slice(1).split("/")[0];
    views[`${kind} ${texts(document, "#view h3")}`] = Object.fromEntries(lists);
  }
  const cards = [...document.querySelectorAll(".group")].map((group) => [
    group.id.replace("finding-", ""),
    texts(group, ".card:not([data-state=gone]) .statement"),
  ]);
  return {
    views,
    cards: Object.fromEntries(cards.filter(([, statements]) => statements.length)),
    tiles: texts(document, ".tile strong").map((text) => parseInt(text)),
    column: texts(document, "td.current").map(Number),
  };
}"""
ADDRESSES = [
    f"#{kind}/{number}"
    for kind, names in (("user", USERS), ("role", ROLES), ("permission", PERMISSIONS))
    for number in range(len(names))
]
FORBID = "forbid busy :- user(U), N = count(R : authorized_users(R, U)), N > 3.\n"


def worded(permissions):
    return sorted(map(" on ".join, permissions))


def check_views(views, policy):
    for user in USERS:
        assert views[f"user {user}"] == {
            "Assigned roles": sorted(policy.assigned_roles(user)),
            "Authorized for": sorted(policy.authorized_roles(user)),
            "Permissions": worded(policy.user_permissions(user)),
        }
    for role in ROLES:
        view = views[f"role {role}"]
        assert view["Authorized users"] == sorted(policy.authorized_users(role))
        assert view["Permissions"] == worded(policy.role_permissions(role))
        gives = view["Activating it would give"]
        snapshot = Inner(policy).snapshot()
        expected = worded(row[1:] for row in snapshot.rows("activation_permissions", role))
        assert (view["Permissions"] if isinstance(gives, str) else gives) == expected
    for permission in PERMISSIONS:
        view = views[f"permission {' on '.join(permission)}"]
        assert view["Users who can use it"] == sorted(policy.who_can(*permission))
        having = [role for role in ROLES if permission in policy.role_permissions(role)]
        assert view["Roles that have it"] == sorted(having)


def check_findings(shown, policy, validated):
    """A card's statement is the first line that `validate` prints, less the folder."""
    expected = Counter((v.kind, v.cause.split("\n")[0]) for v in policy.violations())
    expected += Counter((w["code"], w["message"].split("\n")[0]) for w in validated["warnings"])
    assert Counter((code, s) for code, cards in shown["cards"].items() for s in cards) == expected
    bypasses = len(validated["ssd_bypasses"]) + len(validated["dsd_bypasses"])
    violations, warnings = len(validated["violations"]), len(validated["warnings"])
    assert shown["tiles"] == [violations, warnings, bypasses]


@pytest.mark.parametrize(
    ("seed", "mode", "in_force", "engine"),
    [
        (2, "multi", ["permission"], "pydatalog"),
        (3, "single", ["user"], "duckdb"),
    ],
)
def test_the_page_equals_the_engine(show, run, write, monkeypatch, seed, mode, in_force, engine):
    path = write(random_model(random.Random(seed), mode, in_force).text() + FORBID)
    tab = show(path, "--engine", engine)
    monkeypatch.chdir(path.parent)
    readings = json.loads(run("compare", path.name, "--json").stdout)["readings"]
    assert len(readings) == (7 if mode == "multi" else 3)
    for number, compared in enumerate(readings):
        kinds = compared["inheritance"]
        tab.page.click(f'[data-reading="{number}"] button')
        assert tab.reading() == "+".join(f"{kind[0].upper()}I" for kind in kinds)
        shown = tab.page.evaluate(READ_PAGE, ADDRESSES)
        policy = Policy.load(path.name, strict=False, inheritance=kinds)
        validated = run("validate", path.name, "--all", "--json", "--inheritance", ",".join(kinds))
        check_views(shown["views"], policy)
        check_findings(shown, policy, json.loads(validated.stdout))
        later = ("ssd_bypasses", "dsd_bypasses", "unassignable_roles", "unactivatable_roles")
        assert shown["column"] == [
            compared["users_gaining_roles"],
            compared["roles_gaining_permissions"],
            len(compared["ssd_violations"]),
            sum(violation.kind != "ssd" for violation in policy.violations()),
            *(len(compared[key]) for key in (*later, "warnings")),
        ]
