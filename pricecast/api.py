"""The public names: the service's daily step on a table, for one day or replayed over many."""

import warnings
from collections.abc import Callable, Iterator
from dataclasses import replace
from datetime import date, datetime, time

import pandas as pd

from .data.history import History
from .data.notices import notices
from .data.readings import Data
from .errors import NotEnoughHistory, PricecastError
from .evaluation.backtest import Replayed, leads_up_to, replay
from .evaluation.scores import score as score
from .evaluation.scores import warning_scores as warning_scores
from .forecaster import Forecaster
from .market import LOAD_LEADS
from .market import Market as MarketSettings
from .models import MODELS, check_members, fetch_weights
from .outlook.days import Outlook
from .results import DayForecast, Forecast
from .simulation import simulate as simulate


class Market(MarketSettings):
    """A market's settings, refused at once if they name a model that does not exist."""

    def __post_init__(self) -> None:
        super().__post_init__()
        check_members(self)


def forecast(
    market: MarketSettings,
    table: pd.DataFrame,
    day: date | str,
    leads: int = 1,
    train_slow: bool = False,
) -> DayForecast:
    """Price, load and warnings for `day`, from what the table shows was known at its issue time.

    With `leads` up to 30, `later` holds the days after it, as forecast on the same morning.
    Slow members take part only with `train_slow`. A warning names each member that is left out.
    """
    if isinstance(leads, bool) or leads not in range(1, LOAD_LEADS + 1):
        raise PricecastError(f"leads must be from 1 to {LOAD_LEADS}, not {leads!r}.")
    history, day = _history(market, table), _day(market, day)
    try:
        fetch_weights(market, (name for each in history.targets for name in market.members(each)))
    except PricecastError as error:
        warnings.warn(str(error), stacklevel=2)
    issued = Forecaster(market).step(history, day, train_slow=train_slow)
    if issued.price is None and issued.load is None:
        raise NotEnoughHistory(" ".join(issued.failures.values()))
    for made in filter(None, (issued.price, issued.load)):
        for name, why in _left_out(market, made, train_slow):
            message = f"{name} is not in the {made.target} forecast: {why.rstrip('.')}."
            warnings.warn(message, stacklevel=2)
    outlook = Outlook(market, int(leads)).step(history, day)
    return replace(issued, later=outlook.days, weeks=outlook.weeks)


def backtest(
    market: MarketSettings,
    table: Data,
    first: date | str,
    last: date | str,
    target: str = "price",
    model: str = "blend",
    progress: Callable[[int, int], None] | None = None,
    leads: int | None = None,
) -> pd.DataFrame:
    """Forecast each day from `first` to `last` from what was known at its issue time.

    The result has a row an interval: `actual`, `forecast` and `q01` to `q99`; for price also
    `p_spike`, `p_low`, `spike_warning`, `low_warning` (1 where the interval's own chance reaches
    the warning level) and the thresholds `spike_above` and `low_below`. Those are the first of
    their kinds; any other adds two columns, such as `p_spike_400` and `spike_warning_400`. Its
    `attrs["left_out"]` says which intervals cannot be scored, and why.

    With `leads`, it has a row for each interval and each lead up to that, and a column `lead`.
    """
    count = 1 if leads is None else leads
    replayed = _replayed(market, table, first, last, target, model, count, progress)
    return replayed.first_lead if leads is None else replayed.intervals


def backtest_days(
    market: MarketSettings,
    table: Data,
    first: date | str,
    last: date | str,
    model: str = "blend",
    progress: Callable[[int, int], None] | None = None,
    leads: int = 1,
) -> pd.DataFrame:
    """A price backtest with a row for each day and lead: the day as a whole, and what came."""
    return _replayed(market, table, first, last, "price", model, leads, progress).days


def _replayed(
    market: MarketSettings,
    table: Data,
    first: date | str,
    last: date | str,
    target: str,
    model: str,
    leads: int,
    progress: Callable[[int, int], None] | None,
) -> Replayed:
    period, chosen = (_day(market, first), _day(market, last)), leads_up_to(leads)
    return replay(_history(market, table, stacklevel=4), *period, target, model, chosen, progress)


def _left_out(
    market: MarketSettings, made: Forecast, train_slow: bool
) -> Iterator[tuple[str, str]]:
    listed = market.members(made.target)
    waited = train_slow or all(MODELS[name].slow for name in listed)
    for name in (name for name in listed if name not in made.members):
        if name not in made.left_out:
            yield name, "the forecast starts from the early price, which it cannot"
        elif MODELS[name].slow and not waited:
            yield name, "it is slow to train. Pass train_slow=True to wait for it"
        else:
            yield name, made.left_out[name]


def _history(market: MarketSettings, table: Data, stacklevel: int = 3) -> History:
    history = History(market, table)
    for notice in notices(history).values():
        warnings.warn(notice, stacklevel=stacklevel)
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
