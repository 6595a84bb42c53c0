"""Forecasts of a known shape, made without a model."""

from dataclasses import replace
from datetime import date, timedelta
from statistics import NormalDist

import numpy as np
import pandas as pd

from pricecast.arrays import LEVELS
from pricecast.evaluation.backtest import Replayed
from pricecast.market import Market
from pricecast.results import DayForecast, Density, Forecast, LoadRange, SimilarDay
from pricecast.warnings.paths import Paths
from pricecast.warnings.rules import risk_at, warnings_of
from pricecast_daemon.store.records import Issue

DAY = date(2025, 1, 15)
BERLIN = Market(timezone="Europe/Berlin", spike_above=200)
SEVERAL = replace(BERLIN, spike_above=[200, 400], low_below=[0, -100])
HOSTILE = "=1+1 <script>alert(1)</script>\r\nBcc: x@example.org \x1b[2J[bold]{{ 7*7 }} 甘肃"
PRICE_SPREAD, LOAD_SPREAD = 20, 1000
NORMAL = np.array([NormalDist().inv_cdf(level) for level in LEVELS])


def by_hour(market, day, usual, exceptions):
    hours = market.intervals(day).tz_convert(market.timezone).hour
    return np.array([exceptions.get(hour, usual) for hour in hours], dtype=float)


def normal_forecast(target, times, point, spread, bounds=(None, None)):
    return Forecast(
        target,
        "blend",
        times,
        point,
        (point[:, None] + spread * NORMAL).clip(*bounds),
        members={"linear": point + 1, "naive": point - 3},
        weights={"linear": 0.75, "naive": 0.25},
    )


def normal_density(point):
    steps = np.linspace(-4, 4, 41)
    curve = [NormalDist().pdf(step) / LOAD_SPREAD for step in steps]
    return Density(point[:, None] + LOAD_SPREAD * steps, np.tile(curve, (len(point), 1)))


def day_forecast(prices=None, market=BERLIN, day=DAY, targets=("price", "load")):
    """Normal around a price of 100, except in the local hours that `prices` names."""
    times, parts = market.intervals(day), {}
    if "load" in targets:
        point = by_hour(market, day, 50_000, {3: 40_000, 17: 60_000})
        parts["load"] = normal_forecast("load", times, point, LOAD_SPREAD)
        parts["load_density"] = normal_density(point)
    if "price" in targets:
        point = by_hour(market, day, 100, prices or {})
        price = normal_forecast("price", times, point, PRICE_SPREAD, market.bounds("price"))
        spikes = market.thresholds("spike") or [200]
        risk = risk_at(price, spikes, market.thresholds("low"), market.bounds("price"))
        explained = {
            "reason": "Wind is far below its recent level.",
            "load_range": LoadRange(58_355, 61_645, 280, 330) if "load" in targets else None,
            "similar_days": (SimilarDay(date(2024, 11, 6), 820.11),),
        }
        warnings = tuple(replace(w, **explained) for w in warnings_of(price, risk, market))
        parts |= {"price": price, "risk": risk, "warnings": warnings}
        parts["whole_day"] = Paths(price, market).whole_day(risk)
    return DayForecast(day, **parts)


def later_days(prices=None, market=BERLIN, tomorrow=DAY, leads=7, degraded=()):
    """Prices from lead 2 on. `prices` holds, by lead, what `day_forecast` takes."""
    days = []
    for lead in range(2, leads + 1):
        day = tomorrow + timedelta(days=lead - 1)
        made = day_forecast((prices or {}).get(lead), market, day, ["price"])
        days.append(replace(made, lead=lead, price=replace(made.price, degraded=degraded)))
    return days


def make_issue(prices=None, market=BERLIN, day=DAY, targets=("price", "load"), name="de", **marks):
    forecast = day_forecast(prices, market, day, targets)
    return Issue(name, market, forecast, market.issue_at(day), **marks)


def replayed_days():
    """Three days forecast at 100 and cleared at 105, but for a spike that was warned of."""
    days = []
    for offset in range(3):
        day = DAY + timedelta(days=offset)
        forecast = day_forecast({17: 300} if offset == 1 else {}, day=day)
        frame, risk = forecast.price.to_frame(), forecast.risk
        days.append(
            frame.assign(
                actual=frame["forecast"] + 5,
                p_spike=risk.p_spike,
                p_low=risk.p_low,
                spike_warning=risk.p_spike > 0.4,
                low_warning=False,
                spike_above=200,
                low_below=0,
            )
        )
    return Replayed(pd.concat(days).assign(lead=1), pd.DataFrame())
