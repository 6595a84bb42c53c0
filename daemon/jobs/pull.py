"""Fetch and store what is new, from all of a market's sources at once."""

import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait
from datetime import datetime, timedelta
from functools import partial

import structlog

from pricecast.errors import PricecastError

from ..config.credentials import scrub
from ..config.sources import is_url
from ..runtime.heartbeat import progress
from ..sources import build_source
from ..sources.protocol import Batch, Problem, Pull
from ..store.arrivals import record_faultless_pull
from ..store.batches import Receipt, write_batch
from ..store.database import DatabaseError, holding, transaction
from ..store.file_values import read_by_file
from ..store.markets import lock_market, source_ids
from ..store.observations import begin_backfill, end_backfill, read_marks, read_notes, record_pull
from .context import Context, progress_log

log = structlog.get_logger()

PROGRESS_SECONDS = 3


def pull(context: Context) -> None:
    """Raises what went wrong, once all that could be read has been stored."""
    # All that one pull brings is one receipt, whichever source answers first.
    names, now = context.settings.named_sources, context.clock()
    with transaction(context.url) as db:
        lock_market(db, context.market_id)
        begin_backfill(db, context.market_id, now)

    def pull_source(name: str) -> list[str]:
        with holding(context.url):
            return _pull_source(context, name, now)

    with ThreadPoolExecutor(len(names)) as threads:
        pulls = [threads.submit(pull_source, name) for name in names]
        # A slow source is no reason to restart the service: this job has a time limit.
        while wait(pulls, timeout=1).not_done:
            progress()
    if faults := [fault for each in pulls for fault in each.result()]:
        # Only this process has read the sources' secrets, so only it can recognise them.
        raise PricecastError(scrub(" ".join(dict.fromkeys(faults))))


def _pull_source(context: Context, name: str, now: datetime) -> list[str]:
    settings = context.settings
    source = settings.named_sources[name]
    with transaction(context.url) as db:
        source_id = source_ids(db, context.market_id)[name]
        marks, forgotten, wanted_again = read_marks(db, source_id)
    report, state_dir = _reporter(context.name, name), context.config.state_dir
    fingerprint = source.fingerprint(settings.timezone)
    stored = partial(read_by_file, context.url, source_id, fingerprint)
    request = Pull(
        now, settings.timezone, marks, report, state_dir, forgotten, wanted_again, stored
    )
    receipt = Receipt(source_id, now, settings.timezone, fingerprint)
    problems = []
    try:
        for item in build_source(source, context.config.folder).pull(request):
            if isinstance(item, Problem):
                problems.append(item)
            else:
                _store(context, name, receipt, item)
    except DatabaseError:
        raise
    except PricecastError as error:
        problems.append(Problem("", str(error)))
    except Exception as error:
        log.exception("a source crashed", market=context.name, source=name)
        problems.append(Problem("", f"Source {name} failed: {error!r}."))
    faults = [problem.message for problem in problems if not problem.pending]
    with transaction(context.url) as db:
        problems += read_notes(db, source_id, fingerprint, now)
        patience = timedelta(hours=settings.stale_hours)
        record_pull(db, context.market_id, source_id, problems, now, patience)
        if not faults:
            record_faultless_pull(db, source_id, now)
        # A file that is mended or added later was not there to be known.
        if not faults or (source.kind == "files" and not is_url(source.path)):
            end_backfill(db, source_id)
    return faults


def _store(context: Context, source: str, receipt: Receipt, batch: Batch) -> None:
    with transaction(context.url) as db:
        count = write_batch(db, receipt, batch)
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
