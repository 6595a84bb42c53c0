"""A week of the service on presets, with every provider played on loopback."""

import re
from dataclasses import replace
from datetime import date, time, timedelta
from email import message_from_bytes
from email.policy import default

import numpy as np
import pandas as pd
import pytest

import pricecast
from pricecast.simulation import simulate
from pricecast_daemon.config.presets import render_preset
from pricecast_daemon.config.settings import load_config
from pricecast_daemon.jobs.context import register_markets
from pricecast_daemon.service import Service
from pricecast_daemon.sources import coverage
from pricecast_daemon.sources.http import pacing
from tests.daemon.sources.conftest import Clock
from tests.support import providers
from tests.support.providers import HOUR, out_by
from tests.support.reports import WithoutReports
from tests.support.site import FileClock
from tests.support.web import WebServer

TOKEN = "made-up-token"
ONE = timedelta(days=1)
WEEK = [date(2025, 10, 29) + n * ONE for n in range(7)]  # America's clocks change in it
SINCE = WEEK[0] - 29 * ONE


class PullsHere(WithoutReports):
    """Pulls run in this process, where the providers' pace takes no time."""

    def run(self, tasks, seconds, about):
        [(name, task)] = tasks
        return [(name, task())] if name == "pull" else super().run(tasks, seconds, about)


def market_data(timezone):
    resolution = "1h" if timezone.startswith("America") else "15min"
    truth = simulate(timezone, SINCE - 2 * ONE, WEEK[-1] + ONE, resolution)
    noise = np.random.default_rng(0).normal(size=len(truth))
    plants = ["gas", "hard_coal", "lignite", "nuclear", "hydro"]
    others = [*(f"generation_{plant}" for plant in plants), "storage_charge", "storage_discharge"]
    truth[others] = np.outer(truth["load"] + 100 * noise, np.full(len(others), 0.1)).round()
    return truth.assign(early_price=(truth["price"] + 3 * noise).round(2))


class World:
    """A preset as `init` writes it, but hourly, with a month, one site and cheap models."""

    def __init__(self, preset, folder, database, executor, server, edit):
        self.executor = PullsHere(executor)
        text = re.sub(r"https?://", f"{server.url}/", edit(render_preset(preset)))
        text = re.sub(r"(?m)^kind = .*", rf"\g<0>\nsince = {SINCE}", text)
        text = re.sub(r"(?m)^(\w+ = \[[\d., -]+\]\n)(\w+ = \[[\d., -]+\]\n)+", r"\1", text)
        quick = 'price_members = ["linear"]\nload_members = ["naive"]\noutlook = false'
        text = re.sub(r"(?s)price_members = .*?load_members = \[.*?\]", quick, text)
        text = text.replace('resolution = "15min"', 'resolution = "1h"')
        (folder / "pricecast.toml").write_text(f'{text}\n[database]\nurl = "{database.url}"\n')
        self.config, self.database = load_config(folder / "pricecast.toml"), database
        (self.settings,) = self.config.markets.values()
        for source in self.settings.sources:
            url = source.single_runs_url if source.kind == "open-meteo" else source.base_url
            assert url.startswith(server.url)
        self.market, self.clock = self.settings.market(), FileClock(folder / "clock")
        self.truth = market_data(self.market.timezone)
        self.set_time(self.market.train_at(WEEK[0]))
        server.respond = lambda call: self.played[call.path.split("/")[1]](call)

    def set_time(self, now):
        def out(provider, series):
            return out_by(now, self.truth[list(series)], provider, self.market.timezone)

        first = self.settings.sources[0]
        table = out(first.kind, first.series)
        self.clock.set(now)
        self.played = {
            "www.smard.de": providers.Smard(table),
            "web-api.tp.entsoe.eu": providers.Entsoe(table, TOKEN, zone=getattr(first, "zone", "")),
            "www.omie.es": providers.Omie(table),
            "oasis.caiso.com": providers.Caiso(table),
            "mis.nyiso.com": providers.Nyiso(table, self.market.day_of(now)),
            "api.energy-charts.info": providers.EnergyCharts(out("energy-charts", ["price"])),
            "single-runs-api.open-meteo.com": providers.OpenMeteo(
                self.weather, lambda start: start + 6.5 * HOUR <= now
            ),
        }

    def weather(self, field, latitude, times):
        """A run is the less exact the further it looks ahead."""
        error = np.random.default_rng(times[0].day).normal(size=len(times)) * np.arange(len(times))
        times = pd.DatetimeIndex(times - HOUR if field.startswith("shortwave") else times)
        expected = self.truth.reindex(times).ffill().bfill()
        share = expected["wind_forecast"] / 34_000
        values = {
            "wind": 8.5 * (share / (1 - share)) ** (1 / 3),
            "shortwave": expected["solar_forecast"] / 40,
            "temperature": expected["temperature"],
        }[field.split("_")[0]]
        return (values * (1 + error / 2000)).round(2)

    def serve(self, moments):
        with Service(self.config, self.database.url, self.clock, self.executor) as service:
            for now in moments:
                self.set_time(now)
                service.tick()

    def issued(self):
        rows = self.database.rows("SELECT * FROM dispatch.price_forecast ORDER BY interval_start")
        return pd.DataFrame(rows)

    def data(self):
        names = list(self.config.markets)
        [context] = register_markets(self.config, self.database.url, self.clock, names)
        return context.data()

    def error_without_weather(self):
        unused = dict.fromkeys(self.settings.sources[1].series, "unused")
        blind = replace(self.market, roles={**self.market.roles, **unused})
        frame = pricecast.backtest(blind, self.data().readings, WEEK[0], WEEK[-1])
        return self.error(frame["forecast"])

    def error(self, forecast):
        actual = self.truth["price"].resample("h").mean()[self.market.intervals(WEEK[0], WEEK[-1])]
        return np.abs(forecast.to_numpy() - actual).mean()


