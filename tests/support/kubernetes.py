"""A small model of Kubernetes' RBAC authorizer, and random objects and requests for it."""

VERSION = "rbac.authorization.k8s.io/v1"
NAMESPACES = ["a", "b"]
USERS = ["ann", "*", "group", "system:anonymous", "system:serviceaccount:a:bot"]
GROUPS = ["ann", "system:authenticated", "system:unauthenticated", "system:serviceaccounts"]
GROUPS += ["system:serviceaccounts:a"]
VERBS = ["get", "bind", "*", "g*"]
API_GROUPS = ["", "apps", "*", "*.io"]
RESOURCES = ["pods", "pods/log", "*", "*/log", "pods/*", "*/*", "log", "{x}", "apps"]
NAMES = ["x", "*", "", 'a "b"/*']
URLS = ["*", "**", "/", "/a", "/a/*", "/a*", "/a/**", "/*/b", "/{x}", "apps/*", "core/pods"]


def check(policy, request):
    """The call that stands for a request."""
    obj = request.get("path") or "/".join(
        filter(
            None,
            [request.get("apiGroup") or "core", request["resource"], request.get("subresource")],
        )
    )
    return policy.check(
        request["user"],
        request["verb"],
        obj,
        scope=request.get("namespace") or None,
        groups=request.get("groups", []),
        attributes={"resource": {"name": request.get("name", "")}},
    )


def named(kind, name, namespace=None, labels=None, **fields):
    metadata = {"name": name, "namespace": namespace, "labels": labels}
    return {"apiVersion": VERSION, "kind": kind, "metadata": metadata, **fields}


def user_name(subject, namespace):
    if subject["kind"] != "ServiceAccount":
        return subject["name"]
    return f"system:serviceaccount:{subject.get('namespace', namespace)}:{subject['name']}"


def added_groups(user):
    if user == "system:anonymous":
        return ["system:unauthenticated"]
    parts = user.split(":")
    own = ["system:serviceaccounts", f"system:serviceaccounts:{parts[2]}"] if parts[3:] else []
    return ["system:authenticated", *own]


def is_accepted(obj):
    """Return whether the API server takes the object, given the mistakes that are generated."""
    return all(rule["verbs"] for rule in obj.get("rules", [])) and not any(
        "apiGroup" in subject for subject in obj.get("subjects", [])
    )


def allows(objects, request):
    objects = list(filter(is_accepted, objects))
    groups = request["groups"] + added_groups(request["user"])
    for binding in (each for each in objects if "roleRef" in each):
        namespace, reference = binding["metadata"]["namespace"], binding["roleRef"]
        if namespace in (None, request.get("namespace")) and any(
            each["name"] in groups
            if each["kind"] == "Group"
            else user_name(each, namespace) == request["user"]
            for each in binding["subjects"]
        ):
            wanted = reference["name"], namespace if reference["kind"] == "Role" else None
            for role in objects:
                found = role["metadata"]["name"], role["metadata"]["namespace"]
                is_it = role["kind"] == reference["kind"] and found == wanted
                if is_it and any(matches(rule, request) for rule in rules_of(role, objects)):
                    return True
    return False


def rules_of(role, objects, seen=()):
    aggregated = [
        rule
        for other in selected_by(role, objects)
        if other not in seen
        for rule in rules_of(other, objects, (role, *seen))
    ]
    return aggregated or role["rules"]


def selected_by(role, objects):
    selectors = role.get("aggregationRule", {}).get("clusterRoleSelectors", [])
    return [
        other
        for other in objects
        if other["kind"] == "ClusterRole" and other is not role
        if any(selects(selector, other["metadata"]["labels"]) for selector in selectors)
    ]


def is_in_cycle(role, objects):
    reached = selected_by(role, objects)
    for other in reached:
        reached += [each for each in selected_by(other, objects) if each not in reached]
    return role in reached


def selects(selector, labels):
    tests = [labels.get(key) == value for key, value in selector.get("matchLabels", {}).items()]
    for each in selector.get("matchExpressions", []):
        present, listed = each["key"] in labels, labels.get(each["key"]) in each.get("values", [])
        outcomes = {
            "In": listed,
            "NotIn": not listed,
            "Exists": present,
            "DoesNotExist": not present,
        }
        tests.append(outcomes[each["operator"]])
    return all(tests)


def matches(rule, request):
    def has(field, *values):
        return any(value in rule.get(field, []) for value in values)

    if not has("verbs", "*", request["verb"]):
        return False
    if path := request.get("path"):
        urls = rule.get("nonResourceURLs", [])
        return any(
            url == path or (url[-1] == "*" and path.startswith(url.rstrip("*"))) for url in urls
        )
    resource, sub = request["resource"], request["subresource"]
    return (
        has("apiGroups", "*", request["apiGroup"])
        and has("resources", "*", *([f"{resource}/{sub}", f"*/{sub}"] if sub else [resource]))
        and (not rule.get("resourceNames") or has("resourceNames", request["name"]))
    )


