"""The ENTSO-E transparency platform."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path

import pandas as pd

from ...config import provider_codes
from ...config.credentials import require_secret
from ...config.sources import EntsoeSettings
from ..errors import BadReply, SourceDown
from ..feed import Feed, pull_feeds
from ..http.client import Client, Provider, Reply, Request
from ..http.pacing import Rate
from ..protocol import Batch, Problem, Pull, Source
from ..tables import DAY, drop_zero_days
from .entsoe_xml import EARLY, Document, Period, parse, to_table
from .replies import stated_reason

TOKEN = "PRICECAST_ENTSOE_TOKEN"
PROVIDER = Provider(
    "entsoe",
    [Rate(300)],  # 400 a minute earn a ban of ten minutes
    f"Check the token in {TOKEN}, and that its account has access to the API.",
    pause_after=lambda reply: 600,
    reason=stated_reason,
)
PAGE = 100
LAST_OFFSET = 4800


@dataclass(frozen=True)
class Query:
    params: Mapping[str, str]
    zone_params: tuple[str, ...]
    series: Mapping[str, Sequence[str]]
    days: int = 28
    paged: bool = False


PRICES = Query(
    {"documentType": "A44", "contract_MarketAgreement.type": "A01"},
    ("in_Domain", "out_Domain"),
    {"price": ("total",)},
    days=84,
    paged=True,
)
QUERIES = (
    PRICES,
    # A feed of its own, since its days are complete at another hour.
    replace(PRICES, series={"early_price": (EARLY,)}),
    Query(
        {"documentType": "A65", "processType": "A16"},
        ("outBiddingZone_Domain",),
        {"load": ("total",)},
    ),
    Query(
        {"documentType": "A65", "processType": "A01"},
        ("outBiddingZone_Domain",),
        {"load_forecast": ("total",)},
    ),
    Query(
        {"documentType": "A69", "processType": "A01"},
        ("in_Domain",),
        provider_codes.ENTSOE_FORECASTS,
    ),
    Query(
        {"documentType": "A75", "processType": "A16"},
        ("in_Domain",),
        provider_codes.ENTSOE_GENERATION,
    ),
)


def build(settings: EntsoeSettings, folder: Path) -> Source:
    return Entsoe(settings)


def request_for(
    settings: EntsoeSettings, query: Query, start: pd.Timestamp, end: pd.Timestamp, offset: int
) -> Request:
    params: dict[str, str | int] = {
        **query.params,
        **dict.fromkeys(query.zone_params, settings.zone),
        "periodStart": f"{start:%Y%m%d%H%M}",
        "periodEnd": f"{end:%Y%m%d%H%M}",
    }
    if query.paged:
        params["offset"] = offset
    return Request(settings.base_url, params)


class Refused(BadReply):
    """As a rule because the range is too long."""


def validate(reply: Reply) -> Document:
    if reply.status == 200:
        document = parse(reply.body)
    else:
        document = Document(refusal=stated_reason(reply))
        with suppress(BadReply):
            document = parse(reply.body) if reply.status == 400 else document
    if document.refusal is None:
        return document
    remedy = "Check the source's zone and base_url."
    if reply.status == 404:
        remedy = "The platform answers so while it is being moved. If this lasts, check base_url."
    failure = Refused if reply.status == 400 else BadReply
    raise failure(f"{reply.describe(document.refusal)} {remedy}")


class Entsoe:
    def __init__(self, settings: EntsoeSettings) -> None:
        self.settings = settings

    def pull(self, request: Pull) -> Iterator[Batch | Problem]:
        token = require_secret(TOKEN)
        if not (token.isascii() and token.isprintable()):
            raise SourceDown(f"{TOKEN} holds characters that no token has. Copy it again.")
        remedy = f"Check that the zone {self.settings.zone} exists and reports it."
        with Client(
            PROVIDER, self.settings, request.state_dir, {"SECURITY_TOKEN": token}
        ) as client:
            feeds = []
            for query in QUERIES:
                fetcher = Fetcher(client, self.settings, query)
                if fetcher.series:
                    series = tuple(fetcher.series)
                    optional = provider_codes.plants(series)
                    feeds.append(Feed(series, fetcher.fetch, query.days, remedy, optional=optional))
            yield from pull_feeds(feeds, self.settings, request)


class Fetcher:
    """Asks one query, in ranges that shrink until the platform answers them whole."""

    def __init__(self, client: Client, settings: EntsoeSettings, query: Query) -> None:
        self.client = client
        self.settings = settings
        self.query = query
        self.series = {
            name: parts for name, parts in query.series.items() if name in settings.series
        }
        self.days = query.days + 1  # a clock change can add an hour

    def fetch(self, start: pd.Timestamp, end: pd.Timestamp) -> pd.DataFrame:
        periods: list[Period] = []
        while start < end:
            stop = min(end, start + self.days * DAY)
            half = (stop - start).days // 2
            try:
                pages = self._pages(start, stop)
            except Refused:
                if not half:
                    raise
                self.days = half
                continue
            if half and any(page.cut for page in pages):
                self.days = half
                continue
            periods += [period for page in pages for period in page.periods]
            start = stop
        offshore = self.settings.is_in(*provider_codes.OFFSHORE_ZONES)
        needed = ("B18", "B19") if offshore else ("B19",)
        return drop_zero_days(to_table(periods, self.series, needed))

    def _pages(self, start: pd.Timestamp, end: pd.Timestamp) -> list[Document]:
        pages = []
        for offset in range(0, LAST_OFFSET + 1, PAGE):
            reply = self.client.get(request_for(self.settings, self.query, start, end, offset))
            pages.append(validate(reply))
            if not self.query.paged or pages[-1].series_count != PAGE:
                break
        return pages
