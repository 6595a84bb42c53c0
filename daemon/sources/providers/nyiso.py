"""New York's grid operator. Each day of a data set is a file, and each month an archive."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from datetime import date, timedelta
from functools import lru_cache, partial
from pathlib import Path

import pandas as pd

from ...config.provider_codes import NYISO_FUELS, NYISO_ZONES
from ...config.sources import NyisoSettings
from ..errors import BadReply, expecting
from ..feed import Feed, pull_feeds, today_of
from ..http.client import Client, Provider, Request
from ..http.pacing import Rate
from ..protocol import Batch, Problem, Pull, Source
from ..tables import DAY, HOUR, add_parts, days_within, drop_zero_days, local_days, stack
from .replies import number, read_csv, read_each, stated_reason, unzip

PROVIDER = Provider("nyiso", [Rate(5, seconds=1)], reason=stated_reason)
TIMEZONE = "America/New_York"
DAILY_FILES = timedelta(days=7)  # about how long they are kept
DAYS_A_BATCH = 62
FIVE_MINUTES = pd.Timedelta(minutes=5)


def build(settings: NyisoSettings, folder: Path) -> Source:
    return Nyiso(settings)


def _times(rows: pd.DataFrame, within: str | None = None) -> pd.DatetimeIndex:
    """Where a file names no time zone, the first of a doubled hour's rows is summer time."""
    stamps = rows["Time Stamp"].str.strip().str.replace(r"( \d\d:\d\d)$", r"\1:00", regex=True)
    wall_clock = pd.DatetimeIndex(pd.to_datetime(stamps, format="%m/%d/%Y %X", errors="coerce"))
    if "Time Zone" in rows:
        summer = rows["Time Zone"] == "EDT"
    else:
        summer = ~rows.duplicated(["Time Stamp", within] if within else "Time Stamp")
    local = wall_clock.tz_localize(TIMEZONE, ambiguous=summer.to_numpy(), nonexistent="NaT")
    return local.tz_convert("UTC")


def _spread(rows: pd.DataFrame, names: str, values: str) -> pd.DataFrame:
    """A column for each name."""
    cells = pd.Series(rows[values].map(number).to_numpy(dtype=float))
    return cells.groupby([_times(rows, names), rows[names].to_numpy()]).last().unstack()


def _prices(rows: pd.DataFrame, settings: NyisoSettings) -> pd.DataFrame:
    return add_parts(_spread(rows, "Name", "LBMP ($/MWHr)"), {"price": [settings.zone]})


def _load(rows: pd.DataFrame, settings: NyisoSettings) -> pd.DataFrame:
    zones = _spread(rows, "Name", "Integrated Load").reindex(columns=NYISO_ZONES)
    return add_parts(zones, {"load": NYISO_ZONES})


def _load_forecast(rows: pd.DataFrame, settings: NyisoSettings) -> pd.DataFrame:
    table = pd.DataFrame({"load_forecast": rows["NYISO"].map(number).to_numpy()}, _times(rows))
    return table[table.index.notna()]


def _generation(rows: pd.DataFrame, settings: NyisoSettings) -> pd.DataFrame:
    """Readings come about every five minutes, stamped with their end. Hours are their means."""
    fuels = _spread(rows, "Fuel Category", "Gen MW")
    ends = pd.DatetimeIndex(fuels.index)
    hours = fuels.groupby(ends.ceil("h") - HOUR).mean()
    finished = hours.loc[: ends.max() + FIVE_MINUTES - HOUR]
    return add_parts(finished, {n: f for n, f in NYISO_FUELS.items() if n in settings.series})


@dataclass(frozen=True)
class DataSet:
    folder: str
    file: str
    series: tuple[str, ...]
    read: Callable[[pd.DataFrame, NyisoSettings], pd.DataFrame]
    lead: timedelta = timedelta(0)  # from the day in a file's name to the day taken from it


DATA_SETS = (
    DataSet("damlbmp", "damlbmp_zone", ("price",), _prices),
    DataSet("palIntegrated", "palIntegrated", ("load",), _load),
    # The file that is named for the delivery day appears after its bids have closed.
    DataSet("isolf", "isolf", ("load_forecast",), _load_forecast, lead=DAY),
    DataSet("rtfuelmix", "rtfuelmix", tuple(NYISO_FUELS), _generation),
)


def parse(body: bytes, data_set: DataSet, settings: NyisoSettings, day: date) -> pd.DataFrame:
    with expecting("a NYISO table"):
        table = data_set.read(read_csv(body), settings)
        return table[local_days(table, TIMEZONE) == pd.Timestamp(day)]


class Nyiso:
    def __init__(self, settings: NyisoSettings) -> None:
        self.settings = settings

    def pull(self, request: Pull) -> Iterator[Batch | Problem]:
        with Client(PROVIDER, self.settings, request.state_dir) as client:
            fetcher, feeds = Fetcher(client, self.settings, today_of(request)), []
            for data_set in DATA_SETS:
                if series := tuple(n for n in data_set.series if n in self.settings.series):
                    fetch = partial(fetcher.fetch, data_set)
                    feeds.append(Feed(series, fetch, DAYS_A_BATCH, "Check the source's base_url."))
            yield from pull_feeds(feeds, self.settings, request)


class Fetcher:
    def __init__(self, client: Client, settings: NyisoSettings, today: date) -> None:
        self.client = client
        self.settings = settings
        self.today = today
        self.month = lru_cache(maxsize=16)(self._month)

    def fetch(self, data_set: DataSet, start: pd.Timestamp, end: pd.Timestamp) -> pd.DataFrame:
        days = days_within(start, end, TIMEZONE)
        files = {day: body for day in days if (body := self._file(data_set, day - data_set.lead))}
        tables = read_each(files, lambda day: parse(files[day], data_set, self.settings, day))
        return drop_zero_days(stack(tables), TIMEZONE)

    def _file(self, data_set: DataSet, day: date) -> bytes | None:
        name = f"{day:%Y%m%d}{data_set.file}.csv"
        body = self._get(data_set, name) if day >= self.today - DAILY_FILES else None
        if body is None and day < self.today:
            return self.month(data_set, day.replace(day=1)).get(name)
        return body

    def _month(self, data_set: DataSet, first: date) -> dict[str, bytes]:
        archive = self._get(data_set, f"{first:%Y%m%d}{data_set.file}_csv.zip")
        return unzip(archive) if archive else {}

    def _get(self, data_set: DataSet, name: str) -> bytes | None:
        reply = self.client.get(Request(f"{self.settings.base_url}/{data_set.folder}/{name}"))
        if reply.status not in (200, 404):
            raise BadReply(f"{self.client.refusal(reply)} Check the source's base_url.")
        return reply.body if reply.status == 200 else None
