// With extensions, the lists have what holds in some scope, at some time or on some condition.
// This marks each item of which that is all, and lists the statements that say more.

const CAVEATS = {
  limited: "only in some scopes or at some times",
  conditional: "on a condition",
  deniable: "a denial may apply",
};

function badges(found) {
  return Object.keys(CAVEATS)
    .filter((caveat) => found[caveat])
    .map((caveat) => element("span", { class: "badge caveat" }, CAVEATS[caveat]));
}

// Without the engine's tables, only the roles themselves.
function below(at, name, roles) {
  return data.derived ? at.relation(name).from(roles) : roles;
}

function above(at, name, roles) {
  return data.derived ? at.relation(name).to(roles) : roles;
}

function isDeniable(at, roles, permission) {
  const denials = fits.to([permission]).filter((id) => extensions.clauses[id].denies);
  const deniers = denials.map((id) => extensions.clauses[id].role);
  return shared(deniers, below(at, "dominates", roles)).length > 0;
}

// `closure` says whose grants the role has.
function rolePermissionCaveats(at, closure, role, permission) {
  const givers = closure ? below(at, closure, [role]) : [role];
  return badges({
    conditional: !shared(unconditional.to([permission]), givers).length,
    deniable: isDeniable(at, [role], permission),
  });
}

function userPermissionCaveats(at, user, permission) {
  const has = (assignments, grants) =>
    shared(grants.to([permission]), below(at, "reaches", assignments.from([user]))).length > 0;
  const [isSure, isEverywhere] = [has(assigned, unconditional), has(unlimited, granted)];
  const isPlain = has(unlimited, unconditional);
  return badges({
    limited: !isPlain && (isSure || !isEverywhere),
    conditional: !isPlain && (isEverywhere || !isSure),
    deniable: isDeniable(at, assigned.from([user]), permission),
  });
}

// `closure` says which roles an assignment leads to.
function userRoleCaveats(at, closure, user, role) {
  const own = unlimited.from([user]);
  return badges({ limited: !(closure ? below(at, closure, own) : own).includes(role) });
}

// A statement is the parts of a line: texts, and [kind, id] for a link.
function assignmentsOf(isWanted) {
  const { groups, limits, assignments } = extensions;
  return assignments
    .filter(([user, , role]) => isWanted(user, role))
    .map(([user, group, role, limit]) => [
      ["user", user],
      " is assigned ",
      ["role", role],
      limits[limit] && ` ${limits[limit]}`,
      group ? `, through group ${groups[group]}` : "",
    ]);
}

// Even an empty group matters, since a request can present it.
function assignmentsTo(roles) {
  const { groups, limits, groupAssignments } = extensions;
  const wanted = new Set(roles);
  const ofGroups = groupAssignments
    .filter(([, role]) => wanted.has(role))
    .map(([group, role, limit]) => [
      `group ${groups[group]} is assigned `,
      ["role", role],
      limits[limit] && ` ${limits[limit]}`,
    ]);
  return [...ofGroups, ...assignmentsOf((_, role) => wanted.has(role))];
}

function clauseLists(grantIds, denialIds) {
  const lines = (ids, denies) =>
    ids
      .map((id) => extensions.clauses[id])
      .filter((clause) => clause.denies === denies)
      .map(({ role, text }) => [["role", role], ` is ${denies ? "denied" : "granted"} ${text}`]);
  return [
    ["Grants with a pattern or a condition", lines(grantIds, false)],
    ["Denials", lines(denialIds, true)],
  ];
}

function clausesOf(roles) {
  const wanted = new Set(roles);
  return [...extensions.clauses.keys()].filter((id) => wanted.has(extensions.clauses[id].role));
}

// For each kind of view, pairs of a title and its statements.
const STATEMENTS = {
  user(at, user) {
    const own = assigned.from([user]);
    return [
      ["Assignments", assignmentsOf((other) => other === user)],
      ...clauseLists(clausesOf(below(at, "reaches", own)), clausesOf(below(at, "dominates", own))),
    ];
  },
  role(at, role) {
    const givers = below(at, data.sessions === "none" ? "carries" : "wields", [role]);
    return [
      ...clauseLists(clausesOf(givers), clausesOf(below(at, "dominates", [role]))),
      ["Assignments", assignmentsTo(above(at, "authorizes", [role]))],
    ];
  },
  permission(at, permission) {
    const own = fits.to([permission]);
    return [
      ...clauseLists(own, own),
      ["Assignments", assignmentsTo(above(at, "reaches", granted.to([permission])))],
    ];
  },
  constraint: () => [],
};

function statementsView({ kind, id }, at) {
  const textOf = (parts) => parts.map((p) => (Array.isArray(p) ? names[p[0]][p[1]] : p)).join("");
  const row = (parts) => element("li", {}, parts.map((p) => (Array.isArray(p) ? link(...p) : p)));
  return STATEMENTS[kind](at, id)
    .filter(([, lines]) => lines.length)
    .map(([title, lines]) =>
      element(
        "div",
        { class: "list", role: "group", "aria-label": title },
        element("h4", {}, title, " ", element("span", { class: "quiet" }, grouped(lines.length))),
        pagedList(title, lines, textOf, row),
      ),
    );
}
