"""The real markets that the benchmarks forecast, and their test periods."""

from dataclasses import dataclass, replace
from datetime import date
from functools import cached_property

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

    @cached_property
    def table(self):
        return read_table(f"markets/{self.file}.csv")

    @cached_property
    def hourly(self):
        return History(self.market, self.table).hourly()

    @property
    def days(self):
        return days_between(self.first, self.last)

    @property
    def before_test(self):
        return self.hourly.as_of(self.market.train_at(self.first))

    def actual(self, target="price"):
        return self.hourly.actual_days(target, self.first, self.last)


_GERMANY = Market(timezone="Europe/Berlin", country="DE", spike_above=200, low_below=0)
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
QUARTERS_TEST = date(2025, 10, 15), date(2025, 12, 31)
LAGO_TEST = date(2016, 12, 27), date(2018, 12, 24)
MARCJASZ_TEST = date(2019, 6, 27), date(2020, 12, 31)
YEAR_2014 = date(2014, 1, 1), date(2014, 12, 31)

SPAIN = Case("spain", _SPAIN, date(2018, 10, 20), date(2018, 12, 31))
GANSU = Case("gansu", _GANSU, date(2025, 7, 1), date(2026, 4, 9))
CHINA = Case(
    "china_load", replace(_CHINA, resolution="15min", published=DAILY_MEAN), *YEAR_2014, ("load",)
)
# Only the papers' experiments use these two.
GANSU_SUMMER = replace(GANSU, last=date(2025, 9, 30))
PJM_2016 = Case("pjm_2016", _PJM, date(2016, 1, 27), date(2016, 1, 31))

CASES = {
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
    "spain_with_paper_models": replace(
        SPAIN, market=replace(_SPAIN, price_members=_SPAIN.price_members + PAPER_MODELS)
    ),
}
