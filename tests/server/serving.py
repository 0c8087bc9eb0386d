"""Policies, requests and real server processes for the service's tests."""

import json
import os
import signal
import subprocess
import sys

import httpx

from rbac_logic import Policy, StoredPolicy
from support.paths import ROOT

EVALUATION, EVALUATIONS = "/access/v1/evaluation", "/access/v1/evaluations"
TOKEN, ADMIN_TOKEN = "decide-0123456789abcdef", "administer-0123456789abcdef"
PATIENCE_SECONDS = 60

OFFICE = """
role staff
role clerk inherits staff
role approver inherits staff
role payer inherits staff
role auditor
grant read on invoice to staff
grant edit on invoice:1, invoice:2 to clerk
grant approve on invoice to approver
grant pay on invoice:2 to payer
assign ann to clerk
assign lee to approver, payer
assign ines to auditor
dsd one_hat forbids 2 of approver, payer
ssd independent forbids 2 of auditor, clerk
session lees_morning of lee activates payer
"""


def served_from(request, folder, text):
    """A policy's location, of the kind that the fixture's parameter names."""
    if request.param == "file":
        (folder / "served.rbac").write_text(text)
        return str(folder / "served.rbac")
    url = f"sqlite:///{folder}/served.db"
    if request.param == "postgresql":
        url = request.getfixturevalue("postgres_server").new_database()
    StoredPolicy.create(url, Policy.parse(text))
    return url


def bearer(token):
    return {"Authorization": f"Bearer {token}"}


def question(user, operation, resource, **context):
    kind, name = resource.split(":", 1) if isinstance(resource, str) else resource
    request = {
        "subject": {"type": "user", "id": user},
        "action": {"name": operation},
        "resource": {"type": kind, "id": name},
    }
    return {**request, "context": context} if context else request


def without(request, *keys):
    return {key: value for key, value in request.items() if key not in keys}


def decide(client, *arguments, **context):
    response = client.post(EVALUATION, json=question(*arguments, **context))
    assert response.status_code == 200, response.text
    return response.json()["decision"]


def search(client, part, request):
    return client.post(f"/access/v1/search/{part}", json=request)


class ServerProcess:
    """`rbac-logic serve` on a free loopback port."""

    def __init__(self, errors_path, arguments, variables):
        self._errors_path = errors_path
        command = [sys.executable, ROOT / "cli.py", "serve", *arguments, "--port", 0, "--json"]
        with errors_path.open("w") as errors:
            self.process = subprocess.Popen(
                list(map(str, command)),
                stdout=subprocess.PIPE,
                stderr=errors,
                env=os.environ | variables,
                # A background job ignores SIGINT, and so would its children.
                preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
            )
        self._clients = []
        self._url = None

    @property
    def url(self):
        if self._url is None:
            line = self.process.stdout.readline()
            assert line, self.errors
            self._url = json.loads(line)["url"]
        return self._url

    @property
    def errors(self):
        return self._errors_path.read_text()

    def client(self, **options):
        options |= {"base_url": self.url, "timeout": PATIENCE_SECONDS, "trust_env": False}
        self._clients.append(httpx.Client(**options))
        return self._clients[-1]

    def stop(self):
        for client in self._clients:
            client.close()
        self.process.terminate()
        try:
            self.process.wait(PATIENCE_SECONDS)
        finally:
            self.process.kill()
            self.process.stdout.close()
