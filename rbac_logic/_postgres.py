"""PostgreSQL URLs, read so that no message ever shows a password."""

import re
from typing import Any

from .errors import InvalidArgumentError

_BAD_URL = (
    "the connection URL cannot be read (it is not shown, since it may hold a password); "
    "the form is postgresql://user:password@host:port/database, "
    "with any of @ / ? % in the password percent-encoded"
)


def connection_options(url: str) -> dict[str, Any]:
    """The keywords for `psycopg.connect`."""
    try:
        import psycopg.conninfo
    except ImportError:
        message = "PostgreSQL needs its driver: pip install 'rbac-logic[postgres]'"
        raise InvalidArgumentError(message) from None
    url = re.sub(r"^postgres(?:ql)?\+\w+://", "postgresql://", url)  # as SQLAlchemy writes it
    # After an unescaped @ or /, the rest of a password would be taken for a host, and printed.
    if re.match(r"[^=]*?://(?>[^@/]*@|)[^?]*@", url) or not url.strip():
        raise InvalidArgumentError(_BAD_URL)
    try:
        options: dict[str, Any] = psycopg.conninfo.conninfo_to_dict(url)
    except (psycopg.Error, UnicodeError):
        raise InvalidArgumentError(_BAD_URL) from None
    if not re.fullmatch("[0-9,]*", options.get("port", "")):
        raise InvalidArgumentError(_BAD_URL)
    return {**options, "client_encoding": "utf8"}


def without_secrets(cause: str, options: dict[str, Any]) -> str:
    for secret in filter(None, map(options.get, ("password", "sslpassword"))):
        cause = cause.replace(secret, "***")
    return " ".join(cause.split())
