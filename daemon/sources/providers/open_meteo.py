"""Weather forecasts from Open-Meteo.

With a `model`, its whole runs are fetched. Without one, past days and tomorrow alike take the
forecast made 48 hours before each hour: the shortest lead on record that is out before the auction
for the whole day. Either way models are trained on the very kind of forecast they are then given.
"""

import json
import re
from collections.abc import Iterator, Mapping
from dataclasses import replace
from datetime import date, time
from functools import partial
from pathlib import Path
from typing import Any
from zoneinfo import ZoneInfo

import pandas as pd
import structlog

from ...config.credentials import read_secret
from ...config.provider_codes import OPEN_METEO_VARIABLES, weather_series
from ...config.sources import OpenMeteoSettings
from ..coverage import Coverage
from ..errors import BadReply, SourceDown, expecting
from ..feed import Feed, pull_feeds, today_of
from ..http.client import Client, Provider, Reply, Request
from ..http.pacing import Rate
from ..protocol import Batch, Problem, Pull, Source
from ..tables import DAY, HOUR, empty_table, from_epoch, midnight, stack, tidy
from .replies import stated_reason
from .weather_runs import LEADS, Runs

log = structlog.get_logger()

KEY = "PRICECAST_OPEN_METEO_KEY"
LEAD = "_previous_day2"
FIRST_DAY = date(2024, 1, 1)
DAYS_A_REQUEST = 84
# The newest run may stand in for tomorrow only while it is one that bidders could have had.
AUCTION = time(12)
# The second form comes in place of data, once the reply has begun.
NO_SUCH_RUN = re.compile(rb"model run is not available|modelRunUnavailable")
UNITS: dict[str, dict[str, float]] = {
    "wind_speed": {"m/s": 1, "km/h": 1 / 3.6},
    "radiation": {"W/m²": 1},
    "temperature": {"°C": 1},
}


def pause_after(reply: Reply) -> float:
    """A 429 names the allowance that is spent. A spent day is tried again every hour."""
    text = reply.body.lower()
    return 3600 if b"hourly" in text or b"daily" in text else 60


PROVIDER = Provider(
    "open-meteo",
    [Rate(600), Rate(5000, seconds=3600), Rate(10_000, seconds=86_400)],
    f"The paid hosts need a key in {KEY}, and past runs need the Professional plan.",
    pause_after,
    reason=stated_reason,
)
# A backfill leaves a tenth of the allowance for the runs that forecasts are waiting for.
HISTORY_RATES = [*PROVIDER.rates, Rate(4500, seconds=3600), Rate(9000, seconds=86_400)]


def build(settings: OpenMeteoSettings, folder: Path) -> Source:
    return OpenMeteo(settings)


def _params(settings: OpenMeteoSettings, lead: str) -> Mapping[str, str]:
    params = {
        "latitude": ",".join(str(latitude) for latitude, _ in settings.sites.values()),
        "longitude": ",".join(str(longitude) for _, longitude in settings.sites.values()),
        "hourly": ",".join(OPEN_METEO_VARIABLES[name] + lead for name in settings.variables),
        "timeformat": "unixtime",
        "timezone": "GMT",
        "wind_speed_unit": "ms",
    }
    if key := read_secret(KEY):
        params["apikey"] = key
    return params


def request_for(
    settings: OpenMeteoSettings, lead: str, start: pd.Timestamp, end: pd.Timestamp
) -> Request:
    """`end` is included, because the last hour's radiation is stamped with it."""
    span = {"start_date": f"{start:%Y-%m-%d}", "end_date": f"{end:%Y-%m-%d}"}
    base_url = settings.previous_runs_url if lead else settings.base_url
    cost = len(settings.sites) * max(1, ((end.date() - start.date()).days + 1) / 14)
    return Request(f"{base_url}/v1/forecast", {**_params(settings, lead), **span}, cost)


def run_request(settings: OpenMeteoSettings, run: date, is_history: bool) -> Request:
    """The run's own day, its leads, and one more, since a local day may end after the UTC one."""
    params = {"models": f"{settings.model}", "run": f"{run}T00:00", "forecast_days": f"{LEADS + 2}"}
    return Request(
        f"{settings.single_runs_url}/v1/forecast",
        {**_params(settings, ""), **params},
        len(settings.sites),
        HISTORY_RATES if is_history else (),
    )


