"""A made-up market, for the demo and for tests."""

from datetime import date, timedelta

import numpy as np
import pandas as pd
from scipy.signal import lfilter

from .arrays import Floats
from .market import Market


def simulate(
    timezone: str,
    first: date,
    last: date,
    resolution: str = "1h",
    seed: int = 0,
    faults: bool = False,
    extreme_day: date | None = None,
) -> pd.DataFrame:
    """A tidy table of whole local days. Asking for a later `last` only adds rows.

    `faults` spoils the load every few days. `extreme_day` is cold, dark and calm, as its
    forecasts foretell, so that its evening prices pass 200.
    """
    market = Market(timezone=timezone, resolution=resolution)
    times = market.intervals(first, last)
    local = times.tz_convert(timezone)
    hour = local.hour.to_numpy() + local.minute.to_numpy() / 60
    summer = -np.cos(2 * np.pi * (local.day_of_year.to_numpy() + 10) / 365)
    streams = iter(np.random.default_rng(seed).spawn(9))

    def weather(hours: float) -> Floats:
        """Noise of unit variance that is remembered for about so many hours."""
        memory = np.exp(-24 / market.slots / hours)
        shocks = next(streams).standard_normal(len(times))
        return np.asarray(lfilter([np.sqrt(1 - memory**2)], [1, -memory], shocks))

    def bump(centre: float, width: float) -> Floats:
        return np.asarray(np.exp(-(((hour - centre) / width) ** 2)))

    extreme = (local.date == extreme_day) * np.minimum(1, np.minimum(hour, 24 - hour) / 4)
    temperature = 11 + 9 * summer + 5 * bump(15, 5) + 3 * weather(60) - 8 * extreme
    working = np.where(local.day_of_week < 5, 1.0, 0.55)
    activity = working * (13_000 * bump(11, 4.5) + 12_000 * bump(18.5, 3)) - 3_000 * bump(3, 3)
    expected_load = 45_000 + activity - 250 * (temperature - 11)
    expected_load += extreme * bump(18.5, 3) * (67_000 - expected_load)
    expected_wind = 34_000 / (1 + np.exp(0.5 - 1.2 * weather(30))) * (1 - 0.95 * extreme)
    daylight = np.maximum(0, np.cos((hour - 12.5) * np.pi / (12 + 4 * summer)))
    daylight[np.abs(hour - 12.5) > 9] = 0
    clear_sky = (0.65 + 0.35 * np.tanh(weather(24))) * (1 - 0.7 * extreme)
    expected_solar = (20_000 + 10_000 * summer) * daylight**1.5 * clear_sky

    load = expected_load + 700 * weather(12)
    wind = expected_wind * (1 + 0.08 * weather(6))
    solar = expected_solar * (1 + 0.06 * weather(4))
    net = (0.5 * (load + expected_load) - expected_wind - expected_solar) / 1000
    scarcity = 9 * np.logaddexp(0, (net - 48) / 2)
    price = 3.4 * (net - 8) + scarcity + 5 * weather(100) + 4 * weather(3)

    table = pd.DataFrame(
        {
            "price": price,
            "load": load,
            "load_forecast": expected_load,
            "wind_forecast": expected_wind,
            "solar_forecast": expected_solar,
            "generation_wind": wind,
            "generation_solar": solar,
            "temperature": temperature,
        },
        index=times,
    ).round(2)
    if faults:
        table["load"] = _spoiled(table["load"].to_numpy(), market, first, last)
    return table


def _spoiled(load: Floats, market: Market, first: date, last: date) -> Floats:
    """Every third day gets the next of: a gap, a false zero, an outlier, a stuck meter."""
    load = load.copy()
    for count, offset in enumerate(range(4, (last - first).days, 3)):
        since_start = market.moment(first + timedelta(days=offset)) - market.moment(first)
        at = since_start // market.step + market.slots * (7 + count % 9) // 24
        match count % 4:
            case 0:
                load[at : at + 3] = np.nan
            case 1:
                load[at] = 0
            case 2:
                load[at] *= 1.8
            case 3:
                load[at : at + 6] = load[at]
    return load
