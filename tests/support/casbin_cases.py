"""Random Casbin models, rules and requests, and a comparison of an import with pycasbin."""

import re
from contextlib import suppress
from random import Random
from types import SimpleNamespace

import casbin

from rbac_logic import Policy

USERS = ["ann", "7", "b c", "root", "anyone", "personal:ann"]
ROLES = ["admin", "editor", "é", "admin@t1", "*"]
DOMAINS = ["t1", "t2", "t1/eu", "*"]
ACTIONS = ["GET", "PUT", "use", "*"]
OBJECTS = ["/a", "/a/b", "/a.b", "any", "*", "/a/{id}", "doc:7", "a\\b"]
# What a rule may have where a function reads it. A few are not statable, or make pycasbin fail.
_WILD = {
    "keyMatch": "* /a* /a/* /*/b t* G* /a/{id}* /a.b",
    "keyMatch2": "* /* /a/* /a/:id /:x/b /*/b /a.b /a/:id/* doc:* /a* /*.b t: GET|PUT /a/?",
    "keyMatch3": "/* /a/{id} /{x}/{x} /{x}_{y} /{x}.b /a/:id /a.b/* /*/a.b /{x}/* /a.b.c",
    "keyMatch4": "/* /a/{id} /{x}/{y} /{x}_{y} /a/{x}/* /a{x} /a.b /{x}/{x}",
    "regexMatch": r"""GET (GET)|(PUT) ^(GET|PUT)$ .* .+ ^/a/[^/]+$ ^/a/[^/]*$ /a(/.*)?$ t[12]$ GET*
        ^/a\.b$ ^/a.b$ /a|b$ ^.*b$ (?:/a){2} [a-c]+ \d*/ ^/[^/]/ ^/a+$ t.$ \x2fa\Z""",
}
WILD = {function: values.split() for function, values in _WILD.items()}
EFFECTS = {
    "some(where (p.eft == allow))": 4,
    "some(where (p.eft == allow)) && !some(where (p.eft == deny))": 4,
    "!some(where (p.eft == deny))": 1,
}
_PLAIN = {"sub": USERS + ROLES, "dom": DOMAINS, "obj": OBJECTS, "act": ACTIONS}
_FILLINGS = ["", "", "a", "b", "/", "a/b", ".", "_", "ab", "é", "1", "*", "x_y", "/b"]


def model_text(request, fields, graphs, effect, matcher):
    links = "".join(f"{name} = {', '.join('_' * size)}\n" for name, size in graphs.items())
    return (
        f"[request_definition]\nr = {', '.join(request)}\n"
        f"[policy_definition]\np = {', '.join(fields)}\n"
        f"[role_definition]\n{links}[policy_effect]\ne = {effect}\n[matchers]\nm = {matcher}\n"
    )


def random_model(random: Random):
    optional = {"dom": 0.5, "obj": 0.9, "act": 0.9, "app": 0.2}
    request = ["sub", *(name for name, chance in optional.items() if random.random() < chance)]
    if "app" in request and not {"obj", "act"} <= set(request):
        request.remove("app")
    size = 3 if "dom" in request and random.random() < 0.8 else 2
    graphs = {"g": size, "g2": random.choice([2, size])}
    is_struct = "obj" in request and random.random() < 0.2

    def link(graph, member, role):
        domain = random.choice(["r.dom"] * 4 + ["p.dom", '"t2"'])
        return f"{graph}({member}, {role}{f', {domain}' if graphs[graph] == 3 else ''})"

    def one_test(name):
        asked = "r.obj.Name" if name == "obj" and is_struct else f"r.{name}"
        fixed = f'"{random.choice(_PLAIN.get(name, ACTIONS)[:3])}"'
        return random.choice(
            [f"{asked} == p.{name}", f"p.{name}=={asked}", link("g2", asked, f"p.{name}")]
            + [f"{random.choice(list(WILD))}({asked}, p.{name})" for _ in range(4)]
            + [f'({asked} == p.{name} || p.{name} == "*")']
            + [f"keyMatch({asked}, p.{name}) == true && {asked} != {fixed}"]
            + [f'({asked} in ({fixed}, "*") || !keyMatch2({asked}, p.{name}))']
        )

    def test(name):
        if name == "dom" and random.random() < 0.5:
            return "r.dom == p.dom"
        return (
            one_test(name) if random.random() < 0.8 else f"({one_test(name)} || {one_test(name)})"
        )

    who = [link("g", "r.sub", "p.sub") if random.random() < 0.8 else "r.sub == p.sub"]
    more = ['p.sub == "*"', "keyMatch(r.sub, p.sub)", link("g", "r.sub", '"admin"')]
    more += [link("g2", "r.sub", "p.sub"), *["r.sub == r.obj.Owner"] * (3 * is_struct)]
    who += random.sample(more, random.choice([0, 0, 1, 2]))
    terms = [f"({' || '.join(who)})"] + [test(n) for n in request[1:] if random.random() < 0.93]
    if is_struct:
        tests = ["r.obj.Level > 1", "!r.obj.Locked", "r.obj.Owner != r.sub", "r.obj.Level == 2"]
        terms += random.sample(tests, random.randint(0, 2))
    random.shuffle(terms)
    superusers = ['r.sub == "root"', "r.sub == 'admin'", link("g", "r.sub", '"editor"')]
    ways = [" && ".join(terms), *random.sample(superusers, random.choice([0, 0, 0, 1]))]
    (effect,) = random.choices(list(EFFECTS), list(EFFECTS.values()))
    fields = random.sample(request, len(request)) + ["eft"] * (random.random() < 0.7)
    random.shuffle(request)
    matcher = " || ".join(ways).replace("true", "True")
    return model_text(request, fields, graphs, effect, matcher)


