"""A rule of a role, as grants."""

from collections.abc import Iterator
from itertools import product

from ..._conditions.syntax import value_text
from ..._language import statements as s
from ..._limits import MAX_CONDITION_LENGTH
from ..._names import quoted
from ..._patterns import Pattern, escaped
from ...errors import InvalidArgumentError
from ..translation import Translation
from .objects import Key, Rule

CORE = "core"
_MOST_PERMISSIONS = 100_000  # that one rule's lists may multiply out to


def grants(rule: Rule, role: Key, translation: Translation) -> list[s.Access]:
    """Return the grants of a rule that the API server accepts."""
    if CORE in rule.groups:
        message = f'an API group called {CORE} cannot be told from the group ""'
        translation.refuse("core", message, rule.span, 'for pods and the like, write ""')
        return []
    if len(rule.verbs) * len(rule.groups) * len(rule.resources) > _MOST_PERMISSIONS:
        message = f"this rule multiplies out to over {_MOST_PERMISSIONS:,} permissions"
        translation.refuse("limit", message, rule.span)
        return []
    try:
        objects = list(dict.fromkeys(_objects(rule, translation)))
    except InvalidArgumentError as error:
        translation.refuse("name", str(error), rule.span)
        return []
    verbs: list[str | Pattern] = [Pattern("*")]
    if "*" not in rule.verbs:
        verbs = [translation.name(verb, "verb", rule.span) for verb in rule.verbs]
    names = [name and translation.name(name, "resource", rule.span) for name in rule.names]
    conditions = [*_conditions(names)] if names else [None]
    return [s.Access("grant", verbs, objects, [str(role)], c) for c in conditions if objects]


def _objects(rule: Rule, translation: Translation) -> Iterator[str | Pattern]:
    def left_out(what: str, entry: str, why: str) -> None:
        message = f"left out the {what} {quoted(entry)}, which no request has: {why}"
        translation.warn("no-match", message, rule.span)

    # Either of these mistakes could be taken for another object: apps/v1 for a resource in apps.
    for group in rule.groups:
        if "/" in group:
            left_out("API group", group, "a group is written without its version")
    for group, resource in product(
        (each for each in rule.groups if "/" not in each), rule.resources
    ):
        name = translation.name(f"{group or CORE}/{resource}", "resource", rule.span)
        yield _resource(*name.split("/", 1))
    for url in rule.urls:
        prefix = url and translation.name(url, "URL", rule.span).rstrip("*")
        if not url or (prefix and not prefix.startswith("/")):
            left_out("URL", url, "a path starts with /")
        else:
            yield Pattern(f"{escaped(prefix or '/')}*") if url.endswith("*") else prefix


def _resource(group: str, resource: str) -> str | Pattern:
    if resource == "*":
        ending = "*"
    elif resource.startswith("*/") and resource != "*/":
        ending = "{resource}" + escaped(resource[1:])
    elif group == "*":
        ending = escaped(resource)
    else:
        return f"{group}/{resource}"
    return Pattern(f"{'{group}' if group == '*' else escaped(group)}/{ending}")


def _conditions(names: list[str]) -> Iterator[str]:
    """More than one, if the list is too long for a condition."""
    if len(names) == 1:
        yield f"resource.name = {quoted(names[0])}"
    elif len(whole := f"resource.name in {value_text(names)}") > MAX_CONDITION_LENGTH:
        yield from _conditions(names[: len(names) // 2])
        yield from _conditions(names[len(names) // 2 :])
    else:
        yield whole
