"""One table from a market's several sources, whether they were stored first or not."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property, reduce

import pandas as pd

from pricecast.data.history import History
from pricecast.data.readings import infer_resolution
from pricecast.market import Market

from ..config.settings import MarketConfig

# By source, in the config's order, and then by series.
Received = Mapping[str, Mapping[str, pd.Series]]


@dataclass(frozen=True)
class MarketData:
    """All that the models need. It travels to other machines without its history."""

    market: Market
    table: pd.DataFrame

    @cached_property
    def history(self) -> History:
        return History(self.market, self.table)

    def __getstate__(self) -> dict[str, object]:
        return {"market": self.market, "table": self.table}


def merge_sources(received: Received, settings: MarketConfig) -> MarketData:
    """An earlier source wins each hour in which it has a value. A series' fallback comes last."""
    columns = {}
    for name in sorted({name for series in received.values() for name in series}):
        order = sorted(received, key=lambda source: source == settings.fallbacks.get(name))
        offers = [received[source][name] for source in order if name in received[source]]
        columns[name] = reduce(fall_back, offers)
    table = pd.DataFrame(columns) if columns else pd.DataFrame(index=pd.DatetimeIndex([], tz="UTC"))
    table = table.sort_index().rename_axis("time")
    return MarketData(settings.market(infer_resolution(table)), table)


def fall_back(primary: "pd.Series[float]", standby: "pd.Series[float]") -> "pd.Series[float]":
    """Add the standby's values for the hours in which the primary has none.

    Whole hours, so that an hourly value is never followed by another source's last three quarters.
    """
    primary, standby = primary.dropna(), standby.dropna()
    covered = pd.DatetimeIndex(primary.index).floor("h")
    wanted = ~pd.DatetimeIndex(standby.index).floor("h").isin(covered)
    return pd.concat([primary, standby[wanted]]).sort_index()
