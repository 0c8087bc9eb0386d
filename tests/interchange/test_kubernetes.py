"""RBAC_SEEDS=20 tries twenty times as many clusters."""

import json
import os
from random import Random

import pytest
import yaml

from rbac_logic import Policy
from support import kubernetes
from support.kubernetes import VERSION, named
from support.paths import EXAMPLES

MANIFESTS = EXAMPLES / "kubernetes" / "manifests"
ESCALATION = EXAMPLES / "kubernetes" / "escalation.rbac"
TEXT = f"""\
apiVersion: {VERSION}
kind: Role
metadata:
  name: r
  namespace: shop
rules:
  - verbs: [get]
    apiGroups: [""]
    resources: [pods]
---
apiVersion: {VERSION}
kind: RoleBinding
metadata:
  name: b
  namespace: shop
subjects:
  - kind: User
    name: "ann 😀"
roleRef: {{kind: Role, name: r}}
"""
ROLE, BINDING = yaml.safe_load_all(TEXT)


def statements(text):
    return [line for line in text.splitlines() if not line.startswith("#")]


def bound(rules, subject="ann", kind="User"):
    """A ClusterRole with these rules, and its binding."""
    subjects, reference = [{"kind": kind, "name": subject}], {"kind": "ClusterRole", "name": "r"}
    binding = named("ClusterRoleBinding", "b", subjects=subjects, roleRef=reference)
    return json.dumps([named("ClusterRole", "r", rules=rules), binding])


@pytest.mark.parametrize("batch", range(3 * int(os.environ.get("RBAC_SEEDS", "1"))))
def test_decisions_equal_the_models(batch, write, imported):
    outcomes = []
    for seed in range(10 * batch, 10 * batch + 10):
        random = Random(seed)
        objects = kubernetes.random_objects(random)
        text = json.dumps(objects) if seed % 3 else yaml.safe_dump_all(objects)
        policy, _ = imported("kubernetes", write(text, "all.yaml"))
        for _ in range(150):
            request = kubernetes.random_request(random, objects)
            outcomes.append(kubernetes.allows(objects, request))
            assert kubernetes.check(policy, request) == outcomes[-1], (seed, request)
    assert 100 < sum(outcomes) < 1400


@pytest.mark.parametrize(
    "text",
    [
        yaml.safe_dump({"apiVersion": "v1", "kind": "List", "items": [ROLE, BINDING]}),
        json.dumps({"kind": "List", "items": [BINDING, ROLE]}, indent="\t"),
        f"{json.dumps(ROLE, indent=2)}\n{json.dumps(BINDING)}\n",
        yaml.safe_dump_all(
            {
                "apiVersion": VERSION,
                "kind": f"{each['kind']}List",
                "items": [{**each, "kind": None}],
            }
            for each in (ROLE, BINDING)
        ),
        f"---\n# nothing\n---\n{TEXT}---\n{TEXT}".replace("\n", "\r\n"),
        TEXT.encode("utf-16"),
        TEXT.replace("/v1", "/v1beta1")
        .replace("metadata:", "metadata:\n  uid: a1")
        .replace('[""]', "\n      -"),
        TEXT.replace("- verbs: [get]", "- <<: [&v {verbs: [get]}, *v, {verbs: [list]}]"),
        TEXT.replace(
            "  name: r\n", "  name: r\n  annotations: {a: !!python/name:os.x '{{ b }}'}\n"
        ),
    ],
    ids="list json stream typed-lists twice utf-16 old-dump merges annotations".split(),  # noqa: SIM905
)
def test_ways_to_write_the_same_objects(text, run, write):
    expected = run("import", "kubernetes", "-", input=TEXT).stdout
    assert 'assign "ann 😀" to shop/r in shop' in expected
    result = run("import", "kubernetes", write(text, "all.yaml"))
    assert statements(result.stdout) == statements(expected), result.stderr


