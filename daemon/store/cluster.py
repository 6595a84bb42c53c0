"""One PostgreSQL data folder, and the processes that work on it.

They all inherit `server.lock`, which lies beside the folder, so it is held until the last has gone.
"""

import fcntl
import os
import pwd
import re
import shutil
import signal
import subprocess
import time
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from urllib.parse import quote

import psycopg

from pricecast.errors import PricecastError

from ..runtime.heartbeat import progress
from .programs import Program, find_server

OWNER = "pricecast"
PATIENCE_SECONDS = 120
LOG_BYTES = 1_000_000
SOCKET = ".s.PGSQL.5432"
# A socket's address holds about 100 bytes, and clients split it at commas.
PLAIN_SOCKET_FOLDER = re.compile(r"[\w/.-]{1,85}", re.ASCII)
SETTINGS = {
    "listen_addresses": "",
    "port": "5432",
    "unix_socket_directories": ".",
    "unix_socket_permissions": "0700",
    "timezone": "UTC",
    "shared_buffers": "32MB",
    "max_wal_size": "256MB",
    "jit": "off",
    "log_checkpoints": "off",
    "log_min_error_statement": "panic",
}


class Cluster:
    def __init__(self, data: Path, program_folders: Sequence[Path] = ()) -> None:
        self.data = data
        self._program_folders = program_folders
        self._log = data.parent / "server.log"
        self._lock = data.parent / "server.lock"
        self._process: subprocess.Popen[bytes] | None = None

    def major(self) -> int:
        try:
            return int((self.data / "PG_VERSION").read_bytes())
        except (FileNotFoundError, ValueError):
            raise PricecastError(
                f"The database in {self.data} is damaged: it has no valid PG_VERSION. "
                f"Move {self.data.parent} aside and restore a backup."
            ) from None

    def server(self) -> Program:
        """Only the major version that made a cluster can open it."""
        return find_server(self._program_folders, self.major())

    def address(self, stack: ExitStack) -> str:
        folder = str(self.data)
        if not PLAIN_SOCKET_FOLDER.fullmatch(folder):
            handle = os.open(self.data, os.O_RDONLY)
            stack.callback(os.close, handle)
            folder = f"/proc/{os.getpid()}/fd/{handle}"
            if not Path(folder).exists():
                raise PricecastError(
                    f"{self.data} cannot hold a socket. Choose a short, plain state_dir."
                )
        return f"postgresql://{OWNER}@/postgres?host={quote(folder)}&port={SETTINGS['port']}"

    def create(self, server: Program, *options: str) -> None:
        self.data.mkdir(mode=0o700)
        options += (f"--username={OWNER}", "--auth=trust", "--encoding=UTF8", "--locale=C")
        if self.run(server.path.with_name("initdb"), "-D", self.data, *options):
            raise self.failure("could not be created")

    def start(self, url: str) -> None:
        """Unless it is running."""
        launched = False
        for _ in _polls():
            if _answers(url):
                return
            with lock_file(self._lock) as lock:
                if not try_lock(lock):
                    continue  # starting, recovering or on its way out
                self._reap()
                if launched:
                    raise self.failure("did not start")
                # No server is alive, whichever process has since been given the id in these files.
                for stale in ("postmaster.pid", f"{SOCKET}.lock"):
                    (self.data / stale).unlink(missing_ok=True)
                options = [f"--{name}={value}" for name, value in SETTINGS.items()]
                self._process = self._launch([self.server().path, "-D", self.data, *options], lock)
                launched = True
        raise self.failure(f"did not answer within {PATIENCE_SECONDS} seconds")

    def stop(self, *beside: "Cluster") -> bool:
        """Also the servers of `beside`. Returns whether every process has gone."""
        asked = set()
        with lock_file(self._lock) as lock:
            for _ in _polls():
                if try_lock(lock):
                    self._reap()
                    return True
                for pid_file in (each.data / "postmaster.pid" for each in (self, *beside)):
                    with suppress(FileNotFoundError, ProcessLookupError, ValueError):
                        # A negative id is that of a backend which initdb runs.
                        pid = abs(int(pid_file.read_bytes().partition(b"\n")[0]))
                        if pid and pid not in asked:
                            asked.add(pid)
                            os.kill(pid, signal.SIGINT)
        return False

    def run(self, *command: str | Path, cwd: Path = Path("/")) -> int:
        """Runs a program as the server's user, while no server runs. Returns its exit status."""
        with lock_file(self._lock) as lock:
            fcntl.flock(lock, fcntl.LOCK_EX)
            process = self._launch(command, lock, cwd)
        try:
            return process.wait()
        finally:
            if process.poll() is None:
                os.killpg(process.pid, signal.SIGKILL)
                process.wait()

    def failure(self, what: str) -> PricecastError:
        return PricecastError(
            f"The embedded database {what}: {self.cause()}, "
            "or set database.url to use another server."
        )

    def cause(self, lines: int = 3) -> str:
        if shutil.disk_usage(self.data.parent).free < 32 * 2**20:
            return "the disk is full. Make room"
        last_lines = self._log.read_text(errors="replace").strip().splitlines()[-lines:]
        return f"{' '.join(' '.join(last_lines).split())} See {self._log}"

    def _reap(self) -> None:
        if self._process is not None:
            self._process.wait()
            self._process = None

    def _launch(
        self, command: Sequence[str | Path], lock: int, cwd: Path = Path("/")
    ) -> subprocess.Popen[bytes]:
        prefix = _leave_root(self.data) if os.geteuid() == 0 else []
        self.data.chmod(0o700)
        too_long = self._log.exists() and self._log.stat().st_size > LOG_BYTES
        with self._log.open("wb" if too_long else "ab") as log:
            return subprocess.Popen(
                [*prefix, *command],
                cwd=cwd,
                env={"PATH": os.environ.get("PATH", os.defpath)},
                stdin=subprocess.DEVNULL,
                stdout=log,
                stderr=log,
                pass_fds=[lock],
                start_new_session=True,  # Ctrl-C in one command must not stop it for the others
            )


