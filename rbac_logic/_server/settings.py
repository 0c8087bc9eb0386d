"""How a service is set up, and which set-ups are refused."""

import ipaddress
import re
from typing import NamedTuple

from .._names import printable
from ..errors import InvalidArgumentError
from .places import USUAL_PLACES, Places, is_place
from .tokens import ADMIN_VARIABLE, DECISION_VARIABLE, Tokens

AUTHORITY = r"(?:[A-Za-z0-9_.-]+|\[[0-9A-Fa-f:.]+\])(?::[0-9]{1,5})?"


class Settings(NamedTuple):
    host: str = "127.0.0.1"
    port: int = 8181
    workers: int = 1
    subject_type: str = "user"
    scope_from: str = USUAL_PLACES.scope
    groups_from: str = USUAL_PLACES.groups
    tokens: Tokens = Tokens()
    admin_tokens: Tokens = Tokens()
    tls_cert: str | None = None
    tls_key: str | None = None
    tls_client_ca: str | None = None
    public_url: str | None = None
    decision_log: str | None = None
    max_body: int = 1024 * 1024
    max_batch: int = 1000
    max_page: int = 1000

    @property
    def places(self) -> Places:
        return Places(self.scope_from, self.groups_from)


def is_loopback(host: str) -> bool:
    """No name is looked up: what it resolves to could change before it is bound."""
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host.lower() == "localhost"


def check(settings: Settings) -> None:
    if not is_loopback(settings.host) and not settings.tokens:
        raise InvalidArgumentError(
            f"{printable(settings.host) or 'an empty host'} is not a loopback address, so "
            f"decisions need a token: set {DECISION_VARIABLE}, or give --token-file"
        )
    if settings.tokens.overlap(settings.admin_tokens):
        raise InvalidArgumentError(
            "the admin token must differ from the token for decisions, "
            "or whoever may ask could also change the policy"
        )
    if settings.tls_cert is None and (settings.tls_key, settings.tls_client_ca) != (None, None):
        raise InvalidArgumentError("--tls-key and --tls-client-ca need --tls-cert")
    if not settings.subject_type:
        raise InvalidArgumentError("--subject-type cannot be empty")
    for flag, path in zip(("--scope-from", "--groups-from"), settings.places, strict=True):
        if not is_place(path):
            raise InvalidArgumentError(
                f"{flag} must be like context.tenant or subject.properties.teams, "
                "and neither context.session nor context.roles"
            )
    if settings.scope_from == settings.groups_from:
        raise InvalidArgumentError("--scope-from and --groups-from must differ")
    url = settings.public_url
    if url is not None and not re.fullmatch(rf"https?://{AUTHORITY}(/[\w.~-]+)*/?", url, re.ASCII):
        raise InvalidArgumentError(
            "--public-url must be like https://pdp.example.com or https://example.com/pdp, "
            "with no user, query or fragment"
        )


def warnings(settings: Settings, changeable: bool) -> list[str]:
    found = []
    if not is_loopback(settings.host) and settings.tls_cert is None:
        found.append("tokens will cross the network in clear text unless a proxy adds TLS")
    if settings.tokens.guessable or settings.admin_tokens.guessable:
        found.append("a token is short enough to guess; make one with: openssl rand -hex 32")
    if settings.admin_tokens and not changeable:
        found.append(
            f"the admin routes need a live store, so {ADMIN_VARIABLE} or its file is unused"
        )
    return found
