"""The objects of rbac.authorization.k8s.io, and service accounts."""

from collections import Counter
from dataclasses import dataclass, field
from typing import NamedTuple

from ..._diagnostics import Span
from ..._names import listing, printable, quoted
from ...errors import PolicyError
from ..translation import Translation
from .documents import Node
from .fields import Fields, malformed

_GROUP = "rbac.authorization.k8s.io"
_VERSIONS = ("v1", "v1beta1")
_COMMON = ("apiVersion", "kind", "metadata")
_FIELDS = {
    "Role": (*_COMMON, "rules"),
    "ClusterRole": (*_COMMON, "rules", "aggregationRule"),
    "RoleBinding": (*_COMMON, "subjects", "roleRef"),
    "ClusterRoleBinding": (*_COMMON, "subjects", "roleRef"),
}
_RULE_FIELDS = ("verbs", "apiGroups", "resources", "resourceNames", "nonResourceURLs")
_METADATA = (
    *("name", "namespace", "labels", "annotations", "generateName", "uid", "resourceVersion"),
    *("generation", "creationTimestamp", "deletionTimestamp", "deletionGracePeriodSeconds"),
    *("ownerReferences", "finalizers", "managedFields", "selfLink", "clusterName"),
)
_OPERATORS = ("In", "NotIn", "Exists", "DoesNotExist")
# Kinds of other API groups that change who can do what.
_NOT_HARMLESS = {
    "kustomize.config.k8s.io": "it is not applied; import what `kubectl kustomize` prints",
    "authorization.openshift.io": f"export it as {_GROUP} to have it counted",
}


class Key(NamedTuple):
    namespace: str  # "" for a cluster's own
    name: str

    def __str__(self) -> str:
        return f"{self.namespace}/{self.name}" if self.namespace else self.name


@dataclass(frozen=True)
class Rule:
    verbs: tuple[str, ...]
    groups: tuple[str, ...]
    resources: tuple[str, ...]
    names: tuple[str, ...]
    urls: tuple[str, ...]
    span: Span = field(compare=False)


class Requirement(NamedTuple):
    label: str
    operator: str
    values: tuple[str, ...]


@dataclass
class Role:
    rules: list[Rule]
    labels: dict[str, str]
    selectors: list[list[Requirement]] | None  # if it aggregates
    span: Span = field(compare=False)


class Subject(NamedTuple):
    kind: str  # "user" or "group"
    name: str


@dataclass
class Binding:
    role: Key
    subjects: list[Subject]
    span: Span = field(compare=False)


def described(key: Key, noun: str) -> str:
    return printable(f"{'' if key.namespace else 'Cluster'}{noun} {key}")


def service_account(namespace: str, name: str) -> str:
    return f"system:serviceaccount:{namespace}:{name}"


