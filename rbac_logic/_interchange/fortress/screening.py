"""Sorting the entries of a load file: RBAC, of no effect on access, or beyond a policy."""

import re
from collections import Counter
from collections.abc import Iterable, Iterator

from ..._names import counted, quoted, show
from ..translation import Translation
from .elements import Element

_TIMES = "beginTime endTime beginDate endDate beginLockDate endLockDate dayMask timeout"
_PERSONAL = (
    "password pwPolicy cn sn name displayName title employeeType system userProps email phone "
    "mobile photo addresses city state country postalCode postOfficeBox building departmentNumber "
    "roomNumber uidNumber gidNumber homeDirectory loginShell gecos"
)
# Each section that holds RBAC, in the order of loading: its entries' tag, and their attributes.
# Any other attribute might bear on access, so it is refused.
SECTIONS = {
    "addrole": ("role", f"name {_TIMES}"),
    "adduser": ("user", f"userId ou locked reset {_TIMES} {_PERSONAL}"),
    "addpermobj": ("permobj", "objName ou type admin"),
    "addpermop": ("permop", "objName opName objId antRoles type abstractName admin"),
    "addroleinheritance": ("relationship", "child parent"),
    "addsdset": ("sdset", "name setMembers setType cardinality"),
    "addpermgrant": ("permgrant", "objName opName objId roleNm userId admin"),
    "adduserrole": ("userrole", f"userId name {_TIMES}"),
}
_KNOWN = {
    section: {"description", *names.lower().split()} for section, (_, names) in SECTIONS.items()
}
_ADMINISTRATION = {"addadminrole", "addadminroleinheritance", "adduseradminrole"}
_GROUPS = {"addgroup", "addgroupmember", "addgroupproperty"}
_WITHOUT_EFFECT = _GROUPS | {
    "addconfig",
    "updconfig",
    "addcontainer",
    "addcontext",
    "addorgunit",
    "addpermorgunitinheritance",
    "addpwpolicy",
    "addsuffix",
    "adduserorgunitinheritance",
}
_ALL_DAY = {("", ""), ("0000", "0000"), ("0000", "2359"), ("0000", "2400")}


def screened(
    elements: list[Element], translation: Translation, *, constraints: bool, administration: bool
) -> list[Element]:
    """The entries to import. The two flags say what may be dropped."""
    roles = {e.get("name").lower() for e in elements if e.section == "addrole"}
    kept, dropped = [], Counter[str]()
    ignored: Counter[str] = Counter()
    for element in elements:
        section, span = element.section, element.span
        if section.startswith("del"):
            message = f"<{section}> changes what a directory holds already, which is unknown here"
            hint = "Fortress deletes before it adds, so remove the section if this file is complete"
            translation.refuse("deletion", message, span, hint)
        elif section in _ADMINISTRATION or is_true(element.get("admin")):
            what = "delegated administration (ARBAC), which governs Fortress itself"
            dropped["administrative item"] += administration
            _drop(translation, element, "administration", what, administration)
        elif section in _GROUPS and element.get("type").upper() == "ROLE":
            message = "a group of roles gives access to sessions that have no user"
            translation.refuse("group", message, span, "assign the roles to a user instead")
        elif section not in (*SECTIONS, *_WITHOUT_EFFECT, "addroleconstraint"):
            translation.refuse("unknown", f"the section <{section}> is not understood", span)
        else:
            for what in _constraints(element, roles):
                dropped["constraint"] += constraints
                _drop(translation, element, "constraints", what, constraints)
            if section in _WITHOUT_EFFECT:
                ignored[section] += 1
            elif section in SECTIONS and _is_understood(element, translation):
                kept.append(element)
    _check_tenants(elements, translation)
    if ignored:
        sections = ", ".join(f"<{section}>" for section in sorted(ignored))
        translation.note("left-out", f"left out what gives no access: {sections}")
    for noun, number in (+dropped).items():
        translation.comments.append(f"The import dropped {counted(number, noun)}.")
    return kept


def is_true(value: str) -> bool:
    return value.lower() in ("true", "yes", "on")  # as Ant has it


def _drop(translation: Translation, element: Element, kind: str, what: str, may: bool) -> None:
    effect = "which widens access" if kind == "constraints" else "so nobody has that access"
    if may:
        translation.warn("dropped", f"dropped {what}", element.span)
    else:
        hint = f"--drop-{kind} imports the rest without it, {effect}"
        translation.refuse(kind, f"cannot import {what}", element.span, hint)


def _constraints(element: Element, roles: set[str]) -> Iterator[str]:
    if element.section == "addroleconstraint":
        yield f"the attribute constraint {_stated(element, ('key', 'value'))}"
    elif element.section in ("addconfig", "updconfig"):
        # A property named after a role makes that role depend on an attribute.
        for name in re.findall(r"(?:^|[,$])\s*([^,:$]+):", element.get("props")):
            if name.strip().lower() in roles:
                yield f"the attribute constraint that a property puts on {show(name.strip())}"
    elif element.section in SECTIONS:
        if limits := _time_limits(element):
            yield f"the time constraint {_stated(element, limits)}"
        if locks := [name for name in ("locked", "reset") if is_true(element.get(name))]:
            yield f"the account constraint {_stated(element, locks)}"


def _time_limits(element: Element) -> list[str]:
    """The attributes that really limit something. Load files often spell out "always"."""
    values = {name: element.get(name).lower() for name in _TIMES.split()}
    values = {name: "" if value == "none" else value for name, value in values.items()}
    if (values["beginTime"], values["endTime"]) in _ALL_DAY:
        del values["beginTime"], values["endTime"]
    if element.get("dayMask").lower() == "none":
        values["dayMask"] = "none"  # here it matches no day at all
    elif values["dayMask"] == "all" or set(values["dayMask"]) >= set("1234567"):
        del values["dayMask"]
    values["timeout"] = values["timeout"].lstrip("0")
    return [name for name, value in values.items() if value]


def _stated(element: Element, names: Iterable[str]) -> str:
    return " ".join(f"{name}={quoted(element.get(name))}" for name in names if element.get(name))


def _is_understood(element: Element, translation: Translation) -> bool:
    tag = SECTIONS[element.section][0]
    if element.tag != tag:
        message = f"<{element.section}> holds <{tag}>, not <{element.tag}>"
    elif unknown := sorted(element.attributes.keys() - _KNOWN[element.section]):
        message = f"the attribute {', '.join(unknown)} is not understood, and may bear on access"
    else:
        return True
    translation.refuse("unknown", message, element.span)
    return False


def _check_tenants(elements: list[Element], translation: Translation) -> None:
    tenants = {element.span.source.name: "" for element in elements}
    contexts = [element for element in elements if element.section == "addcontext"]
    for context in reversed(contexts):  # Fortress uses the first of each file
        tenants[context.span.source.name] = context.get("name")
    if len(set(tenants.values())) > 1:
        message = "these files load different tenants, whose users and roles are separate"
        translation.refuse("tenants", message, contexts[0].span, "import each tenant by itself")
