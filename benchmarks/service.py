"""Requests per second of `rbac-logic serve`, against an empty JSON route on the same stack.

Both servers get the same requests over keep-alive connections on loopback, in alternating
rounds. The service checks a token and decides, while changes arrive at its admin route. The
empty route does not even parse the body.
"""

import asyncio
import itertools
import json
import os
import secrets
import subprocess
import sys
import time
from collections import Counter
from contextlib import contextmanager
from urllib.parse import urlsplit

CONNECTIONS = 16
ROUND_SECONDS = 0.5
CHANGES_PER_SECOND = 10
WARM_UP_SECONDS = 60  # at most; it ends when every request has been made once
PATIENCE_SECONDS = 120
EVALUATION = "/access/v1/evaluation"


def measure(store_url, requests, changes, seconds):
    """Drives each server for `seconds` in all.

    `requests` are (user, operation, object, expected). `changes` are texts that can be applied
    in a cycle without altering those answers; the last cycle is completed afterwards.
    """
    token, admin_token = secrets.token_hex(32), secrets.token_hex(32)
    variables = {"RBAC_LOGIC_TOKEN": token, "RBAC_LOGIC_ADMIN_TOKEN": admin_token}
    command = ["-c", "from rbac_logic._cli import main; main()", "serve", store_url]
    decisions = [
        (_post(EVALUATION, token, _question(*request)), {"decision": bool(expected)})
        for *request, expected in requests
    ]
    posts = [_post("/admin/v1/changes", admin_token, text, "text/plain") for text in changes]
    with (
        _running([*command, "--port", "0", "--json"], variables) as service,
        _running(["-m", __name__], {}) as empty,
    ):
        return _run(_compare(service, empty, decisions, posts, seconds))


def _run(coroutine):
    try:
        from uvloop import run
    except ImportError:
        from asyncio import run
    return run(coroutine)


def _question(user, operation, obj):
    kind, colon, name = obj.partition(":")
    resource = {"type": kind, "id": name if colon else "any-one"}
    subject = {"type": "user", "id": user}
    return json.dumps({"subject": subject, "action": {"name": operation}, "resource": resource})


def _post(path, token, text, media_type="application/json"):
    body = text.encode()
    head = (
        f"POST {path} HTTP/1.1\r\nHost: 127.0.0.1\r\nAuthorization: Bearer {token}\r\n"
        f"Content-Type: {media_type}\r\nContent-Length: {len(body)}\r\n\r\n"
    )
    return head.encode() + body


@contextmanager
def _running(arguments, variables):
    """A server's port."""
    with subprocess.Popen(
        [sys.executable, *arguments], stdout=subprocess.PIPE, env=os.environ | variables
    ) as process:
        try:
            line = process.stdout.readline()
            if not line:
                raise RuntimeError("a server did not start; its message is above")
            yield urlsplit(json.loads(line)["url"]).port
        finally:
            process.terminate()


class _Connection(asyncio.Protocol):
    """Sends the next request as soon as an answer is in, with far less work than a server does."""

    def connection_made(self, transport):
        self.transport, self._buffer, self._done = transport, b"", None

    def run(self, jobs, deadline, tally):
        """`jobs` gives each request with its expected body; None accepts any 200."""
        self._jobs, self._deadline, self._tally = jobs, deadline, tally
        self._done = asyncio.get_running_loop().create_future()
        self._send_next()
        return asyncio.wait_for(self._done, deadline - time.perf_counter() + PATIENCE_SECONDS)

    def _send_next(self):
        job = next(self._jobs, None) if time.perf_counter() < self._deadline else None
        if job is None:
            self._done.set_result(None)
        else:
            request, self._expected = job
            self.transport.write(request)

    def data_received(self, data):
        self._buffer += data
        head, gap, body = self._buffer.partition(b"\r\n\r\n")
        if gap and len(body) >= int(head.partition(b"content-length: ")[2].partition(b"\r")[0]):
            right = head.startswith(b"HTTP/1.1 200") and self._expected in (body, None)
            self._tally["right" if right else "errors"] += 1
            self._buffer = b""
            self._send_next()

    def connection_lost(self, error):
        if self._done and not self._done.done():
            self._done.set_exception(ConnectionError("a server closed a connection"))


async def _drive(port, jobs, seconds, tally, connections=CONNECTIONS):
    loop = asyncio.get_running_loop()
    opened = [
        (await loop.create_connection(_Connection, "127.0.0.1", port))[1]
        for _ in range(connections)
    ]
    started = time.perf_counter()
    try:
        await asyncio.gather(*(each.run(jobs, started + seconds, tally) for each in opened))
    finally:
        tally["seconds"] += time.perf_counter() - started
        for each in opened:
            each.transport.close()


async def _change(port, posts, seconds, tally):
    started = time.perf_counter()
    for number in range(max(1, round(seconds * CHANGES_PER_SECOND))):
        await asyncio.sleep(started + number / CHANGES_PER_SECOND - time.perf_counter())
        if number and time.perf_counter() > started + seconds:
            return
        await _drive(port, itertools.islice(posts, 1), PATIENCE_SECONDS, tally, 1)


async def _compare(service, empty, decisions, changes, seconds):
    asks = [(post, json.dumps(body, separators=(",", ":")).encode()) for post, body in decisions]
    blanks = [(post, b"{}") for post, _ in decisions]
    warming, served, baseline, changed, finishing = (Counter() for _ in range(5))
    edits = itertools.cycle([(post, None) for post in changes])
    await _drive(service, itertools.islice(edits, len(changes)), PATIENCE_SECONDS, warming, 1)
    await _drive(service, iter(asks), WARM_UP_SECONDS, warming)
    await _drive(empty, iter(blanks), ROUND_SECONDS, warming)

    rounds = max(1, round(seconds / ROUND_SECONDS))
    asks, blanks = itertools.cycle(asks), itertools.cycle(blanks)
    for _ in range(rounds):
        await _drive(empty, blanks, seconds / rounds, baseline)
        await asyncio.gather(
            _drive(service, asks, seconds / rounds, served),
            _change(service, edits, seconds / rounds, changed),
        )
    if changes:
        rest = itertools.islice(edits, -(changed["right"] + changed["errors"]) % len(changes))
        await _drive(service, rest, PATIENCE_SECONDS, finishing, 1)

    service_rate, empty_rate = (tally["right"] / tally["seconds"] for tally in (served, baseline))
    return {
        "service_per_second": service_rate,
        "empty_per_second": empty_rate,
        "ratio": service_rate / empty_rate,
        "errors": sum(tally["errors"] for tally in (warming, served, baseline, changed, finishing)),
        "changes_applied": changed["right"],
        "requests": served["right"],
    }


def _serve_empty_route():
    import gc

    import uvicorn
    from fastapi import FastAPI

    from rbac_logic._server.running import configuration, listen
    from rbac_logic._server.settings import Settings

    app = FastAPI(openapi_url=None)

    @app.post(EVALUATION)
    async def empty():
        return {}

    settings = Settings(port=0)
    listener, url = listen(settings)
    gc.freeze()
    print(json.dumps({"url": url}), flush=True)
    uvicorn.Server(configuration(lambda: app, settings)).run([listener])


if __name__ == "__main__":
    _serve_empty_route()
