"""The objects of rbac.authorization.k8s.io, and service accounts."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

from ..._diagnostics import Diagnostic, Span
from ..._names import listing, printable, quoted
from ...errors import PolicyError
from ..translation import Translation
from .documents import Node
from .fields import Fields, malformed
from .lists import Item, is_list, unpack
from .validation import GROUP, rejections

_VERSIONS = ("v1", "v1beta1")
_COMMON = ("apiVersion", "kind", "metadata")
_FIELDS = {
    "Role": (*_COMMON, "rules"),
    "ClusterRole": (*_COMMON, "rules", "aggregationRule"),
    "RoleBinding": (*_COMMON, "subjects", "roleRef"),
    "ClusterRoleBinding": (*_COMMON, "subjects", "roleRef"),
}
_RULE_FIELDS = ("verbs", "apiGroups", "resources", "resourceNames", "nonResourceURLs")
_ROLE_REF_FIELDS = ("apiGroup", "kind", "name")
_SUBJECT_FIELDS = (*_ROLE_REF_FIELDS, "namespace")
_METADATA = (
    *("name", "namespace", "labels", "annotations", "generateName", "uid", "resourceVersion"),
    *("generation", "creationTimestamp", "deletionTimestamp", "deletionGracePeriodSeconds"),
    *("ownerReferences", "finalizers", "managedFields", "selfLink"),
)
_OPERATORS = ("In", "NotIn", "Exists", "DoesNotExist")
_IF_UNVALIDATED = "--validate=false would create the object; remove the field to have it counted"
# Kinds of other API groups that change who can do what.
_NOT_HARMLESS = {
    "kustomize.config.k8s.io": "it is not applied; import what `kubectl kustomize` prints",
    "authorization.openshift.io": f"export it as {GROUP} to have it counted",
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
        self.users: set[str] = set()  # whom any binding names, even a rejected one
        self.passed_over: Counter[str] = Counter()

    def read(self, document: Node) -> None:
        pending = [Item(document)]
        while pending:
            try:
                pending += reversed(self._read(pending.pop()))
            except PolicyError as error:
                self._translation.take(error.diagnostics)

    def _read(self, item: Item) -> list[Item]:
        """Read an object, or return the items of a list."""
        node = item.node
        if node.kind == "seq":
            return [Item(each, obstacle=item.obstacle) for each in node.items]
        if node.kind != "map":
            self.passed_over.update(["without a kind"] * (node.kind != "null"))
            return []
        fields = Fields(node, "an object")
        version, kind = fields.text("apiVersion") or item.version, fields.text("kind") or item.kind
        item = item._replace(version=version, kind=kind)
        group, _, number = version.rpartition("/")
        if is_list(item, fields):
            return unpack(item, fields, self._translation)
        if kind == "ServiceAccount" and not group:
            for unknown in fields.inner("metadata").unknown(_METADATA).values():
                self._warn_of_ignored(unknown)
            self.accounts.setdefault(self._key(fields, kind), node.span)
        elif kind in _FIELDS and (group, number) in [(GROUP, each) for each in _VERSIONS]:
            self._read_rbac(item, fields)
        elif (group == GROUP and not kind.endswith("List")) or (kind in _FIELDS and not group):
            message = f"cannot read the kind {quoted(kind)} of apiVersion {quoted(version)}"
            raise malformed(message, node, f"{GROUP}/v1 has {listing(_FIELDS)}")
        elif not kind and fields.has("metadata") and (fields.has("rules") or fields.has("roleRef")):
            raise malformed("this object has no kind", node)
        else:
            name = f"{kind}.{group}" if kind in _FIELDS else kind
            self.passed_over[printable(name) or "without a kind"] += 1
            if group in _NOT_HARMLESS:
                message = f"passed over a {printable(kind)}: {_NOT_HARMLESS[group]}"
                self._translation.warn("other-kind", message, node.span)
        return []

    def _read_rbac(self, item: Item, fields: Fields) -> None:
        kind, span = item.kind, item.node.span
        key = self._key(fields, kind)
        new = self._role(fields, key) if kind.endswith("Role") else self._binding(fields, key)
        if reasons := self._rejections(item, fields, key):
            left_out = f"left out {kind} {printable(str(key))}, which Kubernetes rejects"
            for code, reason, place, hint, _ in reasons:
                self._translation.warn(code, f"{left_out}: {reason}", place, hint)
            return
        earlier: Role | Binding
        if isinstance(new, Role):
            earlier = self.roles.setdefault(key, new)
        else:
            earlier = self.bindings.setdefault(key, new)
        if earlier != new:
            message = f"{kind} {printable(str(key))} is defined twice, differently"
            hint = f"the other is at {earlier.span.place}; give only the one that the cluster has"
            self._translation.refuse("duplicate", message, span, hint)

    def _rejections(self, item: Item, fields: Fields, key: Key) -> list[Diagnostic]:
        """Return each reason for which `kubectl apply` would fail to create the object."""
        reasons = rejections(fields, item.kind, key.namespace)
        # An object with a uid is from a dump. Its cluster has it, whatever kubectl or another
        # release would make of its list, its version and its fields.
        is_stored = fields.inner("metadata").has("uid")
        if item.obstacle and not is_stored:
            reasons.append(item.obstacle)
        if item.version != f"{GROUP}/v1":
            message = f"release 1.22 removed {item.version}"
            if is_stored:
                message += "; this object counts, since its uid shows that a cluster has it"
                self._translation.warn("old-version", message, item.node.span)
            else:
                reasons.append(Diagnostic("invalid", message, item.node.span, f"write {GROUP}/v1"))
        for part, known in _parts(fields, item.kind):
            for name, unknown in part.unknown(known).items():
                if is_stored or not part.has(name):  # `kubectl apply` drops a null
                    self._warn_of_ignored(unknown)
                else:
                    reasons.append(unknown._replace(hint=unknown.hint or _IF_UNVALIDATED))
        return reasons

    def _role(self, fields: Fields, key: Key) -> Role:
        labels = {} if key.namespace else self._labels(fields.inner("metadata"), "labels")
        selectors = None
        if not key.namespace and fields.has("aggregationRule"):
            listed = fields.inner("aggregationRule").only("clusterRoleSelectors")
            selectors = list(map(self._selector, listed.items("clusterRoleSelectors")))
        return Role(list(map(_rule, fields.items("rules"))), labels, selectors, fields.node.span)

    def _selector(self, node: Node) -> list[Requirement]:
        fields = Fields(node, "a selector").only("matchLabels", "matchExpressions")
        labels = self._labels(fields, "matchLabels")
        equalities = [Requirement(label, "In", (value,)) for label, value in labels.items()]
        return [*equalities, *map(_expression, fields.items("matchExpressions"))]

    def _labels(self, fields: Fields, name: str) -> dict[str, str]:
        """Return the labels that `kubectl apply` sends, and warn of those that it drops."""
        labels = fields.labels(name)
        for label, value in labels.items():
            if value is None:
                message = f"left out {quoted(label)} from {name}: `kubectl apply` drops a null"
                hint = '`kubectl create` and --server-side make it "" instead; write that if meant'
                self._translation.warn("null-label", message, fields[name].span, hint)
        return {label: value for label, value in labels.items() if value is not None}

    def _binding(self, fields: Fields, key: Key) -> Binding:
        found = (self._subject(each, key.namespace) for each in fields.items("subjects"))
        subjects = list(filter(None, found))
        self.users.update(name for kind, name in subjects if kind == "user")
        return Binding(self._role_of(fields, key), subjects, fields.node.span)

    def _key(self, fields: Fields, kind: str) -> Key:
        metadata = fields.inner("metadata")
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
        kinds = ("Role", "ClusterRole") if key.namespace else ("ClusterRole",)
        kind, name = reference.text("kind"), reference.text("name")
        if kind not in kinds or not name or reference.text("apiGroup") not in ("", GROUP):
            message = f"roleRef must name a {' or '.join(kinds)} of {GROUP}"
            raise malformed(message, reference.node)
        return self._checked(Key(key.namespace if kind == "Role" else "", name), reference["name"])

    def _subject(self, node: Node, namespace: str) -> Subject | None:
        """Return the subject, or None for a service account that has no namespace."""
        fields = Fields(node, "a subject")
        kind, name = fields.text("kind"), fields.text("name")
        if kind not in ("User", "Group", "ServiceAccount") or not name:
            raise malformed("a subject must name a User, a Group or a ServiceAccount", node)
        if kind == "ServiceAccount":
            if not (namespace := fields.text("namespace") or namespace):
                return None
            name = service_account(namespace, name)
        party = "group" if kind == "Group" else "user"
        return Subject(party, self._translation.name(name, party, node.span))

    def _warn_of_ignored(self, unknown: Diagnostic) -> None:
        code, message, span, hint, _ = unknown
        self._translation.warn(code, f"{message}, so it is ignored", span, hint)


def _parts(fields: Fields, kind: str) -> Iterator[tuple[Fields, tuple[str, ...]]]:
    """Yield the mappings of an object, other than rules and selectors, with their known fields."""
    yield fields, _FIELDS[kind]
    yield fields.inner("metadata"), _METADATA
    if kind.endswith("Binding"):
        yield fields.inner("roleRef"), _ROLE_REF_FIELDS
        yield from (
            (Fields(each, "a subject"), _SUBJECT_FIELDS) for each in fields.items("subjects")
        )


def _rule(node: Node) -> Rule:
    fields = Fields(node, "a rule").only(*_RULE_FIELDS)
    verbs, groups, resources, names, urls = map(fields.texts, _RULE_FIELDS)
    if urls and (groups or resources or names):
        raise malformed("a rule cannot have both resources and nonResourceURLs", node)
    return Rule(verbs, groups, resources, names, urls, node.span)


def _expression(node: Node) -> Requirement:
    fields = Fields(node, "an expression").only("key", "operator", "values")
    label, operator, values = fields.text("key"), fields.text("operator"), fields.texts("values")
    if not label or operator not in _OPERATORS or bool(values) != operator.endswith("In"):
        message = "an expression has a key, and In or NotIn with values, or Exists or DoesNotExist"
        raise malformed(message, node)
    return Requirement(label, operator, values)