class Case:
    """Rules and requests that suit a model, whoever wrote it."""

    def __init__(self, model, random: Random):
        self.model, self._random = model, random
        entries = dict(re.findall(r"(?m)^(\w+)\s*=\s*(.*)", model))
        self.request, self._fields = (re.findall(r"\w+", entries[key]) for key in "rp")
        self._graphs = {key: text.count("_") for key, text in entries.items() if key[0] == "g"}
        self._matcher = entries["m"]

    def _plain(self, name):
        return _PLAIN.get(name, ACTIONS)

    def lines(self):
        random, lines = self._random, []
        for _ in range(random.choice([0, 3, 6, 6, 8, 8, 10, 10])):
            values = list(map(self._value, self._fields))
            lines.append(["p", *values])
            if "dom" in self._fields and random.random() < 0.4:  # a tenant with the same rule
                values[self._fields.index("dom")] = random.choice(DOMAINS)
                lines.append(["p", *values])
        for graph, size in self._graphs.items():
            for name in dict.fromkeys(re.findall(rf"\b{graph}\(r\.(\w+)", self._matcher)):
                names = self._plain(name)
                for _ in range(random.randint(3, 10)):
                    role = random.randrange(len(USERS) if name == "sub" else 1, len(names))
                    link = [graph, random.choice(names[:role]), names[role]]
                    domains = random.sample(DOMAINS, random.choice([1, 1, 2]))
                    lines += [link + [domain] * (size - 2) for domain in domains]
        return [", ".join(line) for line in lines]

    def _value(self, name):
        random = self._random
        if name == "eft":
            return random.choice(["allow"] * 6 + ["deny", "deny", "maybe"])
        functions = re.findall(rf"\b(keyMatch\d?|regexMatch)\([^(),]+, *p\.{name}\)", self._matcher)
        if functions and random.random() < 0.6:
            return random.choice(WILD[random.choice(functions)])
        return random.choice(self._plain(name) + ROLES * 2 * (name == "sub"))

    def requests(self, lines, count):
        """Most are a rule's own values, with the wildcards filled in or a small change."""
        random = self._random
        rows = [[cell.strip() for cell in line.split(",")] for line in lines]
        rules = [dict(zip(self._fields, row[1:], strict=False)) for row in rows if row[0] == "p"]
        named = [cell for row in rows if row[0] in self._graphs for cell in row[1:3]]
        named += re.findall(r"""["'](\w+)["']""", self._matcher)
        for _ in range(count):
            rule = random.choice(rules) if rules else {}
            asked = {}
            for name in self.request:
                if name in rule and random.random() < (0.3 if name == "sub" else 0.85):
                    asked[name] = self._near(rule[name]) or "x"
                else:
                    asked[name] = random.choice([*self._plain(name), *named[-40:], "other"])
            if "r.obj." in self._matcher:
                asked["obj"] = self._struct(asked)
            yield asked

    def _near(self, value):
        random = self._random
        if random.random() < 0.4:
            return value
        value = random.choice(value.split("|"))
        wildcard = r"\[.*?\][*+]?|\.?\*|\.\+?|:\w+|\{\w+\}"
        value = re.sub(wildcard, lambda _: random.choice(_FILLINGS), value)
        value = re.sub(r"[\^$()?\\]", "", value)
        return random.choice([value] * 4 + [value + "b", value + "/", "x" + value, value[:-1]])

    def _struct(self, asked):
        random = self._random
        people = [asked["sub"], asked["sub"], "ann", "7"]
        return SimpleNamespace(
            Name=asked["obj"],
            Owner=random.choice(people),
            Creator=random.choice(people),
            Domain=random.choice(DOMAINS),
            Level=random.randint(0, 3),
            Locked=random.random() < 0.3,
        )


def import_what_can_be(run, model, policy, lines, *options):
    """Leaves out the lines that are refused for their patterns. Gives the result and the rest."""
    while True:
        policy.write_text("".join(f"{line}\n" for line in lines))
        result = run("import", "casbin", model, policy, *options)
        numbers = re.findall(
            rf"(?m)^{re.escape(str(policy))}:(\d+):1: error\[patterns", result.stderr
        )
        if not numbers:
            return result, lines
        lines = [line for number, line in enumerate(lines, 1) if str(number) not in numbers]


def printed_call(text):
    """The imported policy, asked by the call that its heading gives."""
    call = compile(re.search(r"(?m)^# enforce.* becomes (.*)", text)[1], "the heading", "eval")
    check = Policy.parse(text).check
    return lambda asked: eval(call, {"check": check}, asked)


def decisions(model, policy, text, requests):
    """Each request with pycasbin's decision and ours, unless an expression makes pycasbin fail."""
    enforcer, ours = casbin.Enforcer(str(model), str(policy)), printed_call(text)
    found = []
    for asked in requests:
        with suppress(re.error):
            found.append((asked, enforcer.enforce(*asked.values()), ours(asked)))
    return found
