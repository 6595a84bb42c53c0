"""The jobs that run tomorrow's models: training, the forecast and the slow members."""

from collections.abc import Callable
from dataclasses import replace
from datetime import date
from functools import partial
from pathlib import Path
from typing import TypeVar

import structlog

from pricecast.errors import PricecastError
from pricecast.phrases import Phrase
from pricecast.results import DayForecast

from ..runtime.atomic import write_atomically
from ..runtime.cluster import make_executor
from ..sources.merge import MarketData
from ..store.alerts import record_retraining
from ..store.database import transaction
from ..store.issues import Mode, write_issue
from ..store.markets import lock_market, read_market
from ..store.records import Issue
from .compute import ModelTask
from .context import Context
from .model_state import read_saved
from .notifications import announce

T = TypeVar("T")

log = structlog.get_logger()

FORECASTER = "forecaster.model"


def time_limit(context: Context, slow: bool) -> float:
    """For a whole job. Each member has a limit of its own, and must be able to reach it."""
    limits, settings = context.config.limits, context.settings
    each = limits.train_seconds + limits.forecast_seconds + slow * limits.slow_train_seconds
    return 600 + each * (len(settings.price_members) + len(settings.load_members))


def train(context: Context, day: date, retrain: bool) -> None:
    data = context.data()
    if not data.has_targets:
        return
    task, ready = _task(context, data, day, replay=False)
    saved = compute(context, partial(task.train, retrain))
    if overtaken(context, data):
        train(context, day, retrain)
        return
    _save(context, saved, ready, replay=False)
    if retrain:
        with transaction(context.url) as db:
            record_retraining(db, context.market_id, context.clock())


def forecast(context: Context, day: date, replay: bool, slow: bool = True) -> None:
    """Trains first if that is still to do. Raises when staff are left without their forecast."""
    data = morning_data(context, day, replay)
    if not data.has_targets:
        raise PricecastError(
            Phrase("No price or load has been received. Check the sources with `pricecast status`.")
        )
    task, ready = _task(context, data, day, replay)
    task = replace(task, slow=slow)
    saved, result = compute(context, task.replay if replay else task.forecast)
    if overtaken(context, data):
        forecast(context, day, replay, slow)
        return
    save_if_possible(context, partial(_save, context, saved, ready, replay))
    if result.price or result.load:
        _issue(context, data, result, replay)
    if result.price is None and result.failures:
        raise PricecastError(result.failures.get("price") or result.failures["load"])


def train_slow_members(context: Context, day: date) -> None:
    """They wait in files of their own, until the next training or forecast takes them in."""
    data = context.data()
    task, ready = _task(context, data, day, replay=False)
    trained, failures = compute(context, task.slow_members)
    if overtaken(context, data):
        return
    for number, member in enumerate(trained, start=len(ready)):
        write_atomically(context.models_folder(replay=False) / f"{day}-{number:02}.ready", member)
    if failures:
        raise PricecastError("; ".join(failures))


def morning_data(context: Context, day: date, replay: bool) -> MarketData:
    """A live morning also sees what has come since its issue time, up to the auction."""
    data = context.data()
    issue_at, until = data.market.issue_at(day), min(context.clock(), data.market.auction_at(day))
    return data if replay else data.brought_forward(issue_at, until)


def save_if_possible(context: Context, save: Callable[[], None]) -> None:
    """A full disk must not cost what the models have just made."""
    try:
        save()
    except PricecastError as error:
        log.error("the models were not saved", market=context.name, error=str(error))


def overtaken(context: Context, data: MarketData) -> bool:
    """Whether values were withdrawn or corrected while the models worked on them."""
    with transaction(context.url) as db:
        return bool(read_market(db, context.market_id).epoch != data.epoch)


def _issue(context: Context, data: MarketData, result: DayForecast, replay: bool) -> None:
    market, now = data.market, context.clock()
    late = not replay and now > market.auction_at(result.day)
    mode: Mode = "replay" if replay else "late" if late else "live"
    issued_at = market.issue_at(result.day) if replay else now
    issue = Issue(context.name, market, result, issued_at, replay, late, context.settings.simulated)
    with transaction(context.url) as db:
        lock_market(db, context.market_id)
        if read_market(db, context.market_id).retired_at:
            return
        issue_id = write_issue(db, context.market_id, market, result, mode, issued_at, now)
        if issue_id is None:
            return
        if "price" not in result.failures:
            announce(db, context, issue, issue_id)
    log.info(
        "issued",
        market=context.name,
        day=str(result.day),
        mode=mode,
        warnings=len(result.warnings),
        degraded=issue.degraded,
    )


def _task(
    context: Context, data: MarketData, day: date, replay: bool
) -> tuple[ModelTask, list[Path]]:
    folder = context.models_folder(replay)
    ready = sorted(folder.glob("*.ready"))
    # In this order: a member's file goes only after the forecaster that holds it is saved.
    members = tuple(map(read_saved, ready))
    saved = read_saved(folder / FORECASTER)
    return ModelTask(data, day, context.config.limits, saved, members), ready


def _save(context: Context, saved: bytes, adopted: list[Path], replay: bool) -> None:
    write_atomically(context.models_folder(replay) / FORECASTER, saved)
    for path in adopted:
        path.unlink(missing_ok=True)


def compute(context: Context, work: Callable[[], T]) -> T:
    """Here, in the job's own worker, unless there is a cluster."""
    if context.config.scheduler_address is None:
        return work()
    with make_executor(1, context.config.scheduler_address) as cluster:
        [(_, result)] = cluster.run([(None, work)], time_limit(context, slow=True))
    if isinstance(result, Exception):
        raise result
    return result
