// The details of one user, role, permission or constraint.

const FEW_SOURCES = 3;

// Says which roles an item comes through, unless it is `direct`.
function through(roles, direct, word) {
  if (direct) return [word];
  const rest = roles.length - FEW_SOURCES;
  const links = separated(roles.slice(0, FEW_SOURCES).map((role) => link("role", role)));
  return ["through ", ...links, rest > 0 && ` and ${grouped(rest)} more`];
}

function shared(first, second) {
  const members = new Set(second);
  return first.filter((item) => members.has(item));
}

// Each list is {title, kind, ask, note}. `ask` gives its items under a reading, and `note` says
// where one comes from. A list that is `derived` needs the engine's tables; one that is `stored`
// stands in for it when they were left out. `usual` is what a list often merely repeats, and the
// words to show instead. With extensions, `caveats` gives the marks of an item.
const LISTS = {
  user(user) {
    const own = assigned.from([user]);
    return [
      {
        title: "Assigned roles",
        kind: "role",
        ask: () => own,
        caveats: (at, role) => userRoleCaveats(at, null, user, role),
      },
      {
        title: "Authorized for",
        kind: "role",
        derived: true,
        ask: (at) => at.rolesOfUser(user),
        caveats: (at, role) => userRoleCaveats(at, "authorizes", user, role),
        note: (at, role) =>
          through(shared(own, at.relation("authorizes").to([role])), own.includes(role), "assigned"),
      },
      {
        title: "Permissions",
        kind: "permission",
        derived: true,
        ask: (at) => at.permissionsOfUser(user),
        caveats: (at, id) => userPermissionCaveats(at, user, id),
        note: (at, id) => through(shared(granted.to([id]), at.relation("reaches").from(own))),
      },
    ];
  },

  role(role) {
    const source = (relation) => (at, id) => {
      const holders = shared(granted.to([id]), at.relation(relation).from([role]));
      return through(holders, holders.includes(role), "granted");
    };
    return [
      { title: "Inherits", kind: "role", optional: true, ask: () => inherits.from([role]) },
      { title: "Inherited by", kind: "role", optional: true, ask: () => inherits.to([role]) },
      {
        title: "Assigned users",
        kind: "user",
        stored: true,
        ask: () => assigned.to([role]),
        caveats: (at, user) => userRoleCaveats(at, null, user, role),
      },
      {
        title: "Granted",
        kind: "permission",
        stored: true,
        ask: () => granted.from([role]),
        caveats: (at, id) => rolePermissionCaveats(at, null, role, id),
      },
      {
        title: "Authorized users",
        kind: "user",
        derived: true,
        ask: (at) => at.usersOfRole(role),
        caveats: (at, user) => userRoleCaveats(at, "authorizes", user, role),
        note(at, user) {
          const own = shared(assigned.from([user]), at.relation("authorizes").to([role]));
          return through(own, own.includes(role), "assigned");
        },
      },
      {
        title: "Permissions",
        kind: "permission",
        derived: true,
        ask: (at) => at.permissionsOfRole(role),
        note: source("carries"),
        caveats: (at, id) => rolePermissionCaveats(at, "carries", role, id),
      },
      data.sessions === "multi" && {
        title: "Activating it would activate",
        kind: "role",
        derived: true,
        usual: ["No other role.", () => [role]],
        ask: (at) => at.relation("activates").from([role]),
      },
      data.sessions !== "none" && {
        title: "Activating it would give",
        kind: "permission",
        derived: true,
        // The same permissions may come on other conditions.
        usual: !extensions && ["Its permissions, as above.", (at) => at.permissionsOfRole(role)],
        ask: (at) => at.permissionsOfActivation(role),
        note: source("wields"),
        caveats: (at, id) => rolePermissionCaveats(at, "wields", role, id),
      },
      namedBy("roles", role),
    ];
  },

  permission(permission) {
    const holders = granted.to([permission]);
    return [
      {
        title: "Users who can use it",
        kind: "user",
        derived: true,
        ask: (at) => at.usersWithPermission(permission),
        caveats: (at, user) => userPermissionCaveats(at, user, permission),
        note: (at, user) =>
          through(shared(assigned.from([user]), at.relation("reaches").to(holders))),
      },
      {
        title: "Granted to",
        kind: "role",
        stored: true,
        ask: () => holders,
        caveats: (at, role) => rolePermissionCaveats(at, null, role, permission),
      },
      {
        title: "Roles that have it",
        kind: "role",
        derived: true,
        ask: (at) => at.rolesWithPermission(permission),
        caveats: (at, role) => rolePermissionCaveats(at, "carries", role, permission),
        note: (at, role) =>
          through(
            shared(holders, at.relation("carries").from([role])),
            holders.includes(role),
            "granted",
          ),
      },
      namedBy("permissions", permission),
    ];
  },

  constraint(id) {
    const { roles, permissions, duties = [], n } = data.constraints[id];
    const own = flags.filter((flag) => flag.constraint === id);
    const topics = new Map(own.map((flag) => [`${flag.code} ${flag.kind}`, flag]));
    return [
      { title: `Forbids ${n} of these roles`, kind: "role", optional: true, ask: () => roles },
      {
        title: `Forbids ${n} of these permissions${duties.length ? " and the duties below" : ""}`,
        kind: "permission",
        optional: true,
        ask: () => permissions,
      },
      ...duties.map(([name, own]) => ({
        title: `Duty ${name}, which is any of`,
        kind: "permission",
        ask: () => own,
      })),
      ...[...topics.values()].map(({ title, code, kind }) => ({
        title,
        kind,
        optional: true,
        ask: (at) =>
          shared(own, at.flags)
            .filter((flag) => flag.code === code && flag.kind === kind)
            .flatMap((flag) => [...flag.subjects])
            .sort((a, b) => a - b),
      })),
    ];
  },
};

