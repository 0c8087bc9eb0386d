"""Running the application under uvicorn, in one process or several."""

import functools
import gc
import logging
import socket
import ssl
import sys
from collections.abc import Callable

import uvicorn
from starlette.types import ASGIApp
from uvicorn.config import STARTUP_FAILURE
from uvicorn.supervisors import Multiprocess

from .._diagnostics import labelled
from .._names import printable
from ..errors import InvalidArgumentError, RBACError
from .app import create_app
from .service import Service
from .settings import Settings, warnings
from .sources import Origin, open_source

_BACKLOG = 2048
# Longer than a proxy usually keeps an idle connection, or it would reuse one as it closes.
_KEEP_ALIVE_SECONDS = 75
_SHUTDOWN_SECONDS = 10
_WORKER_SILENCE_SECONDS = 60  # reading a large policy leaves a worker little time to answer

log = logging.getLogger("rbac_logic.server")


class _Lines(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        text = "\n".join(map(printable, super().format(record).split("\n")))
        return text if record.levelno <= logging.INFO else labelled(text, record.levelname.lower())


def _log_to_standard_error() -> None:
    handler = logging.StreamHandler()
    handler.setFormatter(_Lines())
    logging.basicConfig(handlers=[handler])
    logging.getLogger("rbac_logic").setLevel(logging.INFO)


def configuration(make_app: Callable[[], ASGIApp], settings: Settings) -> uvicorn.Config:
    return uvicorn.Config(
        make_app,
        factory=True,
        lifespan="on",
        ws="none",
        workers=settings.workers,
        backlog=_BACKLOG,
        log_config=None,
        access_log=False,
        server_header=False,
        proxy_headers=False,
        timeout_keep_alive=_KEEP_ALIVE_SECONDS,
        timeout_graceful_shutdown=_SHUTDOWN_SECONDS,
        timeout_worker_healthcheck=_WORKER_SILENCE_SECONDS,
        ssl_certfile=settings.tls_cert,
        ssl_keyfile=settings.tls_key,
        ssl_ca_certs=settings.tls_client_ca,
        ssl_cert_reqs=ssl.CERT_REQUIRED if settings.tls_client_ca else ssl.CERT_NONE,
    )


def listen(settings: Settings) -> tuple[socket.socket, str]:
    """The bound socket and its URL."""
    host = "127.0.0.1" if settings.host.lower() == "localhost" else settings.host
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    try:
        listener = socket.create_server((host, settings.port), family=family, backlog=_BACKLOG)
    except (OSError, TypeError) as error:  # TypeError: a host name that cannot be encoded
        cause = (getattr(error, "strerror", None) or str(error)).partition(" (")[0].lower()
        raise InvalidArgumentError(
            f"cannot listen on {printable(host)}, port {settings.port}: {cause}"
        ) from None
    address, port = listener.getsockname()[:2]
    scheme = "https" if settings.tls_cert else "http"
    return listener, f"{scheme}://{f'[{address}]' if ':' in address else address}:{port}"


def _check_tls(settings: Settings) -> None:
    if settings.tls_cert is None:
        return
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    files = " with ".join(filter(None, (settings.tls_cert, settings.tls_key)))
    wanted = "a certificate and its unencrypted key"
    try:
        context.load_cert_chain(settings.tls_cert, settings.tls_key, password="")
        if settings.tls_client_ca is not None:
            files, wanted = settings.tls_client_ca, "the certificates of authorities"
            context.load_verify_locations(files)
    except OSError as error:
        cause = f"expected {wanted}, in PEM" if isinstance(error, ssl.SSLError) else error.strerror
        raise InvalidArgumentError(f"cannot use {printable(files)} for TLS: {cause}") from None


def _open(origin: Origin, settings: Settings) -> Service:
    source = open_source(origin, settings.subject_type, settings.places)
    try:
        return Service(source, settings)
    except BaseException:
        source.close()
        raise


def _app_of(service: Service) -> ASGIApp:
    app = create_app(service)
    gc.freeze()  # a full collection that walked a large policy would pause every request
    return app


def _worker_app(origin: Origin, settings: Settings) -> ASGIApp:
    _log_to_standard_error()
    try:
        return _app_of(_open(origin, settings))
    except RBACError as error:
        log.error("a worker cannot start\n%s", error)
        sys.exit(STARTUP_FAILURE)


def serve(origin: Origin, settings: Settings, announce: Callable[[str], None]) -> None:
    """Runs until a signal ends it. All that can be wrong is found before it listens."""
    _check_tls(settings)
    service = _open(origin, settings)
    try:
        listener, url = listen(settings)
    except BaseException:
        service.source.close()
        raise
    _log_to_standard_error()
    announce(url)
    for warning in warnings(settings, service.source.changeable):
        log.warning(warning)
    if settings.workers == 1:
        uvicorn.Server(configuration(functools.partial(_app_of, service), settings)).run([listener])
        return
    service.source.close()  # it was opened only to report problems once; each worker has its own
    del service
    gc.collect()
    config = configuration(functools.partial(_worker_app, origin, settings), settings)
    supervisor = Multiprocess(config, sockets=[listener])
    supervisor.run()
    if any(worker.exitcode == STARTUP_FAILURE for worker in supervisor.processes):
        raise RBACError("the service stopped, because a worker could not start")
