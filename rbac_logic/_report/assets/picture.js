// Chooses the part of the hierarchy to draw, and what each box says.

const MOST_ROLES = 40;
const MOST_NEIGHBOURS = 10; // of one role, in each direction
const MOST_SETS = 8;
const MOST_EDGES = 150;

// The roles nearest to `seeds`, along the stated edges. This decides what fits in the picture and
// nothing else.
function neighbourhood(seeds, directions) {
  const shown = new Set(seeds.slice(0, MOST_ROLES / 2));
  const queue = [...shown].flatMap((role) => directions.map((direction) => [role, direction]));
  let cut = shown.size < seeds.length;
  for (const [role, direction] of queue) {
    const unseen = inherits[direction]([role]).filter((next) => !shown.has(next));
    const taken = unseen.slice(0, Math.min(MOST_NEIGHBOURS, MOST_ROLES - shown.size));
    cut ||= taken.length < unseen.length;
    for (const next of taken) {
      shown.add(next);
      queue.push([next, direction]);
    }
  }
  return { roles: [...shown], cut };
}

const overview = once(() => {
  const all = [...data.roles.keys()];
  if (!all.length) return { roles: [], caption: "The policy has no roles." };
  if (all.length <= MOST_ROLES) return { roles: all, caption: "Every role." };
  const inSets = new Set(data.constraints.flatMap(({ roles }) => roles));
  const degree = (role) => inherits.from([role]).length + inherits.to([role]).length;
  const linked = all.filter((role) => inSets.has(role) || degree(role));
  const total = counted(all.length, "role");
  if (!linked.length) {
    const caption = `None of the ${total} inherits another. These are the first; search finds any.`;
    return { roles: all.slice(0, MOST_ROLES / 2), caption };
  }
  if (linked.length <= MOST_ROLES) {
    const caption = `The ${linked.length} of ${total} that have a senior, a junior or a set.`;
    return { roles: linked, caption: `${caption} Search finds the others.` };
  }
  const violated = flags.find(({ constraint }) => data.constraints[constraint]?.roles.length);
  const busiest = () => linked.reduce((a, b) => (degree(b) > degree(a) ? b : a));
  const start = data.constraints[violated?.constraint]?.roles[0] ?? busiest();
  return {
    roles: neighbourhood([start], ["from", "to"]).roles,
    caption: `The neighbourhood of ${data.roles[start]}, of ${total}. Search finds the others.`,
  };
});

// For each kind of focus: the roles to start from, which ways to go, what that shows, and which
// roles to shade under a reading.
const SCOPES = {
  user: (id) => ({
    seeds: assigned.from([id]),
    directions: ["from"],
    caption: "The user's roles and their juniors.",
    lit: ["the user is authorized for it", (at) => at.rolesOfUser(id)],
  }),
  role: (id) => ({
    seeds: [id],
    directions: ["from", "to"],
    caption:
      inherits.from([id]).length + inherits.to([id]).length
        ? "The role, its seniors and its juniors."
        : "The role has no senior and no junior.",
    lit: ["the chosen role has its permissions", (at) => at.relation("carries").from([id])],
  }),
  permission: (id) => ({
    seeds: granted.to([id]),
    directions: ["to"],
    caption: "The roles that are granted the permission, and their seniors.",
    lit: ["has the permission", (at) => at.rolesWithPermission(id)],
  }),
  constraint(id) {
    const { roles } = data.constraints[id];
    return {
      seeds: roles.length ? roles : granted.to(membersOf(id, "permissions")),
      directions: ["to"],
      caption: roles.length
        ? "The roles of the set, and their seniors."
        : "The roles that are granted one of its permissions, and their seniors.",
    };
  },
};

function partFor(focus) {
  if (!focus || data.constraints[focus.kind === "constraint" && focus.id]?.kind === "forbid") {
    return overview();
  }
  const scope = SCOPES[focus.kind](focus.id);
  const { roles, cut } = neighbourhood(scope.seeds, scope.directions);
  const note = cut ? ` Only ${roles.length} are drawn; choose one to go on from there.` : "";
  return { ...scope, roles, caption: roles.length ? scope.caption + note : "There is no role to draw." };
}

function roleCounts(at, role) {
  const users = counted(at.usersOfRole(role).length, "user");
  return `${users} · ${counted(at.permissionsOfRole(role).length, "permission")}`;
}

function roleNode(role, shown, at, base) {
  const node = { id: `role/${role}`, kind: "role", label: data.roles[role], notes: [], marks: [] };
  if (data.derived) {
    // Room for the counts under any reading, so that a switch moves no box.
    node.minWidth = 135;
    node.notes.push(roleCounts(at, role));
    if (node.notes[0] !== roleCounts(base, role)) node.marks.push("changed");
  }
  if (extensions) {
    const own = clausesOf([role]).map((id) => extensions.clauses[id]);
    const patterns = own.filter((clause) => clause.isPattern && !clause.denies).length;
    const denials = own.filter((clause) => clause.denies).length;
    const parts = [patterns && counted(patterns, "pattern"), denials && counted(denials, "denial")];
    if (patterns || denials) node.notes.push(parts.filter(Boolean).join(" · "));
  }
  const hidden = Object.entries({ senior: "to", junior: "from" })
    .map(([noun, way]) => [inherits[way]([role]).filter((other) => !shown.has(other)).length, noun])
    .filter(([count]) => count);
  if (hidden.length) node.notes.push(hidden.map((pair) => `+${counted(...pair)}`).join(", "));
  return node;
}

