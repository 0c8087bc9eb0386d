"""An editor, as the language server sees one: JSON-RPC over a process's standard streams."""

import itertools
import json
import queue
import re
import subprocess
import sys
import threading
from pathlib import Path

_SECONDS = 60


class Refused(Exception):
    def __init__(self, error):
        super().__init__(error["message"])
        self.code = error["code"]


class Editor:
    def __init__(self, folder, capabilities=None, *, initialized=True):
        command = [sys.executable, str(Path(__file__).parents[2] / "cli.py"), "lsp"]
        self.process = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE)
        self._messages, self._numbers = queue.Queue(), itertools.count(1)
        self.texts, self.versions, self.published, self._answers = {}, {}, [], {}
        self.registrations = []
        threading.Thread(target=self._listen, daemon=True).start()
        if initialized:
            self.initialize(folder, capabilities)

    def initialize(self, folder, capabilities=None):
        start = {"rootUri": folder and folder.as_uri(), "capabilities": capabilities or {}}
        self.capabilities = self.request("initialize", processId=None, **start)["capabilities"]
        self.notify("initialized")

    def _listen(self):
        while header := self.process.stdout.readline():
            length = int(re.fullmatch(rb"Content-Length: (\d+)\r\n", header)[1])
            while self.process.stdout.readline().strip():
                pass
            self._messages.put(json.loads(self.process.stdout.read(length)))

    def _send(self, **message):
        body = json.dumps({"jsonrpc": "2.0", **message}).encode()
        self.process.stdin.write(b"Content-Length: %d\r\n\r\n%s" % (len(body), body))
        self.process.stdin.flush()

    def _receive(self):
        message = self._messages.get(timeout=_SECONDS)
        if message.get("method") == "textDocument/publishDiagnostics":
            self.published.append(message["params"])
        elif message.get("method") == "client/registerCapability":
            self.registrations += message["params"]["registrations"]
            self._send(id=message["id"], result=None)
        else:
            assert "method" not in message, message
            self._answers[message["id"]] = message

    def notify(self, method, **params):
        self._send(method=method, params=params)

    def request(self, method, **params):
        self._send(id=(number := next(self._numbers)), method=method, params=params or None)
        while number not in self._answers:
            self._receive()
        if error := self._answers[number].get("error"):
            raise Refused(error)
        return self._answers[number].get("result")

    def type(self, path, text):
        """Opens the file with that text, or changes it. Nothing is saved."""
        uri, version = path if isinstance(path, str) else path.as_uri(), next(self._numbers)
        document = {"uri": uri, "version": version}
        if uri in self.texts:
            changes = [{"text": text}]
            self.notify("textDocument/didChange", textDocument=document, contentChanges=changes)
        else:
            document |= {"languageId": "rbac", "text": text}
            self.notify("textDocument/didOpen", textDocument=document)
        self.texts[uri], self.versions[uri] = text, version
        return uri

    def close(self, uri):
        del self.texts[uri], self.versions[uri]
        self.notify("textDocument/didClose", textDocument={"uri": uri})

    def diagnostics(self, uri, such_that=lambda found: True):
        """The latest for the present text, once they are as wanted."""
        while True:
            for each in [each for each in self.published if each["uri"] == uri][-1:]:
                if each.get("version") == self.versions.get(uri) and such_that(each["diagnostics"]):
                    return each["diagnostics"]
            self._receive()

    def ask(self, method, uri, **params):
        return self.request(f"textDocument/{method}", textDocument={"uri": uri}, **params)

    def quit(self):
        self.request("shutdown")
        return self.exit()

    def exit(self):
        self._send(method="exit")
        status = self.process.wait(_SECONDS)
        self.process.stdin.close()
        return status
