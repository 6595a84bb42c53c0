"""From `init` to tomorrow's forecast for DE-LU, with every provider played on loopback."""

import os
import re
import subprocess
import sys
from contextlib import contextmanager
from datetime import datetime, timedelta
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd
import pytest

from pricecast.simulation import simulate
from tests.support.providers import BERLIN, HOUR, EnergyCharts, Entsoe, OpenMeteo, Smard
from tests.support.web import WebServer

TOKEN = "made-up-token"


def weather_behind(truth):
    """Forecasts from which the simulated wind and solar output can be learned."""

    def weather(field, latitude, times):
        if field.startswith("wind"):
            return (truth["wind_forecast"].reindex(times) / 20) ** (1 / 3) * latitude / 52
        if field.startswith("shortwave"):
            return truth["solar_forecast"].reindex(times - HOUR) / latitude
        return truth["temperature"].reindex(times)

    return weather


@contextmanager
def providers(truth, now, lost_day):
    """What is out on the morning before delivery. The first source lacks a day of prices."""
    days = truth.index.tz_convert(BERLIN).date
    known = truth.copy()
    known.loc[days > now.date(), "price"] = np.nan
    known.loc[known.index > now - HOUR, ["load", "generation_wind", "generation_solar"]] = np.nan
    first = known.assign(price=known["price"].mask(days == lost_day))
    played = {
        "www.smard.de": Smard(first),
        "web-api.tp.entsoe.eu": Entsoe(first, TOKEN),
        "api.energy-charts.info": EnergyCharts(known.assign(price=known["price"] + 0.25)),
        "api.open-meteo.com": OpenMeteo(weather_behind(truth)),
        "previous-runs-api.open-meteo.com": OpenMeteo(weather_behind(truth)),
    }
    with WebServer(lambda call: played[call.path.split("/")[1]](call)) as server:
        yield server


def pricecast(folder, *arguments):
    command = [sys.executable, "-m", "pricecast_daemon.cli", "--config", "pricecast.toml"]
    done = subprocess.run(
        [*command, *arguments],
        cwd=folder,
        env=os.environ | {"NO_PROXY": "127.0.0.1", "PRICECAST_ENTSOE_TOKEN": TOKEN},
        capture_output=True,
        text=True,
        timeout=900,
    )
    assert done.returncode == 0, done.stderr


@pytest.mark.parametrize("preset", ["de-lu", "entsoe-de-lu"])
def test_the_preset_forecasts_tomorrow_from_its_feeds(preset, tmp_path, database):
    now = datetime.now(ZoneInfo(BERLIN))
    first, lost_day, tomorrow = (now.date() + timedelta(days=n) for n in (-70, -3, 1))
    truth = simulate(BERLIN, first, tomorrow, "15min")
    pricecast(tmp_path, "init", "--preset", preset)
    with providers(truth, now, lost_day) as server:
        config = tmp_path / "pricecast.toml"
        text = config.read_text().replace("https://", f"{server.url}/")
        assert text.count(f'_url = "{server.url}/') == 4
        # Less history and fewer models, to keep the test short.
        text = re.sub(r"(?m)^kind = .*", rf"\g<0>\nsince = {first}", text)
        quick = 'price_members = ["linear"]\nload_members = ["naive"]\noutlook = false'
        text = re.sub(r"price_members = .*", quick, text)
        config.write_text(f'{text}\n[database]\nurl = "{database.url}"\n')
        pricecast(tmp_path, "run", "--day", f"{tomorrow}")

    rows = database.rows(
        "SELECT interval_start, forecast FROM dispatch.price_forecast WHERE delivery_day = %s",
        tomorrow,
    )
    forecast = pd.Series({pd.Timestamp(start).tz_convert("UTC"): value for start, value in rows})
    days = truth.index.tz_convert(BERLIN).date
    actual = truth["price"][days == tomorrow]
    assert sorted(forecast.index) == list(actual.index)
    assert (forecast - actual).abs().mean() < 40
    assert database.value("SELECT count(*) FROM dispatch.health WHERE last_error IS NOT NULL") == 0

    stored = dict(database.rows("SELECT interval_start, price FROM pricecast.actuals"))
    for day, offset in ((lost_day, 0.25), (lost_day - timedelta(days=1), 0)):
        start, price = next(truth["price"][days == day].items())
        assert stored[start] == price + offset
