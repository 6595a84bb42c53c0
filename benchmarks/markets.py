"""The real markets that the benchmarks forecast, and their test periods."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from datetime import date, time
from functools import cached_property

import pandas as pd

from pricecast.data.history import History
from pricecast.market import Market, days_between

from .data import read_table


@dataclass(frozen=True)
class Case:
    """What is true of the market, never how to forecast it."""

    file: str
    market: Market
    first: date
    last: date
    targets: tuple[str, ...] = ("price",)
    inputs: Callable[[pd.DataFrame], pd.DataFrame] = lambda table: table  # from the file's table
    history_days: int | None = None  # with it, every eighth day starts anew from so many days

    @cached_property
    def table(self):
        return self.inputs(read_table(f"markets/{self.file}.csv"))

    @cached_property
    def hourly(self):
        return History(self.market, self.table).hourly()

    @property
    def days(self):
        return days_between(self.first, self.last)[:: 8 if self.history_days else 1]

    @property
    def before_test(self):
        return self.hourly.as_of(self.market.train_at(self.first))

    def actual(self, target="price"):
        return self.hourly.actual_days(target, self.first, self.last)


def _morning(file):
    """What a German morning has, and one more file."""
    known = ["price", "load_forecast", "generation_wind", "generation_solar"]
    return lambda table: table[known].join(read_table(f"markets/{file}.csv"))


def _mean_weather(table):
    weather = read_table("markets/germany_weather.csv")
    variables = ("wind_speed", "radiation", "temperature")
    means = {f"{name}_forecast": weather.filter(like=name).mean(axis=1) for name in variables}
    return table[["price", "load_forecast"]].assign(**means)


def _with_wind_as_issued(table):
    return pd.concat([table, read_table("markets/finland_wind.csv")])


def _with_members(case, *names):
    members = (*case.market.price_members, *names)
    return replace(case, market=replace(case.market, price_members=members))


_GERMANY = Market(timezone="Europe/Berlin", country="DE", spike_above=200, low_below=0)
_EARLY_AUCTION = replace(
    _GERMANY,
    issue_time=time(11, 30),
    published={"price_exaa": "D-1 11:20"},
    roles={"price_exaa": "early_price"},
)
_FINLAND = Market(timezone="Europe/Berlin", country="FI", spike_above=150, low_below=0)
_SPAIN = Market(timezone="Europe/Madrid", country="ES")
_CHINA = Market(timezone="Asia/Shanghai", country="CN", currency="CNY")
_GANSU = replace(_CHINA, price_floor=40, price_cap=650, spike_above=450, low_below=50)
_PJM = Market(timezone="America/New_York", country="US")
_IN_UTC = {country: Market(timezone="UTC", country=country) for country in ("NO", "US", "DE")}
AFTER_AUCTION = dict.fromkeys(("wind_forecast", "solar_forecast"), "D-1 18:00")
CLOSES = dict.fromkeys(("carbon", "coal", "gas", "oil"), "D 20:00")
DAILY_MEAN = {"temperature": "D+1 00:00"}  # every interval carries the mean of its whole day
PAPER_MODELS = ("eemd_informer", "vmd_cnn_bilstm", "esn")
TWO_YEARS = date(2024, 1, 1), date(2025, 12, 31)
YEAR_2025 = date(2025, 1, 1), date(2025, 12, 31)
QUARTERS_TEST = date(2025, 10, 15), date(2025, 12, 31)
LAGO_TEST = date(2016, 12, 27), date(2018, 12, 24)
MARCJASZ_TEST = date(2019, 6, 27), date(2020, 12, 31)
YEAR_2014 = date(2014, 1, 1), date(2014, 12, 31)

SPAIN = Case("spain", _SPAIN, date(2018, 10, 20), date(2018, 12, 31))
GANSU = Case("gansu", _GANSU, date(2025, 7, 1), date(2026, 4, 9))
CHINA = Case(
    "china_load", replace(_CHINA, resolution="15min", published=DAILY_MEAN), *YEAR_2014, ("load",)
)
THREE_WEEKS = Case("germany", _GERMANY, *YEAR_2025, inputs=_mean_weather, history_days=21)
# Only the papers' experiments use these two.
GANSU_SUMMER = replace(GANSU, last=date(2025, 9, 30))
PJM_2016 = Case("pjm_2016", _PJM, date(2016, 1, 27), date(2016, 1, 31))

CASES = {
    "germany_with_weather": Case(
        "germany", _GERMANY, *YEAR_2025, inputs=_morning("germany_weather")
    ),
    "germany_early_auction": Case(
        "germany", _EARLY_AUCTION, *YEAR_2025, inputs=_morning("germany_exaa")
    ),
    "finland": Case(
        "finland_price", _FINLAND, date(2025, 3, 1), date(2025, 12, 31), inputs=_with_wind_as_issued
    ),
    "germany_three_weeks": THREE_WEEKS,
    "germany_three_weeks_with_chronos": _with_members(THREE_WEEKS, "chronos"),
    "gansu_with_chronos": _with_members(GANSU, "chronos"),
    "germany_before_auction": Case(
        "germany", replace(_GERMANY, published=AFTER_AUCTION), *TWO_YEARS
    ),
    # It knows the operators' wind and solar forecasts, which appear only after the auction.
    "germany_after_auction": Case("germany", _GERMANY, *TWO_YEARS, ("price", "load")),
    "germany_quarter_hours": Case(
        "germany_15min", replace(_GERMANY, resolution="15min"), *QUARTERS_TEST
    ),
    "germany_quarter_hours_as_hours": Case("germany_15min", _GERMANY, *QUARTERS_TEST),
    "nord_pool_lago": Case("lago_np", _IN_UTC["NO"], *LAGO_TEST),
    "pjm_lago": Case("lago_pjm", _IN_UTC["US"], *LAGO_TEST),
    "germany_lago": Case("lago_de", _IN_UTC["DE"], date(2016, 1, 4), date(2017, 12, 31)),
    "germany_marcjasz": Case(
        "marcjasz_de", replace(_IN_UTC["DE"], published=CLOSES), *MARCJASZ_TEST
    ),
    "gansu": GANSU,
    "china_load": CHINA,
    "spain": SPAIN,
}
