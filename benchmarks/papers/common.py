"""The data sets, their test periods, and the scores that the tables share."""

from dataclasses import dataclass
from datetime import date
from functools import cached_property

import numpy as np

from benchmarks.data import CACHE, read_table
from pricecast.data.history import History
from pricecast.market import Market, days_between

RESULTS = CACHE / "papers"


@dataclass(frozen=True)
class Experiment:
    name: str
    market: Market
    first: date
    last: date

    @cached_property
    def table(self):
        return read_table(f"markets/{self.name}.csv")

    @cached_property
    def history(self):
        return History(self.market, self.table).hourly()

    @property
    def days(self):
        return days_between(self.first, self.last)

    @property
    def before_test(self):
        return self.history.as_of(self.market.train_at(self.first))

    def actual(self, target="price"):
        return self.history.actual_days(target, self.first, self.last)


SPAIN = Experiment(
    "spain", Market(timezone="Europe/Madrid", country="ES"), date(2018, 10, 20), date(2018, 12, 31)
)
PJM = Experiment(
    "pjm_2016",
    Market(timezone="America/New_York", country="US"),
    date(2016, 1, 27),
    date(2016, 1, 31),
)
GANSU = Experiment(
    "gansu",
    Market(timezone="Asia/Shanghai", country="CN", price_floor=40, price_cap=650),
    date(2025, 7, 1),
    date(2025, 9, 30),
)
CHINA = Experiment(
    "china_load",
    Market(
        timezone="Asia/Shanghai",
        country="CN",
        resolution="15min",
        published={"temperature": "D+1 00:00"},  # the day's mean, stamped on every interval
    ),
    date(2014, 1, 1),
    date(2014, 12, 31),
)


def errors(forecast, actual):
    error = forecast - actual
    return {
        "MAE": np.nanmean(np.abs(error)),
        "RMSE": np.sqrt(np.nanmean(error**2)),
        "MAPE %": 100 * np.nanmean(np.abs(error / actual)),
    }