function setNode(id, at) {
  const { kind, name, n, roles } = data.constraints[id];
  const has = (severity) => at.flags.some((f) => f.constraint === id && f.severity === severity);
  const isViolated = has("violation") || has("waived");
  const results = [isViolated && "violated", has("bypass") && "bypassed"].filter(Boolean);
  return {
    id: `constraint/${id}`,
    kind: "set",
    label: `${kind.toUpperCase()} ${name}`,
    notes: [`forbids ${n} of ${roles.length} roles`, results.join(", ") || "holds"],
    marks: results.length ? [kind, "failing"] : [kind],
  };
}

function graphFor(focus, part, at, base) {
  const shown = new Set(part.roles);
  const roles = new Map(part.roles.map((role) => [role, roleNode(role, shown, at, base)]));
  const nodes = [...roles.values()];
  const edges = [];
  const join = (start, end, kind) => start && end && edges.push({ start: start.id, end: end.id, kind });
  if (focus?.kind === "user") {
    const label = data.users[focus.id];
    nodes.push({ id: `user/${focus.id}`, kind: "user", label, notes: ["user"], marks: [] });
    for (const role of part.seeds) join(nodes.at(-1), roles.get(role), "assigned");
  }
  const sets = constraintsNaming("roles", part.roles);
  const first = (id) => focus?.kind === "constraint" && id === focus.id;
  const failing = (id) => flags.some((flag) => flag.constraint === id);
  sets.sort((a, b) => first(b) - first(a) || failing(b) - failing(a));
  for (const id of sets.slice(0, MOST_SETS)) {
    const { kind, roles: members } = data.constraints[id];
    nodes.push(setNode(id, at));
    for (const role of members) {
      roles.get(role)?.marks.push(kind);
      join(roles.get(role), nodes.at(-1), kind);
    }
  }
  for (const [role, node] of roles) {
    for (const junior of inherits.from([role])) join(node, roles.get(junior), "inherits");
  }
  if (part.lit && data.derived) {
    for (const role of part.lit[1](at)) roles.get(role)?.marks.push("lit");
  }
  nodes.find(({ id }) => focus && id === `${focus.kind}/${focus.id}`)?.marks.push("focus");
  const omitted = [
    sets.length > MOST_SETS && ` Not drawn: ${counted(sets.length - MOST_SETS, "more set")}.`,
    edges.length > MOST_EDGES && ` Not drawn: ${counted(edges.length - MOST_EDGES, "more line")}.`,
  ];
  return { nodes, edges: edges.slice(0, MOST_EDGES), omitted: omitted.filter(Boolean).join("") };
}

function showLegend({ nodes, edges }, part) {
  const used = new Set([...edges.map(({ kind }) => kind), ...nodes.flatMap(({ marks }) => marks)]);
  const meanings = {
    inherits: "senior inherits junior",
    assigned: "is assigned",
    ssd: "in an SSD set",
    dsd: "in a DSD set",
    lit: part.lit?.[0],
    changed: "counts differ from the reading in force",
  };
  const entries = Object.entries(meanings).filter(([key]) => used.has(key));
  byId("legend").replaceChildren(
    ...entries.map(([key, text]) => element("li", { class: `key-${key}` }, text)),
  );
}

function showPicture(focus, reading) {
  const part = partFor(focus);
  const graph = graphFor(focus, part, under(reading), under(data.inForce));
  const frame = byId("picture");
  const svg = svgElement(drawHierarchy({ ...graph, width: frame.clientWidth }));
  filled(svg, { role: "group", "aria-label": "Role hierarchy" }, []);
  // A wide picture shrinks while it stays legible, and then scrolls.
  svg.style.setProperty("--natural-width", `${svg.getAttribute("width")}px`);
  for (const box of svg.querySelectorAll(".node")) {
    const label = box.querySelector("title").textContent;
    const anchor = svgElement(["a", { href: `#${box.dataset.id}`, "aria-label": label }]);
    box.replaceWith(anchor);
    anchor.append(box);
  }
  frame.replaceChildren(svg);
  const centre = svg.querySelector(".focus")?.getBoundingClientRect();
  if (centre) {
    const { x, y, width, height } = frame.getBoundingClientRect();
    frame.scrollBy(centre.x + centre.width / 2 - x - width / 2, centre.y - y - height / 2);
  }
  byId("caption").textContent = part.caption + graph.omitted;
  byId("overview").hidden = !focus;
  showLegend(graph, part);
}
