"""Cedar's entities, in its JSON form."""


def uid(kind, name):
    return {"type": kind, "id": name}


def entity(kind, name, parents=(), /, **attributes):
    return {"uid": uid(kind, name), "attrs": attributes, "parents": list(parents)}


def reference(kind, name):
    return {"__entity": uid(kind, name)}


def references(kind, names):
    return [reference(kind, name) for name in names]
