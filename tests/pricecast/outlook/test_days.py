"""The later leads: no look-ahead, a backtest that is the service, and inputs' reach."""

import pickle
from datetime import date, timedelta

import numpy as np
import pandas as pd
import pytest
from scipy.signal import lfilter

import pricecast
from pricecast.data.history import History
from pricecast.errors import NotEnoughHistory, PricecastError
from pricecast.evaluation.backtest import replay
from pricecast.evaluation.scores import score
from pricecast.forecaster import Forecaster
from pricecast.market import Market
from pricecast.outlook.days import Outlook
from tests.support.markets import DAY, ZONE, cheap_market, table_until

MARKET = Market(timezone=ZONE, country="DE", models={"trees": {"rounds": 10}})
EVE = DAY - timedelta(days=1)
ISSUE = pd.Timestamp(f"{EVE} 11:00", tz=ZONE)


def after(days):
    return DAY + timedelta(days=days)


def as_issued(values, reach):
    """Each morning's forecast of the next `reach` days, which errs more the further it looks."""
    days, random = pd.DatetimeIndex(values.index.tz_convert(ZONE).date), np.random.default_rng(0)
    issues = []
    for lead in range(1, reach + 1):
        issued_at = (days + pd.Timedelta(days=-lead, hours=8)).tz_localize(ZONE)
        blurred = values * random.normal(1, 0.01 * lead, len(values))
        issues.append(blurred.to_frame().assign(issued_at=issued_at))
    return pd.concat(issues)


@pytest.fixture(scope="module", autouse=True)
def short_warm_up():
    """To save time."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("pricecast.ensemble.member.WARM_UP_DAYS", 5)
        yield


@pytest.fixture(scope="module")
def data():
    table = table_until(after(30), days=72)
    return pd.concat([table[["price", "load"]], as_issued(table["wind_forecast"], 7)])


@pytest.fixture(scope="module")
def issued(data):
    return Outlook(MARKET).step(History(MARKET, data), DAY)


def numbers(outlook):
    return [
        np.concatenate([each.quantiles.ravel() for each in (day.price, day.load) if each])
        for day in outlook.days
    ]


def test_it_has_prices_for_the_week_and_a_load_density_for_thirty_days(issued):
    assert [(day.lead, day.day) for day in issued.days] == [(n + 1, after(n)) for n in range(1, 30)]
    assert [day.lead for day in issued.days if day.whole_day] == [2, 3, 4, 5, 6, 7]
    for day in issued.days:
        area = np.trapezoid(day.load_density.density, day.load_density.load)
        np.testing.assert_allclose(area, np.ones(24), atol=0.02)


def test_what_is_published_after_the_morning_changes_no_digit_at_any_lead(data, issued):
    """Spelt out apart from the library's own rules, so that a mistake there shows here."""
    later = {
        "price": data.index.tz_convert(ZONE).date >= DAY,
        "load": data.index + pd.Timedelta(hours=3) > ISSUE,
        "wind_forecast": (data["issued_at"] > ISSUE).to_numpy(),
    }
    noise = np.random.default_rng(0).uniform(0, 3, len(data))
    noise[::5] = np.nan
    changed = data.assign(
        **{name: data[name].to_numpy() * np.where(rows, noise, 1) for name, rows in later.items()}
    )
    again = Outlook(MARKET).step(History(MARKET, changed), DAY)
    assert all(map(np.array_equal, numbers(again), numbers(issued)))
    assert again.weeks == issued.weeks


def test_each_lead_reads_the_forecast_that_was_issued_for_it(data):
    market = cheap_market()
    prices = data.drop(columns="load")
    outlook = Outlook(market, 4)
    before = outlook.step(History(market, prices), DAY)
    third = prices.index.tz_convert(ZONE).date == after(2)
    third &= prices["issued_at"].dt.date == EVE
    prices.loc[third.to_numpy(), "wind_forecast"] *= 0.5
    calmer = outlook.forecast(History(market, prices), DAY)
    rises = [
        new.price.point - old.price.point for new, old in zip(calmer.days, before.days, strict=True)
    ]
    assert (rises[0].any(), rises[1].mean() > 5, rises[2].any()) == (False, True, False)


def test_the_backtest_gives_the_numbers_of_the_service(data):
    market = cheap_market()
    saved, served = pickle.dumps(Outlook(market, 3)), []
    for day in (EVE, DAY):
        outlook = pickle.loads(saved)
        outlook.train(History(market, data), day)
        served.append(outlook.forecast(History(market, data), day).days[-1])
        saved = pickle.dumps(outlook)
    replayed = replay(History(market, data), after(1), after(2), "price", leads=[3])
    expected = pd.concat(day.price.to_frame() for day in served)
    pd.testing.assert_frame_equal(replayed.intervals[expected.columns], expected, check_exact=True)
    assert list(replayed.days["p_any_spike"]) == [day.whole_day.p_any_spike for day in served]


