"""Manifests are read as `kubectl apply` reads them, and rejected as the API server rejects them.

The expected results are those of kubectl and kube-apiserver 1.34.
"""

import json

import pytest

from support.kubernetes import VERSION, named

RULE = '{verbs: [get], apiGroups: [""], resources: [pods]}'
SUBJECT = "{kind: User, name: ann}"
ROLE = f"{{apiVersion: {VERSION}, kind: ClusterRole, metadata: {{name: r}}, rules: [{RULE}]}}"
BINDING = f"""\
apiVersion: {VERSION}
kind: ClusterRoleBinding
metadata: {{name: b}}
subjects: [{SUBJECT}]
roleRef: {{kind: ClusterRole, name: r}}
"""
TEXT = f"{BINDING}---\n{ROLE}\n"


@pytest.fixture
def readers(write, imported):
    """Import the text, and return the users who can get pods, and what the import said."""

    def read(text):
        policy, said = imported("kubernetes", write(text.encode(), "all.yaml"))
        return policy.who_can("get", "core/pods"), said

    return read


@pytest.mark.parametrize(
    ("verbs", "users"),
    [
        ("<<: {verbs: [get]}, <<: {verbs: [list]}", set()),
        ("<<: {verbs: [list]}, <<: {verbs: [get]}", {"ann"}),
        ("<<: [{verbs: [list]}, {verbs: [get]}]", set()),
        ("<<: {verbs: [list]}, verbs: [get], <<: {resourceNames: []}", {"ann"}),
        ("<<: {<<: {verbs: [get]}, <<: {verbs: [list]}}", set()),
        ("verbs: &a [&a list], resourceNames: [*a]", set()),
    ],
)
def test_merges_and_anchors(verbs, users, readers):
    assert readers(TEXT.replace("verbs: [get]", verbs))[0] == users


@pytest.mark.parametrize("name", ["y", "N", "on", "1e3", "0o17", "08", "0X1F", "-.5", "1__"])
def test_scalars_that_are_not_text(name, write, refused):
    message = refused("import", "kubernetes", write(TEXT.replace("ann", name), "all.yaml"))
    assert "name must be text" in message


@pytest.mark.parametrize(
    ("written", "name"),
    [
        *((each, each) for each in ("1:30", "tRue", "1e999", "0x", "<<", "2001-01-01")),
        ('"y"', "y"),
        ("! 12", "12"),
        ("!own on", "on"),
        ("!!binary Ym8=", "bo"),
    ],
)
def test_scalars_that_are_text(written, name, readers):
    assert readers(TEXT.replace("name: ann", f"name: {written} "))[0] == {name}


def test_a_json_string_keeps_what_yaml_takes_for_a_line_end(readers):
    subjects = [{"kind": "User", "name": "a\x85b"}]
    reference = {"kind": "ClusterRole", "name": "r"}
    rule = {"verbs": ["get"], "apiGroups": [""], "resources": ["pods"]}
    objects = [
        named("ClusterRole", "r", rules=[rule]),
        named("ClusterRoleBinding", "b", subjects=subjects, roleRef=reference),
    ]
    assert readers(json.dumps(objects, ensure_ascii=False))[0] == {"a\x85b"}


def expression(key, operator="Exists"):
    return f'matchExpressions: [{{key: "{key}", operator: {operator}}}]'


@pytest.mark.parametrize(
    ("labels", "selector", "is_selected"),
    [
        ("x: null", expression("x"), False),
        ("x: null", 'matchLabels: {x: ""}', False),
        ("x: null", expression("x", "DoesNotExist"), True),
        ("z: a", "matchLabels: {x: null}", True),
        ('x: ""', expression("x"), True),
        ("on: a", expression("on"), False),
        ("on: a", "matchLabels: {y: a}", True),
        ("n: a", expression("false"), True),
        ("010: a", expression("8"), True),
        ("1.50: a", expression("1.5"), True),
    ],
)
def test_labels(labels, selector, is_selected, readers):
    whole = ROLE.replace(f"rules: [{RULE}]", "aggregationRule: {clusterRoleSelectors: [{%s}]}")
    part = ROLE.replace("name: r", f"name: part, labels: {{{labels}}}")
    users, said = readers(f"{BINDING}---\n{whole % selector}\n---\n{part}\n")
    assert users == ({"ann"} if is_selected else set())
    assert ("warning[null-label]" in said) == ("null" in labels + selector)


def listed(*items, kind="List"):
    return f"{{apiVersion: v1, kind: {kind}, items: [{', '.join(items)}]}}"


