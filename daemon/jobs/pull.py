"""Fetch and store what is new, from all of a market's sources at once."""

import logging
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait
from datetime import timedelta

import structlog

from pricecast.errors import PricecastError

from ..config.credentials import scrub
from ..runtime.heartbeat import progress
from ..sources import build_source
from ..sources.protocol import Batch, Problem, Pull
from ..store.database import DatabaseError, transaction
from ..store.markets import source_ids
from ..store.observations import read_marks, record_pull, write_batch
from .context import Context

log = structlog.get_logger()
# For whoever is waiting at a terminal, so it shows even when the log keeps to errors.
progress_log = structlog.get_logger("progress")
logging.getLogger("progress").setLevel(logging.INFO)

PROGRESS_SECONDS = 3


def pull(context: Context) -> None:
    """Raises what went wrong, once all that could be read has been stored."""
    names = context.settings.named_sources
    with ThreadPoolExecutor(len(names)) as threads:
        pulls = [threads.submit(_pull_source, context, name) for name in names]
        # A slow source is no reason to restart the service: this job has a time limit.
        while wait(pulls, timeout=1).not_done:
            progress()
    if faults := [fault for each in pulls for fault in each.result()]:
        # Only this process has read the sources' secrets, so only it can recognise them.
        raise PricecastError(scrub(" ".join(dict.fromkeys(faults))))


def _pull_source(context: Context, name: str) -> list[str]:
    now, settings = context.clock(), context.settings
    with transaction(context.url) as db:
        source_id = source_ids(db, context.market_id)[name]
        marks = read_marks(db, source_id)
    request = Pull(
        now,
        settings.timezone,
        marks,
        _reporter(context.name, name),
        state_dir=context.config.state_dir,
    )
    problems = []
    try:
        for item in build_source(settings.named_sources[name], context.config.folder).pull(request):
            if isinstance(item, Problem):
                problems.append(item)
            else:
                _store(context, name, source_id, item)
    except DatabaseError:
        raise
    except PricecastError as error:
        problems.append(Problem("", str(error)))
    except Exception as error:
        log.exception("a source crashed", market=context.name, source=name)
        problems.append(Problem("", f"Source {name} failed: {error!r}."))
    with transaction(context.url) as db:
        patience = timedelta(hours=settings.stale_hours)
        record_pull(db, context.market_id, source_id, problems, now, patience)
    return [problem.message for problem in problems if not problem.pending]


def _store(context: Context, source: str, source_id: int, batch: Batch) -> None:
    with transaction(context.url) as db:
        count = write_batch(db, source_id, batch, context.settings.timezone, context.clock())
    if count:
        log.info("stored", market=context.name, source=source, batch=batch.key, values=count)
    for warning in batch.warnings:
        progress_log.warning("doubtful data", market=context.name, source=source, doubt=warning)


def _reporter(market: str, source: str) -> Callable[[int, int], None]:
    """Shows the progress of a long pull, such as a first backfill."""
    shown = time.monotonic()

    def report(done: int, total: int) -> None:
        nonlocal shown
        if time.monotonic() - shown >= PROGRESS_SECONDS:
            shown = time.monotonic()
            progress_log.info("pulling", market=market, source=source, progress=f"{done}/{total}")

    return report