def test_the_thirty_day_backtest_scores_the_outlooks_last_day(data, issued):
    frame = replay(History(MARKET, data), after(29), after(30), "load", leads=[30]).intervals
    assert np.array_equal(frame["forecast"][:24], issued.days[-1].load.point)
    assert score(frame)["mape"] < 0.06
    with pytest.raises(NotEnoughHistory, match="start at least 51 days after"):
        replay(History(MARKET, data), after(-10), after(-10), "load", leads=[30])


def test_an_input_that_reaches_two_days_serves_those_two():
    market, table = cheap_market(), table_until(days=70)
    data = pd.concat([table[["price"]], as_issued(table["wind_forecast"], 2)])
    frame = pricecast.backtest(market, data, after(-6), DAY, leads=3)
    second, third = (score(frame[frame["lead"] == lead]) for lead in (2, 3))
    assert second["mae"] < 0.6 * third["mae"]
    beyond = Forecaster(market, lead=3).step(History(market, data), DAY).price
    assert not beyond.degraded  # what never reached that far is not missing


def test_a_price_that_returns_to_its_usual_level_is_forecast_better_with_usual():
    """Dear spells last four days. One is under way, and will be over by the delivery day."""
    times, random = MARKET.intervals(after(-149), DAY), np.random.default_rng(0)
    dear = np.zeros(150, bool)
    for start in (9, 30, 43, 70, 88, 101, 122, 141):
        dear[start : start + 4] = True
    noise = random.normal(0, 3, len(times))
    table = pd.DataFrame({"price": 60 + 80 * np.repeat(dear, 24)[: len(times)] + noise}, times)
    market = cheap_market(price_members=("recent", "network"))  # usual stands in for network
    made = Forecaster(market, lead=5).step(History(market, table), DAY).price
    assert np.abs(made.point - 60).mean() < 0.6 * np.abs(made.members["recent"] - 60).mean()
    assert made.weights["usual"] >= 0.3


def test_the_weeks_load_remembers_last_years_season():
    times = MARKET.intervals(after(-500), DAY)
    days = np.arange(len(times)) / 24
    noise = lfilter([300], [1, -0.98], np.random.default_rng(0).standard_normal(len(times)))
    table = pd.DataFrame(
        {"load": 50_000 + 15_000 * np.sin(6 * np.pi * days / 365.25) + noise}, times
    )

    def error(*members):
        history = History(cheap_market(load_members=members), table)
        return score(replay(history, after(-20), DAY, "load", leads=[7]).intervals)["mae"]

    assert error("naive", "emd_qrf") < 0.6 * error("naive")  # seasonal stands in for emd_qrf


def test_the_load_outlook_feeds_the_later_prices(monkeypatch):
    """Here the price follows a load whose day off only the calendar foretells."""
    market, whit_monday = cheap_market(price_members=("recent",)), date(2025, 6, 9)
    table = table_until(whit_monday, days=80)[["load"]]
    days = table.index.tz_convert(ZONE).strftime("%m-%d")
    table.loc[days.isin(["04-18", "04-21", "05-01", "05-29", "06-09"]), "load"] *= 0.8
    table["price"] = table["load"] / 300 - 80

    def error():
        frame = replay(History(market, table), whit_monday, whit_monday, "price", leads=[4])
        return score(frame.intervals)["mae"]

    fed = error()
    monkeypatch.setattr("pricecast.forecaster.with_own_load", lambda known, *_: known)
    assert fed < 0.8 * error()


def test_it_covers_every_quarter_of_thirty_days_across_a_clock_change():
    market, day = cheap_market(resolution="15min"), date(2024, 10, 10)
    load = table_until(day, 30, resolution="15min")[["load"]]
    first = pricecast.forecast(market, load, day, leads=30)
    loads = [each.load for each in (first, *first.later)]
    assert sum(len(each.point) for each in loads) == 30 * 96 + 4
    assert all((np.diff(each.quantiles) >= 0).all() for each in loads)
    assert (np.diff(loads[-1].point[24:28]) > 0).all()  # the morning's rise, within one hour


@pytest.mark.parametrize("leads", [0, 8, 2.5, True])
def test_a_lead_out_of_reach_is_refused(leads):
    with pytest.raises(PricecastError, match="leads must be from 1 to 7"):
        pricecast.backtest(cheap_market(), table_until(), DAY, DAY, leads=leads)
