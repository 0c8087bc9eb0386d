"""Random policies, dense enough that sets are often violated, bypassed or in the way."""

from itertools import combinations

from hypothesis import strategies as st

from .model import Model, readings

# Names shared between kinds, and names that look like something else.
USERS = ["ann", "X", "r0", "007"]
ROLES = ["r0", "r1", "Y", "not", "r 4", "7", "r6"]
PERMISSIONS = [(op, obj) for op in ("read", "write") for obj in ("a", "B", "r0")]

SETTINGS = [(mode, reading) for mode in ("multi", "single", "none") for reading in readings(mode)]

randomness = st.randoms(use_true_random=True)


def settings_id(value):
    return value if isinstance(value, str) else "+".join(sorted(kind[0] for kind in value))


def random_model(random, mode, reading, *, sessions=True):
    def some(items, chance):
        return {item for item in items if random.random() < chance}

    def sets(prefix, members, most):
        chosen = [
            random.sample(members, random.randint(2, 4)) for _ in range(random.randint(0, most))
        ]
        return {
            f"{prefix}{i}": (frozenset(group), min(len(group), random.choice([2, 2, 3])))
            for i, group in enumerate(chosen)
        }

    random.seed(f"{random.random()} {mode} {sorted(reading)}")  # other settings, other policies
    order = random.sample(ROLES, len(ROLES))
    model = Model(mode, "general", frozenset(reading), set(USERS), set(ROLES), set(PERMISSIONS))
    model.edges = some(combinations(order, 2), random.choice([0.1, 0.25, 0.4]))
    model.assigned = some([(user, role) for user in USERS for role in ROLES], 0.3)
    model.granted = some([(role, p) for role in ROLES for p in PERMISSIONS], 0.2)
    model.ssd, model.conflicts = sets("s", ROLES, 2), sets("c", PERMISSIONS, 1)
    if mode == "multi":
        model.dsd = sets("d", ROLES, 3)
    for number in range(3 if sessions and mode != "none" else 0):
        user = random.choice(USERS)
        pool = sorted(model.authorized_roles(user)) if number else ROLES
        model.sessions[f"t{number}"] = (user, frozenset(some(pool, 0.35)))
    return model
