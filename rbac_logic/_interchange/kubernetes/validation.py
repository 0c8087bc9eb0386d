"""The reasons for which the API server rejects a role or a binding.

The server takes an object whole or not at all, so one bad rule, subject or label costs it all the
others. The checks follow Kubernetes' `pkg/apis/rbac/validation` and `ValidateObjectMeta`.
"""

import re
from collections.abc import Iterator

from ..._diagnostics import Diagnostic
from ..._names import quoted
from ...errors import PolicyError
from .documents import Node
from .fields import Fields

GROUP = "rbac.authorization.k8s.io"

_DNS_LABEL = "[a-z0-9]([-a-z0-9]*[a-z0-9])?"
_NAMESPACE = re.compile(rf"(?=.{{1,63}}\Z){_DNS_LABEL}")
_SUBDOMAIN = re.compile(rf"(?=.{{1,253}}\Z){_DNS_LABEL}(\.{_DNS_LABEL})*")
_LABEL_PART = re.compile(r"[A-Za-z0-9]([-\w.]{0,61}[A-Za-z0-9])?", re.ASCII)
_MOST_ANNOTATION_BYTES = 256 * 1024
_EXCLUSIVE_FINALIZERS = {"orphan", "foregroundDeletion"}
_STANDARD_FINALIZERS = {"kubernetes", *_EXCLUSIVE_FINALIZERS}
_OWNER_FIELDS = ("apiVersion", "kind", "name", "uid")
_TIME = r"\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d(\.\d+)?(Z|[-+]\d\d:\d\d)"
_METADATA_FORMS = {
    "namespace": ("str", ".*"),
    "generateName": ("str", "[^/%]*"),
    "uid": ("str", ".*"),
    "resourceVersion": ("str", ".*"),
    "generation": ("int", "[^-]+"),
    "creationTimestamp": ("str", _TIME),
}


def rejections(fields: Fields, kind: str, namespace: str) -> list[Diagnostic]:
    """Return each reason to reject the object, whose namespace is "" if its kind has none."""
    of_body = _of_role if kind.endswith("Role") else _of_binding
    try:
        return [*_of_metadata(fields.inner("metadata"), namespace), *of_body(fields, namespace)]
    except PolicyError as error:  # The wrong type, in a field that only the server reads.
        return [each._replace(code="invalid") for each in error.diagnostics]


def _invalid(message: str, node: Node, hint: str = "") -> Diagnostic:
    return Diagnostic("invalid", message, node.span, hint)


def _of_role(fields: Fields, namespace: str) -> Iterator[Diagnostic]:
    for rule in fields.items("rules"):
        if problem := _rule_problem(Fields(rule, "a rule"), namespace):
            yield _invalid(problem, rule)
    if not namespace and fields.has("aggregationRule"):
        yield from _of_aggregation(fields.inner("aggregationRule"))


def _of_binding(fields: Fields, namespace: str) -> Iterator[Diagnostic]:
    yield from _of_name(fields.inner("roleRef"))
    for subject in fields.items("subjects"):
        if problem := _subject_problem(Fields(subject, "a subject"), namespace):
            yield _invalid(problem, subject)


def _rule_problem(rule: Fields, namespace: str) -> str | None:
    if not rule.items("verbs"):
        return "a rule has no verbs"
    if rule.items("nonResourceURLs"):
        return "only a ClusterRole can have nonResourceURLs" if namespace else None
    if not rule.items("apiGroups"):
        return "a rule has no apiGroups"
    return None if rule.items("resources") else "a rule has no resources"


def _subject_problem(subject: Fields, namespace: str) -> str | None:
    kind, name, own_namespace = map(subject.text, ("kind", "name", "namespace"))
    is_account = kind == "ServiceAccount"
    if subject.text("apiGroup") not in ("", "" if is_account else GROUP):
        return f"a {kind} has the wrong apiGroup"
    if is_account and not (own_namespace or namespace):
        return "a ServiceAccount has no namespace"
    if is_account and not _SUBDOMAIN.fullmatch(name):
        return f"a ServiceAccount cannot be called {quoted(name)}"
    return None


