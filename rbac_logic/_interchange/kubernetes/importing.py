"""`import kubernetes`. Each role and binding is written under its own name and source."""

from collections.abc import Iterator, Mapping

from ..._collector import collector_paused
from ..._language import statements as s
from ..._language.layout import render
from ..._model.loading import load
from ..._names import counted, listing, printable, show_all
from ...errors import InvalidArgumentError
from ..translation import Imported, Translation
from . import people
from .aggregation import Aggregated, aggregate
from .documents import documents
from .grants import grants
from .objects import Cluster, Key, described, service_account
from .sources import Sources, read_text

_HEADING = """\
# Imported from Kubernetes. A request is
#   check(user, VERB, "GROUP/RESOURCE[/SUBRESOURCE]", scope=NAMESPACE, groups=[...],
#         attributes={"resource": {"name": NAME}})
# The empty API group is core, NAME is "" if there is none, and a URL is its own object."""
_BEYOND_RBAC = (
    "this is what RBAC allows; the API server also lets the group system:masters do everything, "
    "and other authorizers may allow more"
)


def import_kubernetes(sources: Sources, namespace: str | None, stand_ins: bool) -> Imported:
    translation = Translation("Kubernetes")
    cluster = Cluster(namespace, translation)
    with collector_paused():
        for path in sources.files:
            for document in documents(*read_text(path)):
                cluster.read(document)
        translation.stop_if_refused()
        if sources.skipped:
            skipped = listing(map(printable, sources.skipped))
            message = f"did not read hidden folders, or files with other endings: {skipped}"
            translation.note("other-files", message, hint="name one to have it read")
        _say_what_was_read(cluster, translation)
        aggregated = aggregate(cluster.roles, translation)
        _warn_of_urls_in_namespaces(cluster, aggregated, translation)
        paragraphs = [
            _HEADING,
            _scopes(cluster),
            *_roles(cluster, aggregated, translation),
            *_bindings(cluster, translation),
            _groups(cluster, stand_ins, translation),
        ]
        translation.stop_if_refused()
        text = "\n\n".join(filter(None, paragraphs)) + "\n"
        load(lambda reader: reader.read_text(text, "<the imported policy>"), {}, "auto")
    return Imported(text, translation.said)


def _say_what_was_read(cluster: Cluster, translation: Translation) -> None:
    has_objects = cluster.roles or cluster.bindings or cluster.accounts or cluster.passed_over
    if not (has_objects or translation.said):  # a warning names each object that was left out
        raise InvalidArgumentError("the input has no Kubernetes objects")
    if others := cluster.passed_over:
        kinds = listing((f"{count:,} {kind}" for kind, count in sorted(others.items())), 20)
        translation.note("other-kinds", f"passed over {counted(others.total(), 'object')}: {kinds}")
    if not (cluster.roles or cluster.bindings):
        translation.warn("empty", "there is no role and no binding, so the policy gives no access")
    translation.note("beyond-rbac", _BEYOND_RBAC)


def _scopes(cluster: Cluster) -> str:
    names = {key.namespace for key in (*cluster.roles, *cluster.bindings, *cluster.accounts)} - {""}
    return render(s.Add("scope", (sorted(names),))) if names else ""


def _warn_of_urls_in_namespaces(
    cluster: Cluster, aggregated: Mapping[Key, Aggregated], translation: Translation
) -> None:
    with_urls: set[str] = set()
    for key, (rules, juniors) in aggregated.items():  # a role comes after its juniors
        if any(rule.urls for rule in rules) or not with_urls.isdisjoint(juniors):
            with_urls.add(str(key))
    bindings = cluster.bindings.items()
    if found := [
        str(key) for key, each in bindings if key.namespace and str(each.role) in with_urls
    ]:
        message = f"these RoleBindings give none of their role's URLs: {show_all(found)}"
        hint = "a URL has no namespace, so ask about one with no scope, and not with `where-can`"
        translation.warn("url-in-namespace", message, hint=hint)


def _roles(
    cluster: Cluster, aggregated: Mapping[Key, Aggregated], translation: Translation
) -> Iterator[str]:
    for key, role in sorted(cluster.roles.items()):
        name = translation.name(str(key), "role", role.span)
        rules, juniors = aggregated[key]
        statements: list[s.Statement] = [
            s.Add("inherits", ([name], juniors)) if juniors else s.Add("role", ([name],)),
            *(each for rule in rules for each in grants(rule, key, translation)),
        ]
        comment = f"# {described(key, 'Role')}, from {role.span.place}"
        yield "\n".join([comment, *dict.fromkeys(map(render, statements))])


def _bindings(cluster: Cluster, translation: Translation) -> Iterator[str]:
    for key, binding in sorted(cluster.bindings.items()):
        name, role = described(key, "RoleBinding"), described(binding.role, "Role")
        parties = [s.Party(*subject) for subject in dict.fromkeys(binding.subjects)]
        if binding.role not in cluster.roles:
            hint = "if the cluster has it, import it too" if not binding.role.namespace else ""
            message = f"{name} gives nothing, since {role} is missing"
            translation.warn("missing-role", message, binding.span, hint)
            statement = f"# It gives nothing, since {role} is missing."
        elif parties:
            statement = render(s.Assignment(parties, [str(binding.role)], key.namespace or None))
        else:
            statement = "# It has no subjects."
        yield f"# {name}, from {binding.span.place}\n{statement}"


def _groups(cluster: Cluster, stand_ins: bool, translation: Translation) -> str:
    subjects = {subject for each in cluster.bindings.values() for subject in each.subjects}
    users = cluster.users | {
        translation.name(service_account(*k), "user", at) for k, at in cluster.accounts.items()
    }
    members = people.members(users, {name for kind, name in subjects if kind == "group"}, stand_ins)
    if unknown := [group for group in members if not members[group]]:
        message = (
            "no object lists the members of these groups, so `who-can` and `validate` do not see "
            f"what they can do: {show_all(unknown)}"
        )
        translation.note("groups", message, hint="--stand-ins gives each group a made-up member")
    statements = [
        s.Membership([group], [s.Party("user", user) for user in names])
        if names
        else s.Add("group", ([group],))
        for group, names in sorted(members.items())
    ]
    comment = "# Known users are in the groups that authentication adds. Requests present others."
    return "\n".join([comment, *map(render, statements)]) if statements else ""
