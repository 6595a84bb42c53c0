"""The public names: the service's daily step on a table, for one day or replayed over many."""

import warnings
from collections.abc import Callable
from datetime import date, datetime, time

import pandas as pd

from .data.grid import TARGETS
from .data.history import History
from .data.left_out import left_out
from .data.notices import notices
from .data.readings import Data
from .errors import NotEnoughHistory, PricecastError
from .evaluation.scores import score as score
from .evaluation.scores import warning_scores as warning_scores
from .forecaster import Forecaster
from .market import Market as MarketSettings
from .market import days_between
from .models import check_members, fetch_weights
from .results import DayForecast
from .simulation import simulate as simulate
from .thresholds import column


class Market(MarketSettings):
    """A market's settings, refused at once if they name a model that does not exist."""

    def __post_init__(self) -> None:
        super().__post_init__()
        check_members(self)


def forecast(market: MarketSettings, table: pd.DataFrame, day: date | str) -> DayForecast:
    """Price, load and warnings for `day`, from what the table shows was known at its issue time."""
    history, day = _history(market, table), _day(market, day)
    try:
        fetch_weights(market, (name for each in history.targets for name in market.members(each)))
    except PricecastError as error:
        warnings.warn(str(error), stacklevel=2)
    issued = Forecaster(market).step(history, day)
    if issued.price is None and issued.load is None:
        raise NotEnoughHistory(" ".join(issued.failures.values()))
    return issued


def backtest(
    market: MarketSettings,
    table: Data,
    first: date | str,
    last: date | str,
    target: str = "price",
    model: str = "blend",
    progress: Callable[[int, int], None] | None = None,
) -> pd.DataFrame:
    """Forecast each day from `first` to `last` from what was known at its issue time.

    The result has a row an interval: `actual`, `forecast` and `q01` to `q99`; for price also
    `p_spike`, `p_low`, `spike_warning`, `low_warning` (1 where the interval's own chance reaches
    the warning level) and the thresholds `spike_above` and `low_below`. Those are the first of
    their kinds; any other adds two columns, such as `p_spike_400` and `spike_warning_400`. Its
    `attrs["left_out"]` says which intervals cannot be scored, and why.
    """
    first, last = _day(market, first), _day(market, last)
    if last < first:
        raise PricecastError(f"The last day ({last}) is before the first ({first}).")
    # As in the service, the blend's price distribution takes in its load distribution.
    forecaster = Forecaster(
        market, TARGETS if (target, model) == ("price", "blend") else [target], model
    )
    history = _history(market, table)
    if target not in history.targets:
        raise PricecastError(
            f"The data has no {target} series. It has: {', '.join(history.series) or 'none'}."
        )
    # Without one of its members, this would be the score of another blend.
    blended = [name for each in forecaster.targets for name in market.members(each)]
    fetch_weights(market, blended if model == "blend" else [model])
    days = days_between(first, last)
    frames: list[pd.DataFrame] = []
    skipped = []
    for done, day in enumerate(days, 1):
        try:
            frames.append(
                scored_frame(forecaster.step(history, day, reasons=False), history, target)
            )
        except NotEnoughHistory:
            if not frames:
                raise
            skipped.append(day)
        if progress:
            progress(done, len(days))
    frame = pd.concat(frames)
    frame.attrs["left_out"] = left_out(frame, history, target, skipped)
    return frame


def scored_frame(issued: DayForecast, history: History, target: str) -> pd.DataFrame:
    """One day of a backtest's result."""
    made = issued.price if target == "price" else issued.load
    if made is None:
        reason = issued.failures.get(target, f"No {target} is known by then.")
        raise NotEnoughHistory(
            f"There is no forecast for {issued.day}. {reason} "
            f"The data starts on {history.first_day}; start at least a week after that."
        )
    columns = {}
    if target == "price" and issued.risk:
        risk, level = issued.risk, history.market.warning_probability
        columns = {
            "p_spike": risk.p_spike,
            "p_low": risk.p_low,
            "spike_warning": (risk.p_spike >= level).astype(int),
            "low_warning": (risk.p_low >= level).astype(int),
            "spike_above": risk.spike_above,
            "low_below": risk.low_below,
        }
        for each in risk.further:
            warned = (each.chances >= level).astype(int)
            columns[column(f"p_{each.kind}", each.threshold)] = each.chances
            columns[column(f"{each.kind}_warning", each.threshold)] = warned
    actual = pd.Series(history.actuals(target, made.times), made.times, name="actual")
    return pd.concat([actual, made.to_frame(), pd.DataFrame(columns, made.times)], axis=1)


def _history(market: MarketSettings, table: Data) -> History:
    history = History(market, table)
    for notice in notices(history).values():
        warnings.warn(notice, stacklevel=3)
    return history


def _day(market: MarketSettings, day: date | str) -> date:
    try:
        day = datetime.fromisoformat(day.strip()) if isinstance(day, str) else day
    except ValueError:
        raise PricecastError(f"{day!r} is not a day. Write it as YYYY-MM-DD.") from None
    if not isinstance(day, datetime):
        return day
    # Midnight on any clock names that date. Another moment, such as a local midnight in UTC, means
    # the day on which it falls in the market.
    return day.date() if day.tzinfo is None or day.time() == time(0) else market.day_of(day)
