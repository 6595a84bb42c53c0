"""One table from a market's several sources, whether they were stored first or not."""

from collections.abc import Mapping
from functools import reduce

import pandas as pd

from .sources.fallback import fall_back

# By source, in the config's order, and then by series.
Received = Mapping[str, Mapping[str, pd.Series]]


def merge_sources(received: Received, fallbacks: Mapping[str, str]) -> pd.DataFrame:
    """An earlier source wins each hour in which it has a value. A series' fallback comes last."""
    columns = {}
    for name in sorted({name for series in received.values() for name in series}):
        order = sorted(received, key=lambda source: source == fallbacks.get(name))
        offers = [received[source][name] for source in order if name in received[source]]
        columns[name] = reduce(fall_back, offers)
    table = pd.DataFrame(columns) if columns else pd.DataFrame(index=pd.DatetimeIndex([], tz="UTC"))
    return table.sort_index().rename_axis("time")
