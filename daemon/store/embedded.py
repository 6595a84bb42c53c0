"""A private PostgreSQL server in the state folder, shared by the commands that need it.

Three file locks say who is there. The kernel releases them when their holders die, so a kill
leaves nothing to clean up:

    control.lock  held by the one command that is starting, joining or leaving the server
    users.lock    shared by every command that is using it
    server.lock   inherited by the server's processes, and so held until the last has gone
"""

import fcntl
import os
import shutil
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Self

from pricecast.errors import PricecastError

from . import upgrade
from .cluster import Cluster, lock_file, try_lock
from .programs import Program, find_server


class EmbeddedServer:
    """Runs while any process is inside its `with` block."""

    url: str

    def __init__(self, state_dir: Path, program_folders: Sequence[Path] = ()) -> None:
        self._folder = state_dir.absolute() / "postgres"
        self._program_folders = program_folders
        self._cluster = Cluster(self._folder / "data", program_folders)
        # Built aside and renamed, so that an interrupted attempt is never taken for a database.
        self._draft = Cluster(self._folder / "draft", program_folders)

    def __enter__(self) -> Self:
        with self._explained(), ExitStack() as stack:
            self._make_private_folder()
            with self._control():
                self._recover()
                if not self._cluster.data.exists():
                    self._draft.create(find_server(self._program_folders))
                    self._draft.data.rename(self._cluster.data)
                self.url = self._cluster.address(stack)
                self._users = stack.enter_context(lock_file(self._folder / "users.lock"))
                fcntl.flock(self._users, fcntl.LOCK_SH)
                self._cluster.start(self.url)
            self._open_files = stack.pop_all()
        return self

    def __exit__(self, *error: object) -> None:
        # The folder may have been deleted meanwhile, in which case the server stops itself.
        with self._open_files, suppress(FileNotFoundError), self._control():
            if try_lock(self._users):
                self._cluster.stop()
            fcntl.flock(self._users, fcntl.LOCK_UN)

    def ensure_running(self) -> None:
        """Starts the server again if it has died."""
        with self._explained(), self._control():
            self._cluster.start(self.url)

    def upgrade(self, major: int | None = None) -> tuple[Program, Path]:
        """Moves the data to a newer server. Returns that, and where the old cluster is kept."""
        nothing = PricecastError(f"There is no database in {self._folder}. Check state_dir.")
        if not self._folder.exists():
            raise nothing
        with self._explained():
            self._make_private_folder()
            with self._control(), lock_file(self._folder / "users.lock") as users:
                if not try_lock(users):
                    raise PricecastError(
                        "The database is in use. Stop the service and any other command first."
                    )
                self._recover()
                if not self._cluster.data.exists():
                    raise nothing
                server = upgrade.choose_server(self._cluster.major(), major, self._program_folders)
                try:
                    upgrade.copy(self._cluster, self._draft, server)
                finally:
                    self._discard_draft()
                return server, upgrade.switch(self._cluster)

    def _recover(self) -> None:
        """From a command that was killed while it created or upgraded the cluster."""
        self._discard_draft()
        if upgrade.is_copied(self._cluster):
            upgrade.switch(self._cluster)

    def _discard_draft(self) -> None:
        if not self._draft.data.exists():
            return
        if not self._draft.stop(self._cluster):
            raise PricecastError(
                f"What an interrupted command started is still at work in {self._folder}. "
                "Nothing is lost. Try again in a few minutes."
            )
        shutil.rmtree(self._draft.data)

    def _make_private_folder(self) -> None:
        self._folder.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
        self._folder.mkdir(mode=0o700, exist_ok=True)
        owner = self._folder.stat().st_uid
        if owner != os.geteuid():
            raise PricecastError(
                f"The database in {self._folder} belongs to another user (id {owner}). "
                f"Run the command as that user: sudo -u '#{owner}' pricecast ..."
            )
        self._folder.chmod(0o700)

    @contextmanager
    def _control(self) -> Iterator[None]:
        with lock_file(self._folder / "control.lock") as lock:
            fcntl.flock(lock, fcntl.LOCK_EX)
            yield

    @contextmanager
    def _explained(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            raise PricecastError(
                f"Cannot keep the database in {self._folder}: {error}. "
                "Point state_dir at a folder that you can write to and that has room."
            ) from error