def random_objects(random):
    def some(items, least=1):
        return random.sample(items, random.randint(least, 2))

    def rule(is_shared):
        if is_shared and random.random() < 0.3:
            return {"verbs": some(VERBS), "nonResourceURLs": some(URLS)}
        groups = some([*API_GROUPS, "apps/pods"])
        names = some(NAMES, 0) if random.random() < 0.4 else []
        return {
            "verbs": some(VERBS),
            "apiGroups": groups,
            "resources": some(RESOURCES),
            "resourceNames": names,
        }

    def labels():
        return {key: random.choice("12") for key in some("xz", 0)}

    def selector():
        operator = random.choice(["In", "NotIn", "Exists", "DoesNotExist"])
        values = {"values": some("12")} if "In" in operator else {}
        expression = {"key": random.choice("xz"), "operator": operator, **values}
        return {"matchLabels": labels(), "matchExpressions": [expression] * random.randint(0, 1)}

    def subject(namespace):
        kind = random.choice(["User", "Group", "ServiceAccount"])
        if kind != "ServiceAccount":
            return {"kind": kind, "name": random.choice(USERS if kind == "User" else GROUPS)}
        where = {} if namespace and random.random() < 0.5 else {"namespace": random.choice("ab")}
        return {"kind": kind, "name": "bot", **where}

    objects = []
    for namespace in (None, *NAMESPACES):
        prefix = "" if namespace else "Cluster"
        for name in ["r0", "r1", "r2", "r3"][: 2 if namespace else 4]:
            rules = [rule(not namespace) for _ in range(random.randint(1, 3))]
            objects.append(named(f"{prefix}Role", name, namespace, labels(), rules=rules))
            if not namespace and random.random() < 0.35:
                selectors = [selector() for _ in range(random.randint(1, 2))]
                objects[-1]["aggregationRule"] = {"clusterRoleSelectors": selectors}
        for name in ("r0", "b1", "b2"):
            kind = random.choice(["ClusterRole", f"{prefix}Role"])
            reference = {"kind": kind, "name": f"r{random.randint(0, 2 + (kind != 'Role'))}"}
            subjects = [subject(namespace) for _ in range(random.randint(0, 4))]
            binding = named(f"{prefix}RoleBinding", name, namespace, subjects=subjects)
            objects.append({**binding, "roleRef": reference})
    # In a real cluster, timing decides what becomes of the rules that are written in a cycle.
    for role in [each for each in objects if is_in_cycle(each, objects)]:
        role["rules"] = []
    spoilt = random.choice(objects)
    if "rules" in spoilt:
        spoilt["rules"].append({**rule(False), "verbs": []})
    else:
        spoilt["subjects"].append({"kind": "User", "name": "ann", "apiGroup": "v1"})
    return random.sample(objects, len(objects))


def random_request(random, objects):
    """A caller whom no binding names presents the groups that authentication adds."""
    user = random.choice([*USERS, "system:serviceaccount:b:bot", "new"])
    known = {
        user_name(subject, each["metadata"]["namespace"])
        for each in objects
        for subject in each.get("subjects", [])
        if subject["kind"] != "Group"
    }
    groups = ["ann"] * (random.random() < 0.3) + added_groups(user) * (user not in known)
    rule = random.choice([rule for each in objects for rule in each.get("rules", [])])

    def near(field, others):
        """Mostly what one rule has, so that requests come close to being allowed."""
        return random.choice(
            rule.get(field) if rule.get(field) and random.random() < 0.7 else others
        )

    request = {"user": user, "groups": groups, "verb": near("verbs", [*VERBS, "go"])}
    if "nonResourceURLs" in rule or random.random() < 0.1:
        path = near("nonResourceURLs", ["/", "/a", "/a/", "/a/b/c", "/ab", "/*/b", "/x/b"])
        return {**request, "path": "/" + path.removeprefix("/")}
    resource, _, sub = near("resources", [*RESOURCES, "pods/pods"]).partition("/")
    group, _, stray = near("apiGroups", [*API_GROUPS, "x.io"]).partition("/")
    return {
        **request,
        "namespace": random.choice([*NAMESPACES, *NAMESPACES, "", "other"]),
        "apiGroup": group,
        "resource": stray or random.choice([resource, resource.replace("*", "pods")]),
        "subresource": resource if stray else sub,
        "name": near("resourceNames", [*NAMES, "y"]),
    }
