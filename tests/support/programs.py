"""Random stratified Datalog programs."""

import re

CONSTANTS = "abcd"
VARIABLES = "XYZ"


def random_program(random):
    """Rules in strata of one or two predicates, with recursion of every shape."""
    arities = {"e": 2, "f": 2, "g": 1}
    rules = [
        f"{name}({', '.join(random.choices(CONSTANTS, k=arity))})."
        for name, arity in arities.items()
        for _ in range(random.randint(1, 6))
    ]

    def atom(names, terms):
        name = random.choice(names)
        return f"{name}({', '.join(random.choices(terms, k=arities[name]))})"

    for stratum in range(random.randint(1, 3)):
        lower = list(arities)
        own = [f"p{stratum}{i}" for i in range(random.choice([1, 1, 2]))]
        arities.update({name: random.choice([0, 1, 2, 2, 2, 3]) for name in own})
        for name in own:
            for number in range(random.randint(1, 3)):
                # Now and then the first rule is recursive too, so that nothing starts it off.
                usable = lower + own * (2 if number else random.choice([0, 0, 0, 3]))
                terms = [*VARIABLES * 4, "_", random.choice(CONSTANTS)]
                body = [atom(usable, terms) for _ in range(random.randint(1, 3))]
                known = sorted(set(re.findall("[XYZ]", "".join(body)))) * 3 + ["a"]
                left, right = random.choices(known, k=2)
                operator = random.choice(["=", "!=", "<", "<=", ">", ">="])
                counted = f"e(V, W), {random.choice(['', 'not '])}{atom(lower, [*known, 'V', 'W'])}"
                terms = random.choice(["V", "V, W"])
                extras = [
                    f"not {atom(lower, [*known, '_'])}",
                    f"{left} {operator} {right}",
                    f"{random.randint(0, 2)} {operator} count({terms} : {counted})",
                ]
                body += random.sample(extras, random.choice([0, 0, 1, 2]))
                random.shuffle(body)
                rules.append(f"{atom([name], known)} :- {', '.join(body)}.")
    rules.append("tally(X, N) :- g(X), N = count(V : e(X, V)).")
    return rules, {**arities, "tally": 2}