def test_a_folder(run, write, tmp_path, refused):
    role, binding = TEXT.split("---\n")
    write(role, "in/a/role.YML")
    write(f"{binding}---\nkind: Role\napiVersion: iam.example/v1\n---\nreplicas: 2", "in/b\n.yaml")
    write("[", "in/.git/x.yaml")
    write("[", "in/notes.txt")
    (tmp_path / "in/a/loop").symlink_to(tmp_path / "in")
    result = run("import", "kubernetes", tmp_path / "in")
    assert f"# Role shop/r, from {tmp_path}/in/a/role.YML:1\nrole shop/r\n" in result.stdout
    assert "passed over 2 objects: 1 Role.iam.example, 1 without a kind" in result.stderr
    assert f"other endings: {tmp_path}/in/.git, {tmp_path}/in/notes.txt\n" in result.stderr
    assert run("fmt", "--check", write(result.stdout)).exit_code == 0
    target = tmp_path / "in/a/role.YML"
    assert "is an input" in refused("import", "kubernetes", tmp_path / "in", "-o", target)
    assert "no Kubernetes objects" in refused("import", "kubernetes", write("", "empty.yaml"))


def test_the_namespace_of_objects_that_name_none(write, imported, refused):
    path = write(TEXT.replace("  namespace: shop\n", "", 1), "all.yaml")
    assert "add --namespace" in refused("import", "kubernetes", path)
    policy, _ = imported("kubernetes", path, "--namespace", "shop")
    assert policy.where_can("ann 😀", "get", "core/pods") == {"shop"}
    policy, said = imported("kubernetes", path, "--namespace", "other")
    assert policy.where_can("ann 😀", "get", "core/pods") == set()
    assert "all.yaml:10:1: warning[missing-role]: RoleBinding shop/b gives nothing" in said


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("name: r\n", "name: {{ .Release.Name }}\n", "Helm template: line 4"),
        ("name: r\n", 'name: {{ include "x" . }}-r\n', "Helm template: line 4"),
        ("name: r\n", 'name: "r-{{ .Values.x }}"\n', "Helm template: line 4"),
        ("rules:", "{{- if .Values.rbac }}\nrules:", "Helm template: line 6"),
        ("[get]", "[*]", 'needs quotes: "*"'),
        ("[get]", "get", ":7:12: error[manifest]: verbs must be a list"),
        ("name: r\n", "name: 007\n", "put it in quotes"),
        ("name: r\n", "name: a/b\n", "cannot have a slash"),
        ("name: r\n", "generateName: r\n", "no metadata.name"),
        ('[""]', "[core]", ":7:5: error[core]"),
        ("[pods]", "[pods]\n    resourceName: [x]", "did you mean resourceNames?"),
        ("[pods]", "[pods]\n    nonResourceURLs: [/a]", "cannot have both"),
        ("[pods]", "[pods]\n    <<: {verbs: [list]}", "<< must come before"),
        ("---\n", "", 'has the field "apiVersion" twice'),
        ("---\n", f"---\n{TEXT.replace('get', 'list')}---\n", "defined twice, differently"),
        ("kind: Role\n", "kind: role\n", 'cannot read the kind "role"'),
        ("kind: Role\n", "", "cannot read the kind"),
        ("/v1", "/v1alpha1", "v1alpha1"),
        ("kind: User", "kind: user", "must name a User"),
        ("kind: RoleBinding", "kind: ClusterRoleBinding", "roleRef must name a ClusterRole"),
        ("[pods]", "&a [*a]", "unknown or unfinished anchor"),
        pytest.param("[pods]", "[" * 600 + "]" * 600, "nests more than 500 deep", id="deep"),
    ],
)
def test_what_is_refused(old, new, cause, write, refused):
    message = refused("import", "kubernetes", write(TEXT.replace(old, new, 1), "chart.yaml"))
    assert "chart.yaml" in message
    assert cause in message


def test_aliases_are_capped(write, refused):
    lines = ["a0: &a0 [x, x]", *(f"a{i + 1}: &a{i + 1} [*a{i}, *a{i}]" for i in range(60))]
    message = refused("import", "kubernetes", write("\n".join(lines), "bomb.yaml"))
    assert "aliases that repeat more than 100,000 values" in message


def test_a_syntax_error_shows_no_secret(write, refused):
    text = "kind: Secret\nstringData:\n  password: hunter2: x\n"
    message = refused("import", "kubernetes", write(text, "secret.yaml"))
    assert ("line 3" in message, "hunter2" in message) == (True, False)


