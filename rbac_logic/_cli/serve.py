from typing import Any

import click

from .._server import settings as server_settings
from .._server.settings import Settings
from .._server.tokens import ADMIN_VARIABLE, DECISION_VARIABLE, read_tokens
from . import output
from .failures import needing
from .options import Decorator, Opener, json_option, policy_argument, reads_policy

_EXTRA = {"fastapi", "fastapi_offline", "pydantic", "pydantic_core", "starlette", "uvicorn"}
_FILE = {"type": click.Path(readable=False), "metavar": "FILE"}
_COUNT = {"type": click.IntRange(1), "metavar": "N"}
_SECONDS: dict[str, Any] = {"type": click.FloatRange(0, min_open=True), "metavar": "SECONDS"}


def _setting(flag: str, text: str, **details: Any) -> Decorator:
    default = Settings._field_defaults.get(flag.removeprefix("--").replace("-", "_"))
    return click.option(flag, default=default, show_default=True, help=text, **details)


@click.command("serve")
@policy_argument()
@_setting("--host", "Any but a loopback address needs a token.", metavar="ADDRESS")
@_setting("--port", "0 takes any free one.", type=click.IntRange(0, 65535), metavar="N")
@_setting("--workers", "Processes that share the port.", **_COUNT)
@_setting("--subject-type", "The type that subjects must have.", metavar="TYPE")
@_setting("--scope-from", "Where a request has its scope.", metavar="PATH")
@_setting("--groups-from", "Where a request has its groups.", metavar="PATH")
@_setting("--token-file", f"Tokens for decisions; else ${DECISION_VARIABLE}.", **_FILE)
@_setting("--admin-token-file", f"Tokens for a store's routes; else ${ADMIN_VARIABLE}.", **_FILE)
@_setting("--tls-cert", "Serve HTTPS with this PEM certificate.", **_FILE)
@_setting("--tls-key", "Its key, unless the certificate's file holds it.", **_FILE)
@_setting("--tls-client-ca", "Require client certificates from these authorities.", **_FILE)
@_setting("--public-url", "The base URL that the metadata gives, behind a proxy.", metavar="URL")
@_setting("--decision-log", "Append each decision as JSON; - is standard output.", **_FILE)
@_setting("--max-body", "Bytes in a request's body.", **_COUNT)
@_setting("--max-batch", "Evaluations in a batch.", **_COUNT)
@_setting("--max-page", "Results in a page of a search.", **_COUNT)
@_setting("--max-lag", "How soon a store's changes are seen here.", **_SECONDS)
@_setting("--fail-after", "Deny all after so long without word from the store.", **_SECONDS)
@click.option("--allow-violations", is_flag=True, help="Serve even if the policy has violations.")
@json_option
@reads_policy
def command(
    opener: Opener,
    policy: str,
    token_file: str | None,
    admin_token_file: str | None,
    max_lag: float | None,
    fail_after: float | None,
    allow_violations: bool,
    as_json: bool,
    **chosen: Any,
) -> None:
    """Answer access requests over HTTP, by the AuthZEN API.

    A file is read again when it changes. A store is followed, and with an admin token it also
    gets routes for sessions and changes. /docs describes every route.
    """
    settings = Settings(
        tokens=read_tokens(DECISION_VARIABLE, token_file),
        admin_tokens=read_tokens(ADMIN_VARIABLE, admin_token_file),
        **chosen,
    )
    server_settings.check(settings)
    with needing("serve", "server", _EXTRA):
        from .._server.running import serve
        from .._server.sources import Origin

    def announce(url: str) -> None:
        output.stop_noting_warnings()
        if as_json:
            output.say_json({"url": url})
        else:
            output.note(f"listening on {url}; {url}/docs describes the routes")

    timing = {"max_lag": max_lag, "fail_after": fail_after}
    given = tuple((name, seconds) for name, seconds in timing.items() if seconds is not None)
    serve(Origin(policy, opener, not allow_violations, given), settings, announce)
