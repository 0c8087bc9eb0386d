"""Whom the log names."""

from contextvars import ContextVar

from .._arguments import clean

acting: ContextVar[str | None] = ContextVar("actor", default=None)


def usual_actor(name: str | None) -> str:
    if name is not None:
        return clean(name, "actor")
    import getpass
    import socket

    try:
        login = getpass.getuser()
    except (KeyError, OSError):  # a container's user id may have no name
        login = "unknown"
    return f"{login}@{socket.gethostname()}"