def _answers(url: str) -> bool:
    try:
        psycopg.connect(url, connect_timeout=10).close()
    except psycopg.OperationalError:
        return False
    return True


def _leave_root(data: Path) -> list[str]:
    """Hands the data to `nobody`, since PostgreSQL refuses root; returns the command's prefix.

    The server keeps one capability, to pass through folders that are closed to `nobody`. No folder
    has to be opened up for it, and the one above the data keeps that user's other processes out.
    """
    nobody = pwd.getpwnam("nobody")
    if data.stat().st_uid != nobody.pw_uid:
        for path in (*data.rglob("*"), data):
            os.lchown(path, nobody.pw_uid, nobody.pw_gid)
    if shutil.which("setpriv"):
        # Containers usually withhold the first, which is the narrower.
        for capability in ("dac_read_search", "dac_override"):
            prefix = [
                "setpriv",
                f"--reuid={nobody.pw_uid}",
                f"--regid={nobody.pw_gid}",
                "--clear-groups",
                "--no-new-privs",
                "--securebits=+no_setuid_fixup",
                f"--inh-caps=+{capability}",
                f"--ambient-caps=+{capability}",
            ]
            probe = subprocess.run([*prefix, "test", "-d", data], capture_output=True, check=False)
            if probe.returncode == 0:
                return prefix
    raise PricecastError(
        "PostgreSQL cannot run as root, and setpriv (from util-linux) is missing or may not "
        "change user here. Run pricecast as an ordinary user, or set database.url."
    )


@contextmanager
def lock_file(path: Path) -> Iterator[int]:
    handle = os.open(path, os.O_RDWR | os.O_CREAT, 0o600)
    try:
        yield handle
    finally:
        os.close(handle)


def try_lock(handle: int) -> bool:
    try:
        fcntl.flock(handle, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        return False
    return True


def _polls() -> Iterator[None]:
    deadline = time.monotonic() + PATIENCE_SECONDS
    while time.monotonic() < deadline:
        yield
        progress()
        time.sleep(0.03)
