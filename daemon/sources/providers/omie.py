"""OMIE, the exchange of Spain and Portugal. Each day's prices are a file."""

from collections.abc import Iterator
from datetime import date
from functools import partial
from pathlib import Path

import pandas as pd

from ...config.sources import OmieSettings
from ..errors import BadReply, expecting
from ..feed import Feed, pull_feeds
from ..http.client import Client, Provider, Request
from ..http.pacing import Rate
from ..protocol import Batch, Problem, Pull, Source
from ..tables import DAY, HOUR, days_within, drop_zero_days, midnight, stack
from .replies import number, read_each, stated_reason

PROVIDER = Provider("omie", [Rate(5, seconds=1)], reason=stated_reason)
TIMEZONE = "Europe/Madrid"  # also of Portugal's prices
QUARTERS_FROM = date(2025, 10, 1)
COLUMNS = {"PT": 4, "ES": 5}
# An earlier revision may be absent, so these are always tried, and more while there are any.
REVISIONS = 3
MOST_REVISIONS = 9
DAYS_A_BATCH = 28


def build(settings: OmieSettings, folder: Path) -> Source:
    return Omie(settings)


def request_for(settings: OmieSettings, day: date, revision: int) -> Request:
    params = {"parents": "marginalpdbc", "filename": f"marginalpdbc_{day:%Y%m%d}.{revision}"}
    return Request(settings.base_url, params)


def parse(body: bytes, day: date, zone: str) -> pd.DataFrame:
    """Periods count through the day, so a clock change only alters their number."""
    with expecting("an OMIE price file"):
        first, *lines, last = body.decode("latin-1").strip().splitlines()
        if not first.startswith("MARGINALPDBC") or not last.startswith("*"):
            raise ValueError("its first or last line is missing")
    step = HOUR / 4 if day >= QUARTERS_FROM else HOUR
    start, end = midnight(day, TIMEZONE), midnight(day + DAY, TIMEZONE)
    times = pd.date_range(start, end, freq=step, inclusive="left")
    rows = [[number(cell) for cell in line.split(";")] for line in lines]
    prices = {
        row[3]: row[COLUMNS[zone]]
        for row in rows
        if len(row) > 5 and row[:3] == [day.year, day.month, day.day]
    }
    values = [prices.get(period, float("nan")) for period in range(1, len(times) + 1)]
    return pd.DataFrame({"price": values}, times)


class Omie:
    def __init__(self, settings: OmieSettings) -> None:
        self.settings = settings

    def pull(self, request: Pull) -> Iterator[Batch | Problem]:
        with Client(PROVIDER, self.settings, request.state_dir) as client:
            fetch = partial(self._fetch, client)
            feed = Feed(("price",), fetch, DAYS_A_BATCH, "Check the source's base_url.")
            yield from pull_feeds([feed], self.settings, request)

    def _fetch(self, client: Client, start: pd.Timestamp, end: pd.Timestamp) -> pd.DataFrame:
        days = days_within(start, end, TIMEZONE)
        files = {day: body for day in days if (body := self._newest_revision(client, day))}
        tables = read_each(files, lambda day: parse(files[day], day, self.settings.zone))
        return drop_zero_days(stack(tables))

    def _newest_revision(self, client: Client, day: date) -> bytes:
        newest = b""
        for revision in range(1, MOST_REVISIONS + 1):
            reply = client.get(request_for(self.settings, day, revision))
            if reply.status not in (200, 404):
                raise BadReply(f"{client.refusal(reply)} Check the source's base_url.")
            if reply.status == 200 and reply.body.strip():
                newest = reply.body
            elif revision >= REVISIONS:
                break
        return newest
