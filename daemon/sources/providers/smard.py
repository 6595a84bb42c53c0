"""SMARD, the German regulator's market data."""

import json
from collections.abc import Iterator
from functools import cache, lru_cache, partial
from pathlib import Path

import pandas as pd

from ...config import provider_codes
from ...config.sources import SmardSettings
from ..errors import BadReply, expecting
from ..feed import Feed, pull_feeds
from ..http.client import Client, Provider, Request
from ..http.pacing import Rate
from ..protocol import Batch, Problem, Pull, Source
from ..tables import DAY, HOUR, add_parts, drop_zero_days, empty_table, from_epoch, stack
from .replies import stated_reason

PROVIDER = Provider("smard", [Rate(10, seconds=1)], reason=stated_reason)
RESOLUTIONS = {"1h": "hour", "15min": "quarterhour"}
LONGEST_WEEK = 7 * DAY + HOUR
DAYS_A_BATCH = 56


def build(settings: SmardSettings, folder: Path) -> Source:
    return Smard(settings)


def index_request(settings: SmardSettings, code: int) -> Request:
    return Request(f"{settings.base_url}/{code}/DE/index_{RESOLUTIONS[settings.resolution]}.json")


def week_request(settings: SmardSettings, code: int, week: int) -> Request:
    name = f"{code}_DE_{RESOLUTIONS[settings.resolution]}_{week}.json"
    return Request(f"{settings.base_url}/{code}/DE/{name}")


def parse_index(body: bytes) -> dict[int, pd.Timestamp]:
    """Each weekly file's number and start."""
    with expecting("a SMARD index"):
        weeks = map(int, json.loads(body)["timestamps"])
        return {week: pd.Timestamp(week, unit="ms", tz="UTC") for week in weeks}


def parse_week(body: bytes, code: int) -> pd.DataFrame:
    with expecting("a SMARD series"):
        rows = json.loads(body)["series"]
        values = {str(code): [value for _, value in rows]}
        return from_epoch([stamp for stamp, _ in rows], values, per_second=1000)


def validate(table: pd.DataFrame, resolution: str) -> pd.DataFrame:
    """Volumes come as MWh in an interval, and leave as MW."""
    volumes = table.columns.difference(["price"])
    table[volumes] *= HOUR / pd.Timedelta(resolution)
    return drop_zero_days(table)


class Smard:
    def __init__(self, settings: SmardSettings) -> None:
        self.settings = settings

    def pull(self, request: Pull) -> Iterator[Batch | Problem]:
        remedy = "SMARD may have ended the series: remove it from the source."
        with Client(PROVIDER, self.settings, request.state_dir) as client:
            fetcher = Fetcher(client, self.settings)
            feeds = [
                Feed((name,), partial(fetcher.fetch, name), DAYS_A_BATCH, remedy)
                for name in self.settings.series
            ]
            yield from pull_feeds(feeds, self.settings, request)


class Fetcher:
    def __init__(self, client: Client, settings: SmardSettings) -> None:
        self.client = client
        self.settings = settings
        self.index = cache(self._index)
        # Two neighbouring batches share the week in which they meet.
        self.week = lru_cache(maxsize=512)(self._week)

    def fetch(self, name: str, start: pd.Timestamp, end: pd.Timestamp) -> pd.DataFrame:
        filters = {
            "price": (provider_codes.SMARD_PRICES[self.settings.zone],),
            **provider_codes.SMARD_VOLUMES,
        }[name]
        weeks = [
            self.week(code, week)
            for code in filters
            for week, begins in self.index(code).items()
            if start - LONGEST_WEEK < begins < end
        ]
        parts = [str(code) for code in filters]
        table = add_parts(stack(weeks).reindex(columns=parts), {name: parts})
        return validate(table, self.settings.resolution)

    def _index(self, code: int) -> dict[int, pd.Timestamp]:
        reply = self.client.get(index_request(self.settings, code))
        if reply.status != 200:
            raise BadReply(
                f"{self.client.refusal(reply)} There is no index {code}: check base_url."
            )
        return parse_index(reply.body)

    def _week(self, code: int, week: int) -> pd.DataFrame:
        reply = self.client.get(week_request(self.settings, code, week))
        if reply.status == 404:
            return empty_table()
        if reply.status != 200:
            raise BadReply(f"{self.client.refusal(reply)} The next pull tries again.")
        return parse_week(reply.body, code)