def _of_aggregation(aggregation: Fields) -> Iterator[Diagnostic]:
    if not aggregation.items("clusterRoleSelectors"):
        yield _invalid("an aggregationRule needs a selector", aggregation.node)
    for node in aggregation.items("clusterRoleSelectors"):
        selector = Fields(node, "a selector")
        yield from _of_labels(selector, "matchLabels")
        for item in selector.items("matchExpressions"):
            expression = Fields(item, "an expression")
            yield from _of_label(expression.text("key"), expression.texts("values"), item)


def _of_metadata(metadata: Fields, namespace: str) -> Iterator[Diagnostic]:
    yield from _of_name(metadata)
    if namespace and not _NAMESPACE.fullmatch(namespace):
        yield _invalid(f"a namespace cannot be called {quoted(namespace)}", metadata.node)
    for name, (kind, form) in _METADATA_FORMS.items():
        value = metadata[name]
        if value.kind != "null" and not (value.kind == kind and re.fullmatch(form, value.text)):
            yield _invalid(f"{name} has the wrong type or form", value)
    yield from _of_labels(metadata, "labels")
    yield from _of_annotations(metadata)
    finalizers = metadata.texts("finalizers")
    for name in finalizers:
        if name not in _STANDARD_FINALIZERS and not ("/" in name and _is_qualified(name)):
            yield _invalid(f"a finalizer cannot be called {quoted(name)}", metadata["finalizers"])
    if _EXCLUSIVE_FINALIZERS.issubset(finalizers):
        yield _invalid("orphan and foregroundDeletion exclude each other", metadata["finalizers"])
    for node in metadata.items("ownerReferences"):
        if not all(map(Fields(node, "an owner").text, _OWNER_FIELDS)):
            yield _invalid("an owner needs an apiVersion, a kind, a name and a uid", node)


def _of_name(fields: Fields) -> Iterator[Diagnostic]:
    name = fields.text("name")
    if name in (".", "..") or "%" in name:
        yield _invalid(f"an object cannot be called {quoted(name)}", fields["name"])


def _of_labels(fields: Fields, name: str) -> Iterator[Diagnostic]:
    for label, value in fields.values(name).items():
        if value.kind == "str":
            yield from _of_label(label, (value.text,), value)
        else:
            yield _invalid("the value of a label must be text", value, "put it in quotes")


def _of_label(label: str, values: tuple[str, ...], node: Node) -> Iterator[Diagnostic]:
    if not _is_qualified(label):
        yield _invalid(f"a label cannot be called {quoted(label)}", node)
    for value in values:
        if value and not _LABEL_PART.fullmatch(value):
            hint = "it may have 63 letters, digits and -_. with a letter or digit at each end"
            yield _invalid(f"a label cannot have the value {quoted(value)}", node, hint)


def _of_annotations(metadata: Fields) -> Iterator[Diagnostic]:
    size = 0
    for name, value in metadata.values("annotations").items():
        size += len((name + value.text).encode(errors="replace"))
        if not _is_qualified(name.lower()):
            yield _invalid(f"an annotation cannot be called {quoted(name)}", value)
        if value.kind != "str":
            yield _invalid("the value of an annotation must be text", value, "put it in quotes")
    if size > _MOST_ANNOTATION_BYTES:
        yield _invalid("its annotations are larger than 256 KiB", metadata.node)


def _is_qualified(name: str) -> bool:
    """Return whether the name has the form of a label's key, such as `example.com/tier`."""
    prefix, slash, rest = name.rpartition("/")
    return bool(_LABEL_PART.fullmatch(rest) and (not slash or _SUBDOMAIN.fullmatch(prefix)))
