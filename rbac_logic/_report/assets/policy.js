// Look-ups in the tables that the engine wrote. Everything is a number: its place in a list of
// names. Nothing here follows an inheritance edge or judges a constraint.

const data = JSON.parse(document.getElementById("data").textContent);

function once(compute) {
  let value;
  return () => (value ??= compute());
}

function fromGaps(gaps) {
  let number = 0;
  return gaps.map((gap) => (number += gap));
}

// Pairs of numbers, to be read from either side.
class Relation {
  constructor(table) {
    this.rows = once(() => table.map(fromGaps));
    this.columns = once(() => {
      const columns = [];
      this.rows().forEach((row, key) => row.forEach((value) => (columns[value] ??= []).push(key)));
      return columns;
    });
  }

  from(keys) {
    return Relation.gather(this.rows(), keys);
  }

  to(values) {
    return Relation.gather(this.columns(), values);
  }

  static gather(lists, keys) {
    const found = new Set();
    for (const key of keys) for (const value of lists[key] ?? []) found.add(value);
    return [...Uint32Array.from(found).sort()];
  }
}

const assigned = new Relation(data.assigned);
const granted = new Relation(data.granted);
const inherits = new Relation(data.inherits);
const derivedTables = data.derived?.tables.map((table) => new Relation(table));
const flags = data.flags.map((flag) => ({ ...flag, subjects: new Set(fromGaps(flag.subjects)) }));

// With extensions, `assigned` and `granted` have all that holds in some case. These narrow them.
const extensions = data.extensions;
const unlimited = new Relation(extensions?.unlimited ?? []); // assigned with no scope or window
const unconditional = new Relation(extensions?.unconditional ?? []);
const barred = new Relation(extensions?.barred ?? []); // denied with no condition
const fits = new Relation(extensions?.fits ?? []); // the permissions that each clause is about

const NOUNS = { ssd: "SSD set", dsd: "DSD set", conflict: "conflict", forbid: "forbid rule" };

const names = {
  user: data.users,
  role: data.roles,
  permission: data.permissions.map((pair) => pair.map((word) => data.words[word]).join(" on ")),
  constraint: data.constraints.map(({ name }) => name),
};

function nounOf(kind, id) {
  return kind === "constraint" ? NOUNS[data.constraints[id].kind] : kind;
}

// What holds under one reading.
function under(reading) {
  const relation = (name) => derivedTables[data.derived.relations[name][reading]];
  const unless = (items, denied) => {
    const excluded = new Set(extensions ? denied() : []);
    return excluded.size ? items.filter((item) => !excluded.has(item)) : items;
  };
  const deniedTo = (roles) => barred.from(relation("dominates").from(roles));
  const denying = (permission) => relation("dominates").to(barred.to([permission]));
  const permissionsBy = (name) => (role) =>
    unless(granted.from(relation(name).from([role])), () => deniedTo([role]));
  return {
    relation,
    rolesOfUser: (user) => relation("authorizes").from(assigned.from([user])),
    permissionsOfUser: (user) =>
      unless(granted.from(relation("reaches").from(assigned.from([user]))), () =>
        deniedTo(unlimited.from([user])),
      ),
    usersOfRole: (role) => assigned.to(relation("authorizes").to([role])),
    permissionsOfRole: permissionsBy("carries"),
    permissionsOfActivation: permissionsBy("wields"),
    rolesWithPermission: (permission) =>
      unless(relation("carries").to(granted.to([permission])), () => denying(permission)),
    usersWithPermission: (permission) =>
      unless(assigned.to(relation("reaches").to(granted.to([permission]))), () =>
        unlimited.to(denying(permission)),
      ),
    flags: flags.filter((flag) => flag.readings.includes(reading)),
  };
}

// `members` is "roles" or "permissions". A conflict also names the permissions of its duties.
function membersOf(constraint, members) {
  const { [members]: own, duties = [] } = data.constraints[constraint];
  return members === "roles" ? own : [...own, ...duties.flatMap(([, permissions]) => permissions)];
}

function constraintsNaming(members, ids) {
  const wanted = new Set(ids);
  return [...data.constraints.keys()].filter((id) =>
    membersOf(id, members).some((member) => wanted.has(member)),
  );
}
