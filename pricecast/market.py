"""A market's settings and its calendar of delivery days."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date, datetime, time, timedelta
from functools import lru_cache
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from .errors import PricecastError
from .publication import Publication, parse_publication, to_utc
from .results import Kind
from .roles import Role, check_role, role_by_name
from .spellings import read_clock, read_country, read_days, read_hours
from .thresholds import read_thresholds

RESOLUTIONS = {"1h": 60, "30min": 30, "15min": 15}
ONE_DAY = timedelta(days=1)
# The furthest leads, in days from the day of issue. Tomorrow is lead 1.
PRICE_LEADS, LOAD_LEADS = 7, 30
# Only names here: `models.check_members` knows what they stand for.
DEFAULT_MEMBERS = {
    "price": ("naive", "linear", "trees", "network", "kernel", "recent"),
    "load": ("naive", "linear", "trees", "network", "kernel", "emd_qrf"),
}


@dataclass(frozen=True, kw_only=True)
class Market:
    """What the forecasts need to know of a market. Times of day are local, on the day before."""

    timezone: str
    country: str | None = None
    currency: str = "EUR"
    resolution: str = "1h"
    train_time: time = time(2)
    issue_time: time = time(11)
    auction_time: time = time(12)
    price_floor: float | None = None
    price_cap: float | None = None
    published: Mapping[str, str] = field(default_factory=dict)
    # One price each, or several. `thresholds` gives either as a tuple.
    spike_above: float | Sequence[float] | None = None
    low_below: float | Sequence[float] = 0.0
    watch_probability: float = 0.15
    warning_probability: float = 0.35
    price_members: tuple[str, ...] = DEFAULT_MEMBERS["price"]
    load_members: tuple[str, ...] = DEFAULT_MEMBERS["load"]
    roles: Mapping[str, str] = field(default_factory=dict)
    # "2025-12-24", or "12-24" for every year. Dates are taken too.
    days_off: tuple[str, ...] = ()
    working_days: tuple[str, ...] = ()
    models: Mapping[str, Mapping[str, object]] = field(default_factory=dict)  # settings, by model
    peak_hours: tuple[int, int] = (8, 20)  # from, and until, by the local clock

    def __post_init__(self) -> None:
        self._read_spellings()
        self._check_place()
        self._check_limits()
        for rule in self.published.values():
            parse_publication(rule)
        for series, role in self.roles.items():
            check_role(series, role)

    def _read_spellings(self) -> None:
        def put(key: str, value: object) -> None:
            object.__setattr__(self, key, value)

        if self.country is not None:
            put("country", read_country(self.country))
        for key in ("train_time", "issue_time", "auction_time"):
            put(key, read_clock(getattr(self, key)))
        for key in ("days_off", "working_days"):
            put(key, read_days(key, getattr(self, key)))
        if self.spike_above is not None:
            put("spike_above", read_thresholds("spike_above", self.spike_above))
        put("low_below", read_thresholds("low_below", self.low_below))
        put("peak_hours", read_hours("peak_hours", self.peak_hours))

    def _check_place(self) -> None:
        try:
            ZoneInfo(self.timezone)
        except (ZoneInfoNotFoundError, ValueError, OSError):
            raise PricecastError(
                f'Unknown timezone {self.timezone!r}. Use an IANA name such as "Europe/Berlin".'
            ) from None
        if both := set(self.days_off) & set(self.working_days):
            raise PricecastError(f"{min(both)} is in both days_off and working_days. Remove one.")

    def _check_limits(self) -> None:
        if self.resolution not in RESOLUTIONS:
            raise PricecastError(
                f"Unknown resolution {self.resolution!r}. Use one of {', '.join(RESOLUTIONS)}."
            )
        if not self.train_time <= self.issue_time <= self.auction_time:
            raise PricecastError(
                f"train_time ({self.train_time:%H:%M}), issue_time ({self.issue_time:%H:%M}) and "
                f"auction_time ({self.auction_time:%H:%M}) must come in that order."
            )
        floor, cap = self.bounds("price")
        if not floor < cap:
            raise PricecastError(f"price_floor ({floor:g}) must be below price_cap ({cap:g}).")
        spikes, low = self.thresholds("spike"), max(self.thresholds("low"))
        if spikes and not low < min(spikes):
            raise PricecastError(
                f"low_below ({low:g}) must be below spike_above ({min(spikes):g})."
            )
        if not 0 < self.watch_probability <= self.warning_probability < 1:
            raise PricecastError(
                "watch_probability and warning_probability must lie between 0 and 1, "
                "and a watch cannot need more than a warning."
            )

    @property
    def step(self) -> pd.Timedelta:
        return pd.Timedelta(minutes=RESOLUTIONS[self.resolution])

    @property
    def slots(self) -> int:
        """Intervals in a day without a clock change."""
        return 24 * 60 // RESOLUTIONS[self.resolution]

    def members(self, target: str) -> tuple[str, ...]:
        return self.price_members if target == "price" else self.load_members

    def thresholds(self, kind: Kind) -> tuple[float, ...]:
        """In the order given. There are none for spikes where past prices set the threshold."""
        given = self.spike_above if kind == "spike" else self.low_below
        if given is None:
            return ()
        return tuple(given) if isinstance(given, Sequence) else (given,)

    def bounds(self, target: str) -> tuple[float, float]:
        """The lowest and highest possible value."""
        if target != "price":
            return -np.inf, np.inf
        return (
            -np.inf if self.price_floor is None else self.price_floor,
            np.inf if self.price_cap is None else self.price_cap,
        )

    def role(self, series: str) -> Role:
        return Role(self.roles[series]) if series in self.roles else role_by_name(series)

    def publication(self, series: str) -> Publication:
        if series in self.published:
            return parse_publication(self.published[series])
        if series == "price" or self.roles.get(series) == Role.NEIGHBOUR_PRICE:
            # Whenever the auction is held, its result cannot be known before it.
            after_auction = datetime.combine(date.min, self.auction_time) + timedelta(minutes=1)
            return parse_publication(f"D-1 {max(time(13), after_auction.time()):%H:%M}")
        if series.endswith("_forecast") or self.role(series) is Role.EARLY_PRICE:
            return parse_publication(f"D-1 {self.issue_time:%H:%M}")
        return parse_publication("2h")

    def moment(self, day: date, clock: time = time(0)) -> pd.Timestamp:
        """The UTC moment at which local clocks show this time on this day."""
        return _utc_moment(datetime.combine(day, clock), self.timezone)

    def train_at(self, day: date) -> pd.Timestamp:
        return self.moment(day - ONE_DAY, self.train_time)

    def issue_at(self, day: date) -> pd.Timestamp:
        return self.moment(day - ONE_DAY, self.issue_time)

    def auction_at(self, day: date) -> pd.Timestamp:
        return self.moment(day - ONE_DAY, self.auction_time)

    def day_of(self, moment: datetime) -> date:
        return moment.astimezone(ZoneInfo(self.timezone)).date()

    def intervals(self, first: date, last: date | None = None) -> pd.DatetimeIndex:
        """The UTC starts of a day's intervals, or of several days' with both ends included."""
        start, end = self.moment(first), self.moment((last or first) + ONE_DAY)
        return pd.date_range(start, end, freq=self.step, inclusive="left", name="time", unit="ns")

    def slots_of(self, times: pd.DatetimeIndex) -> NDArray[np.intp]:
        """Each interval's place on the local clock face; a doubled hour has its slots twice."""
        local = times.tz_convert(self.timezone)
        minutes = local.hour.to_numpy() * 60 + local.minute.to_numpy()
        return np.asarray(minutes // RESOLUTIONS[self.resolution], dtype=np.intp)


@lru_cache(maxsize=1024)
def _utc_moment(wall_clock: datetime, timezone: str) -> pd.Timestamp:
    return to_utc(pd.DatetimeIndex([wall_clock]), timezone)[0]


def days_between(first: date, last: date) -> list[date]:
    """Both ends included."""
    return list(map(date.fromordinal, range(first.toordinal(), last.toordinal() + 1)))