function namedBy(members, id) {
  const ask = () => constraintsNaming(members, [id]);
  return { title: "Named by", kind: "constraint", optional: true, ask };
}

// What differs from the reading in force comes first.
function listView({ title, kind, ask, note, caveats, optional, usual }, at, base) {
  const [now, before] = [ask(at), ask(base)].map((ids) => new Set(ids));
  const items = [
    ...[...now].filter((id) => !before.has(id)).map((id) => ({ id, state: "new" })),
    ...[...before].filter((id) => !now.has(id)).map((id) => ({ id, state: "gone" })),
    ...[...now].filter((id) => before.has(id)).map((id) => ({ id, state: "same" })),
  ];
  if (optional && !items.length) return null;
  const row = ({ id, state }) =>
    element(
      "li",
      { "data-state": state },
      state !== "same" && element("span", { class: `badge ${state}` }, state),
      kind === "constraint" && `${nounOf(kind, id)} `,
      link(kind, id),
      note && element("span", { class: "source" }, " ", note(state === "gone" ? base : at, id)),
      extensions && caveats?.(state === "gone" ? base : at, id),
    );
  const unchanged = items.every(({ state }) => state === "same");
  const repeats = usual && unchanged && usual[1](at).join() === [...now].join();
  const body = () =>
    repeats
      ? element("p", { class: "source" }, usual[0])
      : pagedList(title, items, ({ id }) => names[kind][id], row);
  const was = now.size === before.size ? "" : `, was ${grouped(before.size)}`;
  return element(
    "div",
    { class: "list", role: "group", "aria-label": title },
    element("h4", {}, title, " ", element("span", { class: "quiet" }, grouped(now.size) + was)),
    items.length ? body() : null,
  );
}

function flagsView({ kind, id }, at) {
  const found = at.flags.filter((flag) => flag.kind === kind && flag.subjects.has(id));
  const row = ({ severity, code, title, constraint }) =>
    element(
      "li",
      {},
      element("span", { class: `badge ${severity}` }, severity),
      element("a", { href: `#finding-${code}` }, title),
      constraint !== null && [": ", link("constraint", constraint)],
    );
  if (!found.length) return null;
  return element(
    "div",
    { class: "list flags", role: "group", "aria-label": "Findings" },
    pagedList("Findings", found, (flag) => `${flag.title} ${names.constraint[flag.constraint]}`, row),
  );
}

function showView(focus, reading) {
  const view = byId("view");
  view.hidden = !focus;
  if (!focus) return;
  const { kind, id } = focus;
  const [at, base] = [under(reading), under(data.inForce)];
  const lists = LISTS[kind](id).filter((list) => list && !list[data.derived ? "stored" : "derived"]);
  const rules = kind === "constraint" ? data.constraints[id].rules : [];
  view.replaceChildren();
  filled(view, {}, [
    element("p", { class: "kicker" }, `${nounOf(kind, id)}, under ${data.readings[reading]}`),
    element("h3", {}, element("bdi", {}, names[kind][id])),
    rules.map((rule) => element("code", { class: "rule" }, rule)),
    flagsView(focus, at),
    extensions && statementsView(focus, at),
    lists.map((list) => listView(list, at, base)),
  ]);
}