class Cluster:
    def __init__(self, namespace: str | None, translation: Translation) -> None:
        self._namespace, self._translation = namespace, translation
        self.roles: dict[Key, Role] = {}
        self.bindings: dict[Key, Binding] = {}
        self.accounts: dict[Key, Span] = {}
        self.passed_over: Counter[str] = Counter()

    def read(self, document: Node) -> None:
        pending = [(document, "", "")]
        while pending:
            try:
                pending += reversed(self._read(*pending.pop()))
            except PolicyError as error:
                self._translation.take(error.diagnostics)

    def _read(self, node: Node, version: str, kind: str) -> list[tuple[Node, str, str]]:
        """Gives the items of a list, each with the version and kind that it has by default."""
        if node.kind == "seq":
            return [(item, "", "") for item in node.items]
        if node.kind != "map":
            self.passed_over.update(["without a kind"] * (node.kind != "null"))
            return []
        fields = Fields(node, "an object")
        version, kind = fields.text("apiVersion") or version, fields.text("kind") or kind
        group, _, number = version.rpartition("/")
        if kind.endswith("List") and fields.has("items"):
            item_kind = kind.removesuffix("List")
            return [(item, item_kind and version, item_kind) for item in fields.items("items")]
        if kind == "ServiceAccount" and not group:
            self.accounts.setdefault(self._key(fields, kind), node.span)
        elif kind in _FIELDS and (group, number) in [(_GROUP, each) for each in _VERSIONS]:
            self._read_rbac(fields, kind)
        elif (group == _GROUP and not kind.endswith("List")) or (kind in _FIELDS and not group):
            message = f"cannot read the kind {quoted(kind)} of apiVersion {quoted(version)}"
            raise malformed(message, node, f"{_GROUP}/v1 has {listing(_FIELDS)}")
        elif not kind and fields.has("metadata") and (fields.has("rules") or fields.has("roleRef")):
            raise malformed("this object has no kind", node)
        else:
            name = f"{kind}.{group}" if kind in _FIELDS else kind
            self.passed_over[printable(name) or "without a kind"] += 1
            if group in _NOT_HARMLESS:
                message = f"passed over a {printable(kind)}: {_NOT_HARMLESS[group]}"
                self._translation.warn("other-kind", message, node.span)
        return []

    def _read_rbac(self, fields: Fields, kind: str) -> None:
        key, span = self._key(fields, kind), fields.node.span
        self._warn_of_unknown(fields, *_FIELDS[kind])
        earlier: Role | Binding
        new: Role | Binding
        if kind.endswith("Role"):
            labels = {} if key.namespace else fields.inner("metadata").labels("labels")
            selectors = None if key.namespace else _selectors(fields)
            new = Role(list(map(_rule, fields.items("rules"))), labels, selectors, span)
            earlier = self.roles.setdefault(key, new)
        else:
            subjects = (self._subject(each, key.namespace) for each in fields.items("subjects"))
            new = Binding(self._role_of(fields, key), list(filter(None, subjects)), span)
            earlier = self.bindings.setdefault(key, new)
        if earlier != new:
            message = f"{kind} {printable(str(key))} is defined twice, differently"
            hint = f"the other is at {earlier.span.place}; give only the one that the cluster has"
            self._translation.refuse("duplicate", message, span, hint)

    def _key(self, fields: Fields, kind: str) -> Key:
        metadata = fields.inner("metadata")
        self._warn_of_unknown(metadata, *_METADATA)
        name, namespace = metadata.text("name"), ""
        if not name:
            raise malformed(f"this {kind} has no metadata.name", fields.node)
        if not kind.startswith("Cluster"):
            namespace = metadata.text("namespace") or self._namespace or ""
            if not namespace:
                hint = "add --namespace NAME, with the one that it is applied to"
                raise malformed(f"{kind} {quoted(name)} names no namespace", metadata["name"], hint)
        return self._checked(Key(namespace, name), metadata["name"])

    def _checked(self, key: Key, node: Node) -> Key:
        if "/" in key.namespace + key.name:
            raise malformed(f"a name or namespace cannot have a slash: {quoted(str(key))}", node)
        name = self._translation.name
        namespace = key.namespace and name(key.namespace, "namespace", node.span)
        return Key(namespace, name(key.name, "object", node.span))

    def _role_of(self, binding: Fields, key: Key) -> Key:
        reference = binding.inner("roleRef")
        self._warn_of_unknown(reference, "apiGroup", "kind", "name")
        kinds = ("Role", "ClusterRole") if key.namespace else ("ClusterRole",)
        kind, name = reference.text("kind"), reference.text("name")
        if kind not in kinds or not name or reference.text("apiGroup") not in ("", _GROUP):
            message = f"roleRef must name a {' or '.join(kinds)} of {_GROUP}"
            raise malformed(message, reference.node)
        return self._checked(Key(key.namespace if kind == "Role" else "", name), reference["name"])

    def _subject(self, node: Node, namespace: str) -> Subject | None:
        fields = Fields(node, "a subject")
        self._warn_of_unknown(fields, "apiGroup", "kind", "name", "namespace")
        kind, name = fields.text("kind"), fields.text("name")
        if kind not in ("User", "Group", "ServiceAccount") or not name:
            raise malformed("a subject must name a User, a Group or a ServiceAccount", node)
        if fields.text("apiGroup") not in ("", "" if kind == "ServiceAccount" else _GROUP):
            message = f"left out a {kind} with the wrong apiGroup; the API server rejects it"
            self._translation.warn("invalid", message, node.span)
            return None
        if kind == "ServiceAccount":
            if not (namespace := fields.text("namespace") or namespace):
                message = "left out a ServiceAccount with no namespace; the API server rejects it"
                self._translation.warn("invalid", message, node.span)
                return None
            name = service_account(namespace, name)
        party = "group" if kind == "Group" else "user"
        return Subject(party, self._translation.name(name, party, node.span))

    def _warn_of_unknown(self, fields: Fields, *known: str) -> None:
        for code, message, span, hint, _ in fields.unknown(known):
            self._translation.warn(code, f"{message}, so it is ignored", span, hint)


def _rule(node: Node) -> Rule:
    fields = Fields(node, "a rule").only(*_RULE_FIELDS)
    verbs, groups, resources, names, urls = map(fields.texts, _RULE_FIELDS)
    if urls and (groups or resources or names):
        raise malformed("a rule cannot have both resources and nonResourceURLs", node)
    return Rule(verbs, groups, resources, names, urls, node.span)


def _selectors(role: Fields) -> list[list[Requirement]] | None:
    if not role.has("aggregationRule"):
        return None
    listed = role.inner("aggregationRule").only("clusterRoleSelectors")
    return list(map(_selector, listed.items("clusterRoleSelectors")))


def _selector(node: Node) -> list[Requirement]:
    fields = Fields(node, "a selector").only("matchLabels", "matchExpressions")
    found = [Requirement(label, "In", (v,)) for label, v in fields.labels("matchLabels").items()]
    for item in fields.items("matchExpressions"):
        each = Fields(item, "an expression").only("key", "operator", "values")
        label, operator, values = each.text("key"), each.text("operator"), each.texts("values")
        if not label or operator not in _OPERATORS or bool(values) != operator.endswith("In"):
            message = (
                "an expression has a key, and In or NotIn with values, or Exists or DoesNotExist"
            )
            raise malformed(message, item)
        found.append(Requirement(label, operator, values))
    return found
