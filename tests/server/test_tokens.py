import pytest

from rbac_logic import RBACError
from rbac_logic._server import settings
from rbac_logic._server.settings import Settings
from rbac_logic._server.sources import Origin
from rbac_logic._server.tokens import Tokens, read_tokens
from server.serving import ADMIN_TOKEN, EVALUATION, TOKEN, bearer, question

REQUEST = question("ann", "read", "invoice:1")


@pytest.fixture
def guarded(client_of, sqlite_url):
    tokens = {"tokens": Tokens(["an-older-one", TOKEN]), "admin_tokens": Tokens([ADMIN_TOKEN])}
    return client_of(Origin(sqlite_url), **tokens)


def test_every_route_but_the_public_ones_takes_only_its_own_token(guarded):
    open_to_all = set()
    for path, operations in guarded.get("/openapi.json").json()["paths"].items():
        ((method, operation),) = operations.items()
        accepted = {
            token
            for token in (None, TOKEN, ADMIN_TOKEN)
            if guarded.request(method, path, headers=token and bearer(token)).status_code != 401
        }
        assert (None in accepted) == ("security" not in operation)
        if None in accepted:
            open_to_all.add(path)
        else:
            assert accepted == {ADMIN_TOKEN if path.startswith("/admin/") else TOKEN}
    assert open_to_all == {"/healthz", "/readyz", "/.well-known/authzen-configuration"}


@pytest.mark.parametrize(
    "header",
    ["", "Bearer", TOKEN, f"Basic {TOKEN}", f"Bearer {TOKEN}x", f"Bearer {TOKEN[:-1]}", "Bearer é"],
)
def test_a_wrong_token_is_401(guarded, header):
    headers = {"Authorization": header.encode(), "X-Request-ID": "7"}
    response = guarded.post(EVALUATION, json=REQUEST, headers=headers)
    assert response.status_code == 401
    assert (response.headers["www-authenticate"], response.headers["x-request-id"]) == (
        "Bearer",
        "7",
    )


@pytest.mark.parametrize("header", [f"bearer  {TOKEN}", "Bearer an-older-one"])
def test_any_listed_token_is_accepted(guarded, header):
    response = guarded.post(EVALUATION, json=REQUEST, headers={"Authorization": header})
    assert response.json() == {"decision": True}


def test_admin_routes_are_off_without_a_token_or_without_a_store(client_of, sqlite_url):
    for client in (
        client_of(Origin(sqlite_url)),
        client_of(admin_tokens=Tokens([ADMIN_TOKEN])),
    ):
        response = client.post("/admin/v1/changes", content="user x", headers=bearer(ADMIN_TOKEN))
        assert (response.status_code, "routes are off" in response.text) == (404, True)
        assert "/admin/" not in client.get("/openapi.json").text


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_file_has_one_token_a_line_and_wins_over_the_environment(write, monkeypatch, encoding):
    monkeypatch.setenv("SOME_TOKEN", "third")
    tokens = read_tokens("SOME_TOKEN", str(write("first\r\n\r\n second \n".encode(encoding))))
    accepted = [tokens.accept(b"Bearer " + word) for word in (b"first", b"second", b"third", b"")]
    assert accepted == [True, True, False, False]
    assert read_tokens("SOME_TOKEN", None).accept(b"Bearer third")


@pytest.mark.parametrize(("text", "problem"), [(" \n", "is empty"), ("my secret", "line 1 of")])
def test_an_unusable_token_is_refused_without_being_quoted(monkeypatch, text, problem):
    monkeypatch.setenv("SOME_TOKEN", text)
    with pytest.raises(RBACError, match=problem) as caught:
        read_tokens("SOME_TOKEN", None)
    assert "secret" not in str(caught.value)


@pytest.mark.parametrize("host", ["0.0.0.0", "::", "", "192.0.2.1", "127.0.0.1.example", "0"])
def test_another_address_needs_a_token_for_decisions(host):
    """Only the settings are checked here: nothing is resolved or bound."""
    with pytest.raises(RBACError, match="decisions need a token"):
        settings.check(Settings(host=host, admin_tokens=Tokens([ADMIN_TOKEN])))
    guarded = Settings(host=host, tokens=Tokens([TOKEN]))
    settings.check(guarded)
    assert "clear text" in settings.warnings(guarded, False)[0]


def test_loopback_is_the_default_and_needs_none():
    assert all(map(settings.is_loopback, [Settings().host, "localhost", "::1", "127.0.0.2"]))
