"""Energy-Charts, by Fraunhofer ISE."""

import json
import re
from collections.abc import Iterator, Mapping
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd
import structlog

from ...config import provider_codes
from ...config.sources import EnergyChartsSettings
from ..errors import BadReply, expecting
from ..feed import Feed, pull_feeds
from ..http.client import Client, Provider, Request
from ..http.pacing import Rate
from ..protocol import Batch, Problem, Pull, Source
from ..tables import add_parts, drop_zero_days, empty_table, from_epoch, stack
from .replies import stated_reason

log = structlog.get_logger()

CALLS_A_MINUTE = 2  # to each path
PROVIDER = Provider("energy-charts", [Rate(CALLS_A_MINUTE)], reason=stated_reason)
# Two such requests hold the default history, and so fit into one minute's allowance.
DAYS_A_REQUEST = 366


def build(settings: EnergyChartsSettings, folder: Path) -> Source:
    return EnergyCharts(settings)


def request_for(
    base_url: str, path: str, params: Mapping[str, str], start: pd.Timestamp, end: pd.Timestamp
) -> Request:
    span = {"start": int(start.timestamp()), "end": int(end.timestamp())}
    return Request(
        f"{base_url}/{path}", {**params, **span}, rates=[Rate(CALLS_A_MINUTE, scope=path)]
    )


def parse(body: bytes, path: str) -> pd.DataFrame:
    """One column for each array of the reply."""
    with expecting("Energy-Charts data"):
        reply = json.loads(body)
        if reply.get("deprecated"):
            log.warning("Energy-Charts marks this request as deprecated", path=f"/{path}")
        if not reply["unix_seconds"]:
            return empty_table()
        return from_epoch(reply["unix_seconds"], _arrays(reply, path))


def _arrays(reply: dict[str, Any], path: str) -> dict[str, object]:
    if path == "public_power":
        return {kind["name"]: kind["data"] for kind in reply["production_types"] or ()}
    if path == "public_power_forecast":
        return {"forecast": reply["forecast_values"]}
    # The label has also read "No Unit", so only one that names another unit counts.
    if re.search(r"[kg]wh|(kilo|giga)watt", str(reply.get("unit")), re.IGNORECASE):
        raise ValueError(f"the unit is {reply['unit']!r}")
    return {"price": reply["price"]}


def validate(table: pd.DataFrame) -> pd.DataFrame:
    """Pumping comes as negative generation, and leaves as a positive load."""
    if "storage_charge" in table:
        table["storage_charge"] = table["storage_charge"].abs()
    return drop_zero_days(table)


class EnergyCharts:
    def __init__(self, settings: EnergyChartsSettings) -> None:
        self.settings = settings

    def pull(self, request: Pull) -> Iterator[Batch | Problem]:
        series = self.settings.series
        remedy = "Check the source's zone, country and base_url."
        with Client(PROVIDER, self.settings, request.state_dir) as client:
            fetcher = Fetcher(client, self.settings)
            feeds = [
                Feed((name,), partial(fetcher.forecast, name), DAYS_A_REQUEST, remedy)
                for name in series
                if name in provider_codes.ENERGY_CHARTS_FORECASTS
            ]
            if "price" in series:
                feeds.insert(0, Feed(("price",), fetcher.price, DAYS_A_REQUEST, remedy))
            if power := tuple(
                name for name in series if name in provider_codes.ENERGY_CHARTS_POWER
            ):
                fetch, optional = partial(fetcher.power, power), provider_codes.plants(power)
                feeds.append(Feed(power, fetch, DAYS_A_REQUEST, remedy, optional=optional))
            yield from pull_feeds(feeds, self.settings, request)


class Fetcher:
    def __init__(self, client: Client, settings: EnergyChartsSettings) -> None:
        self.client = client
        self.settings = settings
        self.country = settings.country or ""
        self.offshore = self.country in provider_codes.OFFSHORE_COUNTRIES

    def price(self, start: pd.Timestamp, end: pd.Timestamp) -> pd.DataFrame:
        return validate(self._get("price", {"bzn": self.settings.zone or ""}, start, end))

    def power(self, names: tuple[str, ...], start: pd.Timestamp, end: pd.Timestamp) -> pd.DataFrame:
        parts = self._get("public_power", {"country": self.country}, start, end)
        needed = ["Wind onshore", "Wind offshore"] if self.offshore else ["Wind onshore"]
        parts = parts.reindex(columns=parts.columns.union(needed))
        return validate(
            add_parts(parts, {name: provider_codes.ENERGY_CHARTS_POWER[name] for name in names})
        )

    def forecast(self, name: str, start: pd.Timestamp, end: pd.Timestamp) -> pd.DataFrame:
        kinds, tables = [], []
        for kind in provider_codes.ENERGY_CHARTS_FORECASTS[name]:
            # Without forecast_type the reply is the newest forecast, made after the auction.
            params = {
                "country": self.country,
                "production_type": kind,
                "forecast_type": "day-ahead",
            }
            table = self._get("public_power_forecast", params, start, end).dropna()
            if kind != "wind_offshore" or self.offshore or not table.empty:
                kinds.append(kind)
                tables.append(table.rename(columns={"forecast": kind}))
        return validate(add_parts(stack(tables).reindex(columns=kinds), {name: kinds}))

    def _get(
        self, path: str, params: Mapping[str, str], start: pd.Timestamp, end: pd.Timestamp
    ) -> pd.DataFrame:
        reply = self.client.get(request_for(self.settings.base_url, path, params, start, end))
        if reply.status == 404:
            return empty_table()
        if reply.status != 200:
            raise BadReply(f"{self.client.refusal(reply)} Check the source's zone and country.")
        return parse(reply.body, path)
