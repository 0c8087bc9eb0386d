import json
import signal
import socket
import ssl
import sys

import httpx
import pytest
import trustme

from server.serving import EVALUATION, OFFICE, TOKEN, bearer, decide, question


@pytest.fixture
def refusal(run):
    def start(*arguments):
        result = run("serve", "--port", 0, *arguments)
        assert (result.exit_code, result.stdout) == (2, "")
        return result.stderr

    return start


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--token-file", "absent"], "absent does not exist"),
        (["--token-file", "token", "--admin-token-file", "token"], "must differ"),
        (["--tls-key", "token"], "need --tls-cert"),
        (["--tls-cert", "absent"], "cannot use absent for TLS: No such file"),
        (["--tls-cert", "token"], "expected a certificate"),
        (["--public-url", "pdp.example"], "--public-url must be like"),
        (["--subject-type", ""], "cannot be empty"),
        (["--decision-log", "absent/log"], "cannot write the decision log"),
        (["--at", 1], "need a store URL"),
    ],
)
def test_bad_options(refusal, write, monkeypatch, arguments, message):
    monkeypatch.chdir(write(TOKEN, "token").parent)
    assert message in refusal(write(OFFICE), *arguments)


def test_bad_policies(refusal, write, sqlite_url):
    assert "unknown role" in refusal(write("assign ann to typo"))
    assert "--allow-violations" in refusal(write(OFFICE + "assign ines to clerk"))
    assert "its own settings" in refusal(sqlite_url, "--inheritance", "user")


def test_a_port_that_is_taken(refusal, write):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        assert "already in use" in refusal(write(OFFICE), "--port", taken.getsockname()[1])


def test_a_missing_extra_says_what_to_install(refusal, write, monkeypatch):
    monkeypatch.delitem(sys.modules, "rbac_logic._server.running", raising=False)
    monkeypatch.setitem(sys.modules, "uvicorn", None)
    assert "rbac-logic[server]" in refusal(write(OFFICE))


def test_workers_share_the_port_the_token_and_the_log(serve, write, tmp_path):
    log = tmp_path / "decisions.jsonl"
    server = serve(write(OFFICE), "--workers", 2, "--decision-log", log, RBAC_LOGIC_TOKEN=TOKEN)
    client = server.client(headers={"Connection": "close", **bearer(TOKEN)})
    assert all(decide(client, "ann", "edit", "invoice:1") for _ in range(20))
    assert server.client().post(EVALUATION).status_code == 401
    server.stop()
    assert [json.loads(line)["decision"] for line in log.read_text().splitlines()] == [True] * 20
    assert server.errors == ""


def test_client_certificates_and_ctrl_c(serve, write, tmp_path):
    authority, context = trustme.CA(), ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
    authority.configure_trust(context)
    own, trusted = tmp_path / "server.pem", tmp_path / "ca.pem"
    authority.issue_cert("127.0.0.1").private_key_and_cert_chain_pem.write_to_path(own)
    authority.cert_pem.write_to_path(trusted)
    server = serve(write(OFFICE), "--tls-cert", own, "--tls-client-ca", trusted)
    with pytest.raises(httpx.TransportError):
        server.client(verify=context).post(EVALUATION, json=question("ann", "edit", "invoice:1"))
    authority.issue_cert("gateway.example").configure_cert(context)
    with server.client(verify=context) as client:
        assert decide(client, "ann", "edit", "invoice:1")
    server.process.send_signal(signal.SIGINT)
    assert server.process.wait(60) == 130
    assert "Traceback" not in server.errors