@pytest.fixture
def world(tmp_path, database, executor, monkeypatch):
    monkeypatch.setenv("NO_PROXY", "127.0.0.1")
    monkeypatch.setenv("PRICECAST_ENTSOE_TOKEN", TOKEN)
    monkeypatch.setattr(pacing, "time", Clock())
    # Asking for all of the last month each day would take most of the time.
    monkeypatch.setattr(coverage, "DAILY_REVISIONS", timedelta(0))
    monkeypatch.setattr(coverage, "REVISIONS", timedelta(0))
    with WebServer() as server:
        yield lambda preset, edit=str: World(preset, tmp_path, database, executor, server, edit)


@pytest.mark.parametrize("preset", ["de-lu", "entsoe-de-lu-early", "caiso", "nyiso"])
def test_no_morning_of_a_week_is_degraded(world, database, preset):
    world = world(preset)
    world.serve(map(world.market.issue_at, WEEK))
    issued = world.issued()
    assert sorted(set(issued["delivery_day"])) == WEEK
    assert set(issued["degraded_reason"]) == {None}
    assert not database.rows("SELECT detail FROM pricecast.alerts")
    assert not database.rows("SELECT * FROM dispatch.health WHERE last_error IS NOT NULL")
    if preset == "de-lu":
        assert world.error(issued["forecast"]) < 0.5 * world.error_without_weather()
        # Lead 7 has the weather of its own morning's run, and none of the six runs that followed.
        morning, history = WEEK[0] - ONE, world.data().history
        known = history.as_of(world.market.issue_at(WEEK[0])).hourly()
        [name] = [each for each in world.settings.sources[1].series if "temperature" in each]
        run = pd.date_range(morning, periods=9 * 24, freq="h", tz="UTC")
        as_issued = world.weather("temperature", 0, run)[world.market.intervals(WEEK[-1])]
        assert known.actual_days(name, WEEK[-1], WEEK[-1])[0] == pytest.approx(as_issued.to_numpy())


def test_a_rule_that_is_too_early_degrades_mornings_and_the_operator_is_told_once(world, database):
    def wrong_rule(text):
        text = re.sub(r"(?s)series = \[\n.*?\]", 'series = ["price", "load_forecast"]', text)
        text = text[: text.index("# Each day's run")]
        rule = '[markets.de-lu.series.load_forecast]\npublished = "D-1 11:00"'
        return f'{text}\n{rule}\n[email]\noperators = ["operator@example.org"]'

    world = world("de-lu", wrong_rule)
    hours = time(11), time(16)
    world.serve(world.market.moment(day - ONE, hour) for day in WEEK[:4] for hour in hours)
    assert world.issued()["degraded_reason"].str.contains("load_forecast").all()
    mails = [path.read_bytes() for path in world.config.state_dir.glob("mail/*.eml")]
    texts = [message_from_bytes(m, policy=default).get_body(["plain"]).get_content() for m in mails]
    advice = 'Set series.load_forecast.published = "D-1 16:00".'
    assert sum(advice in " ".join(text.split()) for text in texts) == 1
    notices = "SELECT subject FROM pricecast.alerts WHERE condition = 'notice'"
    assert database.column(notices) == ["series.load_forecast.published"]
