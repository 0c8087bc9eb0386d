"""A throwaway PostgreSQL server on loopback."""

import glob
import itertools
import os
import shutil
import socket
import subprocess
import tempfile


def binaries():
    """The folder of initdb and pg_ctl: $PG_BIN, else the newest that is installed."""
    found = sorted(glob.glob("/usr/lib/postgresql/*/bin/initdb")) or [shutil.which("initdb")]
    return os.environ.get("PG_BIN") or (found[-1] and os.path.dirname(found[-1]))


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


class PostgresServer:
    def __init__(self, folder_of_binaries, sync=False, standby_of=None):
        """Tests stop processes, never the machine, so they need no `sync`."""
        self._sync = sync
        self._binaries = folder_of_binaries
        self._folder = tempfile.mkdtemp(prefix="rbac-postgres-")
        self._numbers = itertools.count()
        # PostgreSQL refuses to run as root.
        self._owner = "nobody" if os.geteuid() == 0 else None
        if self._owner:
            shutil.chown(self._folder, self._owner)
        self.port = free_port()
        common = "--no-sync", "-U", "postgres"
        if standby_of:
            self._run("pg_basebackup", *common, "-d", standby_of.url(), "--checkpoint=fast")
            open(f"{self._folder}/data/standby.signal", "x").close()
        else:
            self._run("initdb", *common, "--auth=trust", "-E", "UTF8", "--locale=C")
        self.start()

    def stale_standby(self):
        """A standby that has this server's present state, and never receives more."""
        return PostgresServer(self._binaries, standby_of=self)

    def _run(self, program, *arguments, check=True):
        command = [os.path.join(self._binaries, program), "-D", f"{self._folder}/data", *arguments]
        subprocess.run(
            command, user=self._owner, cwd=self._folder, check=check, capture_output=True
        )

    def start(self):
        options = f"-p {self.port} -c listen_addresses=127.0.0.1 -k {self._folder}"
        options += f" -c fsync={self._sync}"
        self._run("pg_ctl", "start", "-w", "-l", f"{self._folder}/log", "-o", options)

    def stop(self):
        self._run("pg_ctl", "stop", "-w", "-m", "fast", check=False)

    def remove(self):
        self.stop()
        shutil.rmtree(self._folder)

    def url(self, database="postgres"):
        return f"postgresql://postgres@127.0.0.1:{self.port}/{database}"

    def new_database(self):
        """The URL of an empty database. Roles are shared by the whole server."""
        import psycopg

        name = f"test_{next(self._numbers)}"
        with psycopg.connect(self.url(), autocommit=True) as connection:
            connection.execute(f"CREATE DATABASE {name}")
        return self.url(name)