@pytest.mark.parametrize(
    ("document", "users"),
    [
        pytest.param(listed(ROLE, kind="ConfigMap"), {"ann"}, id="other-kind"),
        pytest.param(ROLE.replace("rules:", "items: [], rules:"), set(), id="empty"),
        pytest.param(ROLE.replace("rules:", "items: null, rules:"), set(), id="null"),
        pytest.param(listed(listed(ROLE)), set(), id="nested"),
        pytest.param(listed(ROLE, listed()), set(), id="beside-nested"),
        pytest.param(listed(ROLE, "null"), set(), id="beside-null"),
        pytest.param(listed(ROLE).replace("apiVersion: v1, ", ""), {"ann"}, id="no-version"),
    ],
)
def test_any_object_with_items_is_a_list(document, users, readers):
    found, said = readers(f"{BINDING}---\n{document}\n")
    assert (found, "warning[items]" in said) == (users, True)


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        (RULE, f"{RULE}, {{verbs: [get]}}", "a rule has no apiGroups"),
        (RULE, f"{RULE}, {{verbs: [get], apiGroups: [a]}}", "a rule has no resources"),
        (RULE, f"{RULE}, null", "a rule has no verbs"),
        (SUBJECT, f"{SUBJECT}, {{kind: Group, name: g, apiGroup: v1}}", "the wrong apiGroup"),
        (SUBJECT, f"{SUBJECT}, {{kind: ServiceAccount, name: s}}", "has no namespace"),
        (SUBJECT, f"{SUBJECT}, {{kind: ServiceAccount, name: S, namespace: a}}", 'called "S"'),
        (SUBJECT, f"{SUBJECT}, {{kind: User, name: bo, namespace: 1}}", "must be text"),
        (SUBJECT, f"{SUBJECT}, {{kind: User, name: bo, team: a}}", 'no field "team"'),
        ("ClusterRole, name: r", "ClusterRole, name: r, namespace: a", 'no field "namespace"'),
        ("rules:", "status: {}, rules:", 'no field "status"'),
        ("rules:", "aggregationRule: {}, rules:", "needs a selector"),
        ("rules:", "aggregationRule: {clusterRoleSelectors: [{matchLabels: {a: -}}]}, rules:", "-"),
        ("v1\nkind", "v1beta1\nkind", "1.22 removed"),
        ("v1, kind", "v1beta1, kind", "1.22 removed"),
        ("name: b", "name: 50%", 'called "50%"'),
        ("name: b", "name: ..", 'called ".."'),
        ("name: b", "name: b, labels: {a b: c}", 'called "a b"'),
        ("name: b", "name: b, labels: {a: 1.0+b}", 'the value "1.0+b"'),
        ("name: b", f"name: b, labels: {{a: {'b' * 64}}}", "cannot have the value"),
        ("name: b", "name: b, labels: {a: y}", "must be text"),
        ("name: b", "name: b, annotations: {a: true}", "must be text"),
        ("name: b", "name: b, annotations: {a/b/c: d}", 'called "a/b/c"'),
        ("name: b", "name: b, finalizers: [mine]", 'called "mine"'),
        ("name: b", "name: b, ownerReferences: [{name: a}]", "an owner needs"),
        ("name: b", "name: b, resourceVersion: 5", "wrong type"),
        pytest.param("name: b", f"name: b, annotations: {{a: {'b' * 2**18}}}", "KiB", id="large"),
    ],
)
def test_one_mistake_costs_the_whole_object(old, new, cause, readers):
    users, said = readers(TEXT.replace(old, new))
    (reason,) = (line for line in said.splitlines() if "which Kubernetes rejects" in line)
    assert (users, cause in reason.partition("rejects")[2]) == (set(), True)


def test_a_role_with_a_url_or_in_an_impossible_namespace_is_left_out(write, imported):
    for namespace, more in (("a", ", {verbs: [get], nonResourceURLs: [/a]}"), ("A_b", "")):
        role = ROLE.replace("ClusterRole", "Role").replace(RULE, RULE + more)
        policy, said = imported("kubernetes", write(role, "role.yaml"), "-n", namespace)
        assert (list(policy.grants()), f"left out Role {namespace}/r" in said) == ([], True)


def test_a_dump_of_an_old_cluster_counts_with_a_warning(readers):
    users, said = readers(TEXT.replace("/v1", "/v1beta1").replace("{name:", "{uid: a1, name:"))
    assert (users, said.count("warning[old-version]")) == ({"ann"}, 2)


def test_a_rejected_object_does_not_clash_with_an_accepted_one(readers):
    assert readers(f"{TEXT}---\n{ROLE.replace('[get]', '[]')}")[0] == {"ann"}


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("name: b", "name: b, labels: {a: -, a: b, c: null, example.com/D_e: ''}"),
        ("name: b", "name: b, annotations: {Example.com/a: '{{ b }}'}, finalizers: [a.b/c]"),
        ("name: b", "name: 'A b:c', namespace: A_b, creationTimestamp: null"),
        ("rules:", "status: null, rules:"),
        (ROLE, listed(ROLE.replace("rules:", "items: null, rules:"))),
        (
            ROLE,
            f"{ROLE}\n--- # a custom resource\n{{apiVersion: a.b/v1, kind: C, items: {{d: e}}}}",
        ),
        # A dump shows what its cluster has.
        ("name: b", "name: b, uid: a1, clusterName: old"),
        (ROLE, listed(listed(ROLE.replace("name: r", "name: r, uid: a1")))),
    ],
)
def test_what_is_odd_but_counts(old, new, readers):
    assert readers(TEXT.replace(old, new))[0] == {"ann"}


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        pytest.param(TEXT.replace("\n", "\r"), "line 6 has no line feed before ---", id="cr"),
        pytest.param(TEXT.replace("\n---\n", "\n#\x85---\x85"), "no line feed", id="nel"),
        pytest.param(TEXT.replace("---\n", "--- "), "line 6 has more than a comment", id="inline"),
        pytest.param(f"%YAML 1.1\n---\n{TEXT}", "line 1 has a directive", id="directive"),
        pytest.param(
            TEXT.replace("name: r}\n", "name: &r r}\n").replace("name: r}", "name: *r}"),
            "unknown or unfinished anchor",
            id="anchor-of-another-document",
        ),
        pytest.param(TEXT.replace("verbs", "<<: null, verbs"), "must be a mapping", id="merge"),
    ],
)
def test_yaml_that_kubectl_does_not_read(text, cause, write, refused):
    assert cause in refused("import", "kubernetes", write(text.encode(), "all.yaml"))


def test_yaml_for_other_tools_need_not_suit_kubectl(write, imported):
    other = write("%YAML 1.1\n--- !own\na: b\n", "other.yaml")
    policy, _ = imported("kubernetes", write(TEXT, "all.yaml"), other)
    assert policy.check("ann", "get", "core/pods")
