"""The outlook's jobs: its training at night, and its issue after the morning's forecast."""

from datetime import date
from functools import partial
from typing import TYPE_CHECKING

from pricecast.errors import PricecastError
from pricecast.results import DayForecast

from ..runtime.atomic import write_atomically
from ..sources.merge import MarketData
from ..store.database import transaction
from ..store.issue_queries import read_issue
from ..store.issues import latest_issue
from ..store.markets import lock_market, read_market
from ..store.outlooks import outlook_targets, write_outlook
from ..store.scoring import score_issues
from .compute import OutlookTask
from .context import Context
from .early_notices import review_week
from .forecasting import compute, morning_data, overtaken, save_if_possible
from .model_state import read_saved

if TYPE_CHECKING:
    from pricecast.outlook.days import IssuedOutlook

SAVED = "outlook.model"


def train(context: Context, day: date, retrain: bool) -> None:
    data, path = context.data(), context.models_folder(replay=False) / SAVED
    if not data.has_targets:
        return
    task = OutlookTask(data, day, context.config.limits, read_saved(path))
    saved = compute(context, partial(task.train, retrain))
    if overtaken(context, data):
        train(context, day, retrain)
        return
    write_atomically(path, saved)


def issue(context: Context, day: date, replay: bool) -> None:
    """Trains first if that is still to do. `day` is the one at lead 1."""
    data, path = morning_data(context, day, replay), context.models_folder(replay) / SAVED
    task = OutlookTask(data, day, context.config.limits, read_saved(path))
    saved, outlook = compute(context, partial(task.forecast, replay))
    if overtaken(context, data):
        issue(context, day, replay)
        return
    save_if_possible(context, partial(write_atomically, path, saved))
    made = {part.target for each in outlook.days for part in (each.price, each.load) if part}
    if made:
        _store(context, data, day, outlook, replay)
    lost = {t: why for each in outlook.days for t, why in each.failures.items() if t not in made}
    if lost and not replay:
        # A target that has never had an outlook is only too young, which is no fault.
        with transaction(context.url) as db:
            if faulty := lost.keys() & outlook_targets(db, context.market_id):
                raise PricecastError(lost[max(faulty)])


def _store(
    context: Context, data: MarketData, day: date, outlook: "IssuedOutlook", replay: bool
) -> None:
    """With its early notices, in one transaction."""
    now, market_id = context.clock(), context.market_id
    with transaction(context.url) as db:
        lock_market(db, market_id)
        row = latest_issue(db, market_id, day, replay)
        if row is None or read_market(db, market_id).retired_at:
            return
        tomorrow, days = read_issue(db, row.id), outlook.days
        if any(each.load for each in days):
            own = tomorrow.forecast
            days = DayForecast(day, load=own.load, load_density=own.load_density), *days
        write_outlook(
            db,
            market_id,
            data.market,
            day,
            days,
            outlook.weeks,
            mode="replay" if replay else "live",
            issued_at=data.market.issue_at(day) if replay else now,
            now=now,
        )
        score_issues(db, market_id)
        review_week(db, context, tomorrow)