@pytest.mark.parametrize(
    ("old", "new", "warning"),
    [
        ('[""]', "[]", "warning[invalid]"),
        ('[""]', "[apps/v1]", "warning[no-match]"),
        ("rules:", "rule:", "warning[unknown-field]"),
    ],
)
def test_a_rule_that_gives_nothing(old, new, warning, write, imported):
    policy, said = imported("kubernetes", write(TEXT.replace(old, new), "all.yaml"))
    assert (list(policy.grants()), warning in said) == ([], True)


@pytest.mark.parametrize(
    ("old", "new", "warning"),
    [
        ("- kind: User", "- apiGroup: v1\n    kind: User", "the wrong apiGroup"),
        ("b\n  namespace", "b\n  namepsace", "did you mean namespace?"),
    ],
)
def test_a_binding_that_gives_nothing(old, new, warning, write, imported):
    path = write(TEXT.replace(old, new), "all.yaml")
    policy, said = imported("kubernetes", path, "--namespace", "other")
    assert (list(policy.assignments()), warning in said) == ([], True)


def test_a_role_binding_gives_no_url(write, imported):
    selectors = {"clusterRoleSelectors": [{"matchLabels": {"x": "y"}}]}
    rules = [{"verbs": ["get"], "nonResourceURLs": ["/a", ""]}]
    objects = [
        named("ClusterRole", "whole", aggregationRule=selectors),
        named("ClusterRole", "part", labels={"x": "y"}, rules=rules),
        {**BINDING, "roleRef": {"kind": "ClusterRole", "name": "whole"}},
    ]
    policy, said = imported("kubernetes", write(json.dumps(objects), "dump.json"))
    assert not policy.check("ann 😀", "get", "/a")
    assert "give none of their role's URLs: shop/b" in said and 'left out the URL ""' in said


def aggregating(name, own, selected=""):
    """Return a ClusterRole with a rule for each letter of `own`, that selects roles by name."""
    rules = [{"verbs": [verb], "nonResourceURLs": ["/a"]} for verb in own]
    selectors = [{"matchLabels": {"is": other}} for other in selected]
    aggregation = {"aggregationRule": {"clusterRoleSelectors": selectors}} if selected else {}
    return named("ClusterRole", name, labels={"is": name}, rules=rules, **aggregation)


@pytest.mark.parametrize(
    ("roles", "verbs", "warning"),
    [
        pytest.param([("a", "x", "b"), ("b", "x")], ["x", "x"], None, id="dump"),
        pytest.param([("a", "x", "b"), ("b", "z")], ["z", "z"], "left out 1 rule", id="replaced"),
        pytest.param([("a", "x", "b")], ["x"], "kept 1 rule", id="selects-nothing"),
        pytest.param([("a", "x", "a")], ["x"], "kept 1 rule", id="selects-itself"),
        pytest.param([("a", "x", "b"), ("b", "")], ["x", ""], "kept 1 rule", id="selects-empty"),
        pytest.param([("a", "x", "b"), ("b", "z", "c")], ["z", "z"], "left out", id="passed-on"),
        pytest.param([("a", "x", "b"), ("b", "", "a")], ["x", "x"], None, id="cycle"),
        pytest.param(
            [("a", "xz", "bc"), ("b", "zx", "a"), ("c", "z"), ("d", "", "a")],
            ["xz", "xz", "z", "xz"],
            None,
            id="dump-of-cycle",
        ),
        pytest.param([("a", "x", "b"), ("b", "z", "a")], ["x", "z"], "these roles", id="race"),
        pytest.param(
            [("a", "x", "bc"), ("b", "", "a"), ("c", "z")],
            ["xz", "z", "z"],
            "these roles",
            id="race-with-junior",
        ),
    ],
)
def test_the_own_rules_of_an_aggregating_role(roles, verbs, warning, write, imported):
    text = json.dumps([aggregating(*role) for role in roles])
    policy, said = imported("kubernetes", write(text, "dump.json"))
    held = ["".join(sorted(verb for verb, _ in policy.role_permissions(r[0]))) for r in roles]
    assert held == verbs
    assert f"warning[aggregation]: {warning}" in said if warning else "warning" not in said


