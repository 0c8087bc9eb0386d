"""Stored texts that use an extension, though they make no row of one."""


def states_an_extension(expectation: str) -> bool:
    from .._language.parser import parse_stored

    line = parse_stored(expectation)
    return bool(line.groups or line.attributes) or (line.scope, line.time, line.id) != (None,) * 3
