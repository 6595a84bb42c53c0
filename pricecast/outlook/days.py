"""The days after tomorrow: the daily step at each later lead."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, timedelta

from ..data.grid import TARGETS
from ..data.history import History
from ..forecaster import Forecaster
from ..market import LOAD_LEADS, PRICE_LEADS, Market
from ..progress import steps
from ..results import DayForecast, Week
from .weeks import weekly_prices


@dataclass(frozen=True)
class IssuedOutlook:
    days: tuple[DayForecast, ...]  # from lead 2 on; beyond lead 7 they hold only the load
    weeks: tuple[Week, ...]


class Outlook:
    """It shares nothing with tomorrow's forecaster, which so never waits for it.

    Each lead of the week has a forecaster of its own. The one for the last lead also forecasts the
    load of the days between. Every `tomorrow` here is the day at lead 1.
    """

    def __init__(self, market: Market, leads: int = LOAD_LEADS) -> None:
        near = range(2, min(leads, PRICE_LEADS) + 1)
        self._near = [Forecaster(market, TARGETS, lead=lead) for lead in near]
        self._far = Forecaster(market, ["load"], lead=LOAD_LEADS)
        self._far_leads = range(PRICE_LEADS + 1, leads + 1)

    def train(self, history: History, tomorrow: date, retrain: bool = False) -> None:
        for forecaster in steps(self._forecasters):
            forecaster.train(history, _day_at(forecaster.lead, tomorrow), retrain=retrain)

    def forecast(self, history: History, tomorrow: date) -> IssuedOutlook:
        """A day that could not be forecast says why in its `failures`."""
        days = [
            each.forecast(history, _day_at(each.lead, tomorrow), reasons=False)
            for each in self._near
        ]
        known = history.as_of(history.issue_at(tomorrow))
        far = [
            self._far.forecast(history, _day_at(lead, tomorrow), lead=lead)
            for lead in (self._far_leads if "load" in known.targets else ())
        ]
        weeks: tuple[Week, ...] = ()
        if "price" in known.targets and self._far_leads:
            load = {each.lead: each.load.point for each in far if each.load}
            weeks = weekly_prices(known, tomorrow, load, self._far.past_loads)
            weeks = tuple(each for each in weeks if 7 * each.week <= self._far_leads[-1])
        return IssuedOutlook((*days, *far), weeks)

    def step(self, history: History, tomorrow: date) -> IssuedOutlook:
        self.train(history, tomorrow)
        return self.forecast(history, tomorrow)

    @property
    def _forecasters(self) -> Sequence[Forecaster]:
        return [*self._near, self._far] if self._far_leads else self._near


def _day_at(lead: int, tomorrow: date) -> date:
    return tomorrow + timedelta(days=lead - 1)
