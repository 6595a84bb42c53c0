"""A database that is filled through the store, with forecasts of a known shape."""

from dataclasses import replace
from datetime import timedelta

import pandas as pd

from pricecast.phrases import Phrase
from pricecast.results import DayForecast, Estimate, Week
from pricecast_daemon.config.settings import MarketConfig
from pricecast_daemon.store.database import transaction
from pricecast_daemon.store.issues import write_issue
from pricecast_daemon.store.markets import register
from pricecast_daemon.store.outlooks import write_outlook
from pricecast_daemon.store.repairs import write_actuals, write_repairs
from pricecast_daemon.store.scoring import score_issues

from .forecasts import (
    BERLIN,
    DAY,
    LOAD_SPREAD,
    by_hour,
    day_forecast,
    later_days,
    normal_density,
    normal_forecast,
)

NO_BETTER = Phrase("in the backtest it did not beat the last four weeks' mean")


class StoredMarket:
    def __init__(self, database, name="de", market=BERLIN):
        self.url, self.name, self.market, self.actuals = database.url, name, market, []
        settings = MarketConfig(
            timezone=market.timezone,
            currency=market.currency,
            sources=[{"kind": "files", "path": "prices.csv"}],
        )
        with transaction(self.url) as db:
            self.id = register(db, name, settings)

    def issue(self, prices=None, day=DAY, mode="live", targets=("price", "load")):
        forecast, at = day_forecast(prices, self.market, day, targets), self.market.issue_at(day)
        with transaction(self.url) as db:
            write_issue(db, self.id, self.market, forecast, mode, at, at)
        return forecast

    def clear(self, prices=None, day=DAY):
        """The day happens: the price is 105, except in the local hours that `prices` names."""
        columns = {
            "price": by_hour(self.market, day, 105, prices or {}),
            "load": by_hour(self.market, day, 50_500, {3: 40_000, 17: 60_000}),
        }
        self.actuals.append(pd.DataFrame(columns, index=self.market.intervals(day)))
        with transaction(self.url) as db:
            write_actuals(db, self.id, self.market, pd.concat(self.actuals))
            score_issues(db, self.id)

    def outlook(self, day=DAY, level=55_000, prices=None, mode="live", leads=30, degraded=()):
        """`prices` holds, by lead, what `issue` takes. Week 2 has a price, and week 3 has none."""
        days, priced = [], later_days(prices, self.market, day, min(leads, 7), degraded)
        for lead in range(1, leads + 1):
            its_day = day + timedelta(days=lead - 1)
            times = self.market.intervals(its_day)
            point = level + 100.0 * times.tz_convert(self.market.timezone).hour.to_numpy()
            load = normal_forecast("load", times, point, LOAD_SPREAD)
            made = priced[lead - 2] if 1 < lead <= 7 else DayForecast(its_day, lead=lead)
            days.append(replace(made, load=load, load_density=normal_density(point)))
        spans = [[day + timedelta(days=7 * n + d) for d in (0, 6)] for n in (1, 2)]
        weeks = [
            Week(2, *spans[0], Estimate(110, 80, 140), None, 95, 11, 14),
            Week(3, *spans[1], None, NO_BETTER, 95, 17, 15),
        ]
        at = self.market.issue_at(day)
        with transaction(self.url) as db:
            write_outlook(db, self.id, self.market, day, days, weeks, mode, at, at)
            score_issues(db, self.id)
        return days

    def repair(self, day, series="load"):
        row = {
            "series": series,
            "raw": 0.0,
            "repaired": 49_000.0,
            "method": "false zero: horizontal",
        }
        repairs = pd.DataFrame({"time": self.market.intervals(day)[:3], **row})
        with transaction(self.url) as db:
            write_repairs(db, self.id, self.market, repairs)

    def read(self, function, *arguments):
        with transaction(self.url) as db:
            return function(db, self.name, *arguments)
