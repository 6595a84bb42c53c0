"""Weeks 2 to 4, on markets whose load swings over months."""

from datetime import timedelta

import numpy as np
import pandas as pd
import pytest

from pricecast.data.history import History
from pricecast.outlook.weeks import weekly_prices
from tests.support.markets import DAY, cheap_market

MARKET = cheap_market(timezone="UTC")
FIRST, LAST = DAY - timedelta(days=300), DAY + timedelta(days=30)
TIMES = MARKET.intervals(FIRST, LAST)
DAYS = np.arange(len(TIMES)) / 24
RANDOM = np.random.default_rng(0)
LOAD = (
    50_000 + 8_000 * np.sin(DAYS / 14) - 6_000 * (DAYS % 7 < 2) + RANDOM.normal(0, 500, len(DAYS))
)
PRICE = LOAD / 250 - 100 + RANDOM.normal(0, 15, len(DAYS))


def weeks_of(price, expected_load=LOAD, known_days=300):
    table = pd.DataFrame({"price": price, "load": LOAD}, TIMES)[-24 * (known_days + 31) :]
    known = History(MARKET, table).as_of(MARKET.issue_at(DAY))
    by_day = expected_load.reshape(-1, 24)

    def past_loads(days):
        rows = np.array([(day - FIRST).days for day in days])
        return np.where(rows[:, None] >= 0, by_day[rows.clip(0)], np.nan)

    ahead = {lead: by_day[299 + lead] for lead in range(8, 31)}
    return weekly_prices(known, DAY, ahead, past_loads)


def test_a_week_follows_the_load_outlook_through_the_supply_curve():
    flat = weeks_of(PRICE, np.full_like(LOAD, LOAD.mean()))
    for week, blind in zip(weeks_of(PRICE), flat, strict=True):
        actual = pd.Series(PRICE, TIMES)[str(week.first) : str(week.last)].mean()
        assert (week.first - DAY).days == 7 * (week.week - 1)
        assert week.price.value == pytest.approx(actual, abs=3)
        assert week.price.q05 < actual < week.price.q95
        assert week.mae < 0.2 * min(week.recent_mean_mae, blind.mae)


def test_a_week_that_does_not_beat_the_recent_mean_is_withheld():
    """The price follows the weekend, as the load does, but not the load's slow swing."""
    price = 100 - 24 * (DAYS % 7 < 2) + np.random.default_rng(1).normal(0, 15, len(DAYS))
    for week in weeks_of(price):
        assert week.price is None
        assert "did not beat" in week.withheld
        assert week.mae > week.recent_mean_mae


def test_a_young_market_has_no_weeks_yet():
    assert all("too few past weeks" in week.withheld for week in weeks_of(PRICE, known_days=60))


def test_later_prices_change_nothing():
    assert weeks_of(np.where(DAYS >= 300, 2 * PRICE, PRICE)) == weeks_of(PRICE)
