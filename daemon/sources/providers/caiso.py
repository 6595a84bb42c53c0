"""OASIS, the data service of California's grid operator."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

import pandas as pd

from ...config.sources import CaisoSettings
from ..errors import BadReply, expecting
from ..feed import Feed, pull_feeds
from ..http.client import Client, Provider, Reply, Request
from ..http.pacing import Rate
from ..protocol import Batch, Problem, Pull, Source
from ..tables import drop_zero_days, empty_table, local_days, stack
from .replies import number, read_csv, stated_reason, unzip

PROVIDER = Provider("caiso", [Rate(1, seconds=5)], reason=stated_reason)
TIMEZONE = "America/Los_Angeles"
DAYS_A_REQUEST = 30  # the limit is 31, and a clock change can add an hour
SYSTEM = "CA ISO-TAC"


@dataclass(frozen=True)
class Query:
    name: str
    version: int
    market_run: str
    column: str  # tells a reply's rows apart
    series: Mapping[str, str]  # and what it says in each series' rows


QUERIES = (
    Query("PRC_LMP", 12, "DAM", "LMP_TYPE", {"price": "LMP"}),
    Query("SLD_FCST", 1, "ACTUAL", "TAC_AREA_NAME", {"load": SYSTEM}),
    Query("SLD_FCST", 1, "DAM", "TAC_AREA_NAME", {"load_forecast": SYSTEM}),
    Query(
        "SLD_REN_FCST",
        1,
        "DAM",
        "RENEWABLE_TYPE",
        {"wind_forecast": "Wind", "solar_forecast": "Solar"},
    ),
)


def build(settings: CaisoSettings, folder: Path) -> Source:
    return Caiso(settings)


def request_for(
    settings: CaisoSettings, query: Query, start: pd.Timestamp, end: pd.Timestamp
) -> Request:
    params: dict[str, str | int] = {
        "resultformat": 6,
        "queryname": query.name,
        "version": query.version,
        "market_run_id": query.market_run,
        "startdatetime": f"{start:%Y%m%dT%H:%M}-0000",
        "enddatetime": f"{end:%Y%m%dT%H:%M}-0000",
    }
    if "price" in query.series:
        params["node"] = settings.node
    return Request(settings.base_url, params)


def parse(reply: Reply, query: Query) -> pd.DataFrame:
    """No data, like every other error, comes as XML inside the archive."""
    files = unzip(reply.body)
    if tables := [body for name, body in files.items() if name.lower().endswith(".csv")]:
        with expecting("an OASIS table"):
            rows = pd.concat(map(read_csv, tables))
            return stack(
                _sum_of_hubs(rows[rows[query.column] == label], name)
                for name, label in query.series.items()
            )
    reason = stated_reason(replace(reply, body=b"".join(files.values())))
    if "no data returned" not in reason.lower():
        raise BadReply(f"{reply.describe(reason)} Check the source's node and base_url.")
    return empty_table()


def _sum_of_hubs(rows: pd.DataFrame, name: str) -> pd.DataFrame:
    """Hubs have been added over time, so an hour needs those that its own day has."""
    times = pd.to_datetime(
        rows["INTERVALSTARTTIME_GMT"], format="ISO8601", utc=True, errors="coerce"
    )
    cells = pd.DataFrame(
        {"time": times, "hub": rows.get("TRADING_HUB", ""), "value": rows["MW"].map(number)}
    )
    hubs = cells.groupby(["time", "hub"])["value"].last().unstack().astype(float)
    if hubs.empty:
        return empty_table()
    reporting = hubs.notna().groupby(local_days(hubs, TIMEZONE)).transform("any")
    return (
        hubs.where(reporting, 0)
        .sum(axis="columns", skipna=False)
        .to_frame(name)[reporting.any(axis="columns")]
    )


class Caiso:
    def __init__(self, settings: CaisoSettings) -> None:
        self.settings = settings

    def pull(self, request: Pull) -> Iterator[Batch | Problem]:
        remedy = "Check the source's node and base_url."
        with Client(PROVIDER, self.settings, request.state_dir) as client:
            feeds = []
            for query in QUERIES:
                if wanted := {n: s for n, s in query.series.items() if n in self.settings.series}:
                    fetch = partial(self._fetch, client, replace(query, series=wanted))
                    feeds.append(Feed(tuple(wanted), fetch, DAYS_A_REQUEST, remedy))
            yield from pull_feeds(feeds, self.settings, request)

    def _fetch(
        self, client: Client, query: Query, start: pd.Timestamp, end: pd.Timestamp
    ) -> pd.DataFrame:
        reply = client.get(request_for(self.settings, query, start, end))
        if reply.status != 200:
            raise BadReply(f"{client.refusal(reply)} Check the source's base_url.")
        return drop_zero_days(parse(reply, query), TIMEZONE)
