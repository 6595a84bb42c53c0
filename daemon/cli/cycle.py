"""What the commands that run a cycle share: `demo` and `run`."""

import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from ..jobs.run_once import Run
    from ..runtime.executor import Executor


@contextmanager
def workers(cores: int | None) -> Iterator["Executor"]:
    """Jobs that are still running when the command is interrupted are abandoned."""
    from ..runtime.executor import Executor

    stop = threading.Event()
    with Executor(cores, stop) as executor:
        try:
            yield executor
        finally:
            stop.set()


def show_weeks(runs: "list[Run]") -> None:
    from . import terminal

    for issue, week in filter(None, (each.week() for each in runs)):
        terminal.print_week(issue, week)
    sys.stdout.flush()


def output_paths(runs: "list[Run]") -> dict[str, str]:
    """Where to find what was written."""
    from ..jobs.delivery import mail_folder
    from ..jobs.readers import EMAIL
    from ..jobs.threads import thread_of
    from ..store.database import transaction
    from ..store.messages import read_thread

    first = runs[0]
    context = first.runner.context
    if len(runs) > 1:
        return {"reports": str(context.report_path.parent)}
    # The page in the state folder is of the newest day, which a replay need not be.
    notes = {} if first.replay else {"report": str(context.report_path)}
    with transaction(context.url) as db:
        thread = read_thread(db, context.market_id, thread_of(first.day, first.replay))
    thread = [message for message in thread if message.channel == EMAIL]
    if thread and not (context.config.email.host or context.config.is_muted):
        folder = mail_folder(context.config)
        notes["email"] = str(folder.file_of(f"Message-ID: {thread[-1].message_id}".encode()))
    return notes
