"""The daily step, replayed over past days."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from datetime import date
from functools import partial

import pandas as pd

from ..data.history import History
from ..data.left_out import left_out
from ..errors import NotEnoughHistory, PricecastError
from ..forecaster import Forecaster
from ..market import PRICE_LEADS, days_between
from ..models import fetch_weights, members_at
from ..results import DAY_PRICES, DayForecast
from ..thresholds import column
from ..warnings.paths import day_prices
from .ahead import ahead
from .consulted import Takes, consulting, next_day

Scored = tuple[pd.DataFrame, list[dict[str, object]]] | str  # a day's rows, or why it has none
PARALLEL_DAYS = 7  # fewer are done before a second process has paid for itself


@dataclass(frozen=True)
class Replayed:
    """Both have a last column `lead`, and hold one lead after another."""

    intervals: pd.DataFrame
    days: pd.DataFrame  # of the price; empty for the load

    @property
    def first_lead(self) -> pd.DataFrame:
        """Its intervals, without the column `lead`."""
        leads = self.intervals["lead"].to_numpy()
        return self.intervals.iloc[: (leads == leads[0]).sum()].drop(columns="lead")


def replay(
    history: History,
    first: date,
    last: date,
    target: str,
    model: str = "blend",
    leads: Sequence[int] = (1,),
    progress: Callable[[int, int], None] | None = None,
    parallel: bool = False,
) -> Replayed:
    """Forecast each day from `first` to `last` at each of the leads.

    `parallel` forks a process for each later lead and each dear member. No number changes.
    """
    if last < first:
        raise PricecastError(f"The last day ({last}) is before the first ({first}).")
    forecasters = [Forecaster(history.market, [target], model, lead) for lead in leads]
    if target not in history.targets:
        raise PricecastError(
            f"The data has no {target} series. It has: {', '.join(history.series) or 'none'}."
        )
    # Without one of its members, this would be the score of another blend.
    blended = members_at(history.market, target, leads[0])
    fetch_weights(history.market, blended if model == "blend" else [model])
    days = days_between(first, last)
    parallel = parallel and len(days) >= PARALLEL_DAYS
    intervals, whole_days, omissions = [], [], []
    with _days_by_lead(forecasters, history, days, parallel) as takes:
        for number, lead in enumerate(leads):
            frames: list[pd.DataFrame] = []
            take, skipped = takes.pop(0), []
            for done, day in enumerate(days, 1):
                scored = take()
                if not isinstance(scored, str):
                    frames.append(scored[0])
                    whole_days += scored[1]
                # A later lead starts later, since it has that much less to learn from.
                elif frames or (number > 0 and day < last):
                    skipped.append(day)
                else:
                    raise NotEnoughHistory(scored)
                if progress:
                    progress(number * len(days) + done, len(leads) * len(days))
            intervals.append(pd.concat(frames).assign(lead=lead))
            if number == 0:
                omissions = left_out(intervals[0], history, target, skipped)
    frame = pd.concat(intervals)
    frame.attrs["left_out"] = omissions
    return Replayed(frame, pd.DataFrame(whole_days))


@contextmanager
def _days_by_lead(
    forecasters: list[Forecaster], history: History, days: Sequence[date], parallel: bool
) -> Iterator[list[Callable[[], Scored]]]:
    """It empties `forecasters`, so that each lead's models are freed when it is done."""
    with ExitStack() as stack:
        dear = stack.enter_context(consulting(forecasters[0], history, days)) if parallel else {}
        takes = [_scored_days(forecasters.pop(0), history, days, dear).__next__]
        while forecasters:
            work = partial(_scored_days, forecasters.pop(0), history, days, {})
            takes.append(
                stack.enter_context(ahead(work, len(days))) if parallel else work().__next__
            )
        yield takes


def _scored_days(
    forecaster: Forecaster, history: History, days: Sequence[date], dear: Takes
) -> Iterator[Scored]:
    [target] = forecaster.targets
    for day in days:
        with next_day(dear) as guard:
            issued = forecaster.step(history, day, reasons=False, guard=guard)
        try:
            frame = scored_frame(issued, history, target)
        except NotEnoughHistory as error:
            yield str(error)
        else:
            yield frame, [scored_day(issued, history)] if target == "price" else []


def leads_up_to(count: int) -> range:
    if isinstance(count, bool) or count not in range(1, PRICE_LEADS + 1):
        raise PricecastError(f"leads must be from 1 to {PRICE_LEADS}, not {count!r}.")
    return range(1, int(count) + 1)


def scored_day(issued: DayForecast, history: History) -> dict[str, object]:
    """A row of `Replayed.days`. A day with an unknown price has no actuals."""
    assert issued.price and issued.risk and issued.whole_day
    whole, risk, times = issued.whole_day, issued.risk, issued.price.times
    actual = day_prices(history.actuals("price", times), times, history.market)
    row: dict[str, object] = {"day": issued.day}
    for name in DAY_PRICES:
        estimate = getattr(whole, name)
        row |= {name: estimate.value, f"{name}_q05": estimate.q05, f"{name}_q95": estimate.q95}
    row |= {"p_any_spike": whole.p_any_spike, "p_any_low": whole.p_any_low}
    row |= {column(f"p_any_{each.kind}", each.threshold): each.chance for each in whole.further}
    row |= {f"actual_{name}": float(actual[name]) for name in DAY_PRICES}
    return row | {"spike_above": risk.spike_above, "low_below": risk.low_below, "lead": issued.lead}


def scored_frame(issued: DayForecast, history: History, target: str) -> pd.DataFrame:
    """One day of `Replayed.intervals`."""
    made = issued.price if target == "price" else issued.load
    if made is None:
        reason = issued.failures.get(target, f"No {target} is known by then.")
        wait = "a week" if issued.lead == 1 else f"{issued.lead + 21} days"
        raise NotEnoughHistory(
            f"There is no forecast for {issued.day}. {reason} "
            f"The data starts on {history.first_day}; start at least {wait} after that."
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