def test_more_names_than_one_condition_holds(write, imported):
    names = [f"{i:0200}" for i in range(150)]
    rule = {"verbs": ["get"], "apiGroups": [""], "resources": ["pods"], "resourceNames": names}
    policy, _ = imported("kubernetes", write(bound([rule]), "all.json"))
    asked = [{"user": "ann", "verb": "get", "resource": "pods", "name": n} for n in [*names, ""]]
    assert [kubernetes.check(policy, each) for each in asked] == [True] * 150 + [False]


@pytest.mark.parametrize(
    ("verbs", "group", "resources", "findings"),
    [
        (["get"], "", ["pods", "nodes", "configmaps"], set()),
        (["list"], "", ["secrets"], {"reads_secrets"}),
        (["create"], "", ["pods"], {"runs_pods"}),
        (["get"], "*", ["*/proxy"], {"proxies_to_nodes"}),
        (["impersonate"], "", ["users"], {"impersonates"}),
        (["escalate"], "*", ["roles"], {"escalates"}),
        (["bind", "patch"], "*", ["clusterroles", "rolebindings"], {"binds", "binds_any_role"}),
    ],
)
def test_escalation(verbs, group, resources, findings, run, write):
    rules = [{"verbs": verbs, "apiGroups": [group], "resources": resources}]
    path = write(run("import", "kubernetes", "-", input=bound(rules)).stdout)
    found = json.loads(run("validate", path, "--with", ESCALATION, "--json").stdout)["violations"]
    assert {(each["name"], each["subject"]) for each in found} == {(f, "ann") for f in findings}


IN_A_NAMESPACE = {"reads_secrets", "runs_pods", "enters_pods", "impersonates", "makes_tokens"}
IN_A_NAMESPACE |= {"binds", "escalates", "binds_any_role", "widens_own_role"}
CLUSTER_WIDE = {"proxies_to_nodes", "makes_volumes", "sets_webhooks", "issues_own_certificate"}


@pytest.mark.parametrize(
    ("role", "binding", "resources", "findings"),
    [
        ("ClusterRole", "ClusterRoleBinding", ["*"], IN_A_NAMESPACE | CLUSTER_WIDE),
        ("ClusterRole", "RoleBinding", ["*"], IN_A_NAMESPACE),
        ("Role", "RoleBinding", ["*"], IN_A_NAMESPACE),
        ("Role", "RoleBinding", ["users", "groups"], set()),
        ("Role", "RoleBinding", ["clusterroles", "clusterrolebindings"], {"binds"}),
        ("Role", "RoleBinding", ["clusterroles", "rolebindings"], {"binds", "binds_any_role"}),
    ],
)
def test_a_role_binding_gives_no_power_over_the_cluster(role, binding, resources, findings, run):
    rules = [{"verbs": ["*"], "apiGroups": ["*"], "resources": resources}]
    objects = [
        named(role, "r", "shop", rules=rules),
        {**BINDING, "kind": binding, "roleRef": {"kind": role, "name": "r"}},
    ]
    text = run("import", "kubernetes", "-", input=json.dumps(objects)).stdout
    policy = Policy.parse(text + ESCALATION.read_text(), strict=False)
    assert {each.name for each in policy.violations()} == findings


def test_a_group_is_never_passed_as_clean_for_having_no_known_member(run):
    rules = [{"verbs": ["get"], "apiGroups": [""], "resources": ["secrets"]}]
    for options, finding in (
        ([], ("group_not_examined", "devs")),
        (["--stand-ins"], ("reads_secrets", "someone in devs")),
    ):
        text = run(
            "import", "kubernetes", "-", *options, input=bound(rules, "devs", "Group")
        ).stdout
        policy = Policy.parse(text + ESCALATION.read_text(), strict=False)
        assert [(each.name, each.subject) for each in policy.violations()] == [finding]


def test_a_report_with_more_files(run, write, refused, tmp_path):
    path = write(run("import", "kubernetes", MANIFESTS, "-n", "shop", "--stand-ins").stdout)
    book = write(ESCALATION.read_text(), "book.html")
    result = run("report", path, "--with", book, "-o", tmp_path / "r.html", "--json")
    assert json.loads(result.stdout)["violations"] == 2
    assert "is an input" in refused("report", path, "--with", book, "-o", book)
    assert "adds to a file" in refused("validate", "sqlite:///x.db", "--with", book)
