"""Making Ctrl-C stop DuckDB, which looks for it only between tasks that can take minutes."""

import signal
import socket
import threading
from functools import cache

from .._progress import stop_all


@cache
def pass_on_ctrl_c() -> socket.socket:
    """The cache keeps the socket open."""
    heard, told = socket.socketpair()
    told.setblocking(False)
    signal.set_wakeup_fd(told.fileno())

    def listen() -> None:
        while signals := heard.recv(64):
            if signal.SIGINT in signals:
                stop_all()

    threading.Thread(target=listen, daemon=True).start()
    return told
