"""`import fortress`."""

import re
from collections import defaultdict
from collections.abc import Sequence

from ..._diagnostics import Span
from ..._language import statements as s
from ..._names import Permission, did_you_mean, listing, show, show_permission
from ..translation import Imported, Translation
from .elements import Element, read_elements
from .screening import SECTIONS, screened

_SET_TYPES = {"STATIC": "ssd", "DYNAMIC": "dsd"}


def import_fortress(
    paths: Sequence[str], *, drop_constraints: bool = False, drop_administration: bool = False
) -> Imported:
    translation = Translation("Apache Fortress")
    elements = [element for path in paths for element in read_elements(path, translation)]
    kept = screened(
        elements, translation, constraints=drop_constraints, administration=drop_administration
    )
    translation.stop_if_refused()
    directory = _Directory(translation)
    order = list(SECTIONS)
    for element in sorted(kept, key=lambda element: order.index(element.section)):
        getattr(directory, element.tag)(element)
    directory.report()
    return translation.finish()


class _Directory:
    """Has a method for each kind of entry. A name keeps the spelling of its declaration."""

    def __init__(self, translation: Translation) -> None:
        self._translation = translation
        self._names: dict[str, dict[str, str]] = defaultdict(dict)
        self._respelled: set[str] = set()
        self._objects: dict[str, tuple[str, str]] = {}
        self._declared_objects: set[str] = set()
        self._undeclared: dict[str, Span] = {}
        self._without_unit: dict[str, Span | None] = {}

    def role(self, element: Element) -> None:
        role = self._name(element, "name", "role")
        self._translation.add("role", role, span=element.span)

    def user(self, element: Element) -> None:
        user = self._name(element, "userId", "user")
        self._translation.add("user", user, span=element.span)
        self._note_unit(f"the user {show(user)}", element)

    def permobj(self, element: Element) -> None:
        obj = self._name(element, "objName", "object")
        self._declared_objects.add(obj)
        self._note_unit(f"the object {show(obj)}", element)

    def _note_unit(self, what: str, element: Element) -> None:
        """One entry with an `ou` is enough, since Fortress passes over the others."""
        if element.get("ou"):
            self._without_unit[what] = None
        else:
            self._without_unit.setdefault(what, element.span)

    def permop(self, element: Element) -> None:
        permission = self._permission(element)
        if permission in self._translation.facts["permission"]:
            message = (
                f"left out this second <permop> for {show_permission(permission)}, with its "
                "roles: Fortress keeps only the first"
            )
            self._translation.warn("repeated", message, element.span, "grant with <permgrant>")
            return
        if (obj := self._objects[permission[1]][0]) not in self._declared_objects:
            self._undeclared.setdefault(f"the object {show(obj)}", element.span)
        self._translation.add("permission", *permission, span=element.span)
        for role in self._roles(element, "antRoles"):
            self._translation.add("granted", role, *permission, span=element.span)

    def relationship(self, element: Element) -> None:
        # The child has all that its parent has, so it is the senior.
        senior, junior = self._role(element, "child"), self._role(element, "parent")
        self._translation.add("inherits", senior, junior, span=element.span)

    def sdset(self, element: Element) -> None:
        written, count = element.attributes.get("settype", ""), element.get("cardinality") or "2"
        kind = _SET_TYPES.get("STATIC" if written.upper() == "STATIC" else written)
        if kind is None:
            hint = "Fortress makes a set static for any value but exactly DYNAMIC"
            self._refuse(element, "setType must be STATIC or DYNAMIC", hint)
        elif not re.fullmatch("[0-9]{1,9}", count):
            self._refuse(element, f"the cardinality must be a whole number, not {show(count)}")
        else:
            name = self._name(element, "name", f"{kind.upper()} set")
            members = sorted(zip(set(self._roles(element, "setMembers"))))
            definition = s.SetDefinition(kind, name, int(count), [*members], element.span)
            self._translation.statements.append(definition)

    def permgrant(self, element: Element) -> None:
        permission, span = self._permission(element), element.span
        if permission not in self._translation.facts["permission"]:
            self._undeclared.setdefault(f"the permission {show_permission(permission)}", span)
        if element.get("userId") and not element.get("roleNm"):
            self._translation.grant_to_user(self._user(element), *permission, span)
            return
        self._translation.add("granted", self._role(element, "roleNm"), *permission, span=span)
        if element.get("userId"):
            message = "Fortress ignores userId in a grant that has roleNm, and so does the import"
            self._translation.warn("ignored", message, span)

    def userrole(self, element: Element) -> None:
        user, role = self._user(element), self._role(element, "name")
        self._translation.add("assigned", user, role, span=element.span)

    def report(self) -> None:
        translation = self._translation
        for what, span in self._undeclared.items():
            message = f"{what} is imported, though it is not declared"
            hint = "Fortress skips this entry unless the directory has it already"
            translation.warn("undeclared", message, span, hint)
        for what, place in self._without_unit.items():
            if place:
                message = f"{what} is imported, though it has no `ou`"
                hint = (
                    "Fortress skips it, and all that names it, unless the directory has it already"
                )
                translation.warn("no-unit", message, place, hint)
        if not any(translation.facts.values()):
            translation.warn("empty", "there is no user, role or permission to import")
        message = "names are case-sensitive here, so ask with the spelling of the declaration"
        if self._respelled:
            message += f"; read {listing(sorted(self._respelled))}"
        translation.note("case", message)
        if translation.facts["inherits"]:
            message = "here a user may activate an inherited role alone; Fortress does not allow it"
            translation.note("activation", message)
        if with_ids := [name for name, (_, part) in self._objects.items() if part]:
            message = f"an objId becomes part of the object's name: {listing(map(show, with_ids))}"
            translation.note("object-ids", message)
            self._warn_of_plain_grants()

    def _warn_of_plain_grants(self) -> None:
        having_ids = {obj for obj, part in self._objects.values() if part}
        granted = self._translation.granted_permissions()
        if plain := sorted(permission for permission in granted if permission[1] in having_ids):
            message = (
                "in Fortress a permission without an objId covers none that has one, and `check` "
                "agrees; but the decision service allows every id for these: "
                + ", ".join(map(show_permission, plain))
            )
            self._translation.warn("plain-permission", message)

    def _refuse(self, element: Element, message: str, hint: str = "") -> None:
        self._translation.refuse("entry", message, element.span, hint)

    def _name(self, element: Element, attribute: str, kind: str) -> str:
        if not element.get(attribute):
            self._refuse(element, f"<{element.tag}> needs {attribute}")
            return ""
        return self._spelled(element, element.get(attribute), kind)

    def _spelled(self, element: Element, text: str, kind: str) -> str:
        if re.search(r"\$[{$]", text):
            hint = "its value is chosen when Ant runs; write the name out"
            self._refuse(element, f"{show(text)} uses an Ant property", hint)
        name = self._translation.name(text, kind, element.span)
        first = self._names[kind].setdefault(name.lower(), name)
        if first != name:
            self._respelled.add(f"{show(name)} as {show(first)}")
        return first

    def _declared(self, element: Element, role: str) -> str:
        if role and (role,) not in (roles := self._translation.facts["role"]):
            hint = did_you_mean(role, (name for (name,) in roles))
            hint = hint or "if another load file declares it, give that file too"
            self._translation.refuse(
                "unknown-role", f"unknown role {show(role)}", element.span, hint
            )
        return role

    def _role(self, element: Element, attribute: str) -> str:
        return self._declared(element, self._name(element, attribute, "role"))

    def _roles(self, element: Element, attribute: str) -> list[str]:
        texts = filter(None, map(str.strip, element.get(attribute).split(",")))
        return [self._declared(element, self._spelled(element, text, "role")) for text in texts]

    def _user(self, element: Element) -> str:
        user = self._name(element, "userId", "user")
        if (user,) not in self._translation.facts["user"]:
            self._undeclared.setdefault(f"the user {show(user)}", element.span)
        return user

    def _permission(self, element: Element) -> Permission:
        obj = self._name(element, "objName", "object")
        part = element.get("objId") and self._name(element, "objId", f"objId of {show(obj)}")
        name = self._translation.name(f"{obj}:{part}", "object", element.span) if part else obj
        if self._objects.setdefault(name, (obj, part)) != (obj, part):
            self._refuse(element, f"two different objects would both be called {show(name)}")
        # `Read` on one object says nothing about the spelling of `read` on another.
        return self._name(element, "opName", f"operation on {show(name)}"), name