def validate(reply: Reply) -> bytes:
    if reply.status != 200:
        refusal = reply.describe(stated_reason(reply))
        raise BadReply(f"{refusal} Check the source's sites, model and addresses.")
    return reply.body


def parse(body: bytes, settings: OpenMeteoSettings, lead: str) -> pd.DataFrame:
    with expecting("an Open-Meteo forecast"):
        reply = json.loads(body)
        places = reply if isinstance(reply, list) else [reply]
        return stack(
            _column(place, variable, lead, weather_series(variable, site))
            for site, place in zip(settings.sites, places, strict=True)
            for variable in settings.variables
        )


def _column(place: dict[str, Any], variable: str, lead: str, name: str) -> pd.DataFrame:
    field = OPEN_METEO_VARIABLES[variable] + lead
    stamps = place["hourly"]["time"]
    if place["hourly_units"]["time"] == "iso8601":
        # One offset holds for the whole reply, even across a clock change.
        seconds = pd.to_datetime(stamps, format="ISO8601").as_unit("s").astype("int64")
        stamps = seconds - place["utc_offset_seconds"]
    column = from_epoch(stamps, {name: place["hourly"][field]}).dropna()
    if variable == "radiation":
        column = column.shift(-1, freq=HOUR)  # the mean of the hour before its stamp
    unit = place["hourly_units"].get(field)
    if not column.empty and unit not in UNITS[variable]:
        log.warning("left out a series in an unknown unit", series=name, unit=unit)
    return column * UNITS[variable].get(unit, float("nan"))


class OpenMeteo:
    def __init__(self, settings: OpenMeteoSettings) -> None:
        self.settings = settings

    def pull(self, request: Pull) -> Iterator[Batch | Problem]:
        with Client(PROVIDER, self.settings, request.state_dir) as client:
            if self.settings.model:
                yield from Runs(partial(self._run, client), self.settings, request).pull()
            else:
                yield from self._pull_one_lead(client, request)

    def _run(self, client: Client, run: date, is_history: bool) -> pd.DataFrame:
        reply = client.get(run_request(self.settings, run, is_history))
        if NO_SUCH_RUN.search(reply.body[:1000]):
            return empty_table()
        return parse(validate(reply), self.settings, "")

    def _pull_one_lead(self, client: Client, request: Pull) -> Iterator[Batch | Problem]:
        feed = Feed(
            self.settings.series,
            partial(self._fetch, client, LEAD),
            DAYS_A_REQUEST,
            "Check the source's sites and previous_runs_url.",
            name="weather",
            revised=False,
            earliest=FIRST_DAY,
        )
        marks = dict(request.marks)
        try:
            for item in pull_feeds([feed], self.settings, request):
                if isinstance(item, Batch):
                    marks[item.key] = item.mark
                yield item
        except SourceDown as error:
            yield Problem(feed.key, str(error))
        yield from self._stand_in(client, feed, replace(request, marks=marks))

    def _stand_in(self, client: Client, feed: Feed, request: Pull) -> Iterator[Batch | Problem]:
        """Tomorrow from the daily run. It stays a hole, so the usual lead replaces it later."""
        today = today_of(request)
        fingerprint = self.settings.fingerprint(request.timezone)
        received = Coverage.load(request.marks.get(feed.key), fingerprint, today).received
        clock = request.now.astimezone(ZoneInfo(request.timezone)).time()
        if today + DAY in received or clock >= AUCTION:
            return
        start, end = (midnight(today + days * DAY, request.timezone) for days in (1, 2))
        try:
            table = self._fetch(client, "", start, end)
        except (BadReply, SourceDown) as error:
            yield Problem("daily run", f"The daily run for {today + DAY}: {error}")
            return
        table = tidy(table[(table.index >= start) & (table.index < end)])
        yield Batch("daily run", request.now.isoformat(), table)

    def _fetch(
        self, client: Client, lead: str, start: pd.Timestamp, end: pd.Timestamp
    ) -> pd.DataFrame:
        reply = client.get(request_for(self.settings, lead, start, end))
        return parse(validate(reply), self.settings, lead)
