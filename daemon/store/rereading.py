"""What a source's earlier settings left behind, once it is read with new ones.

Only what the new reading speaks for is withdrawn. The rest may be all there is of its days.
"""

from collections.abc import Callable, Mapping

import numpy as np
import pandas as pd
from sqlalchemy import Connection

from pricecast.data.readings import HOUR

from ..sources.merge import KEY
from ..sources.protocol import Batch
from .database import query, storable
from .values import on_days, read_values, withdraw

# A wrong time zone moves a value by less than this.
SHIFT = 23 * HOUR
# Written so that it can use the index.
OTHER_SETTINGS = "(fingerprint < %(fingerprint)s OR fingerprint > %(fingerprint)s)"


def withdraw_outdated(
    db: Connection,
    source_id: int,
    fingerprint: str | None,
    batch: Batch,
    given: Mapping[str, pd.DataFrame],
    record: Callable[[int], int],
) -> dict[str, int]:
    """Returns the first receipt of what was withdrawn, by series. `record` makes the change."""
    if batch.table.empty and not batch.reread:
        return {}
    parameters: dict[str, object] = {"id": source_id, "fingerprint": fingerprint}
    if batch.days:
        scope, span = on_days(*(edge.date() for edge in batch.days))
        parameters |= span
    else:
        # Values from before origins were kept may be any file's, so only its series are its own.
        scope = "(origin = %(origin)s OR origin IS NULL AND series = ANY(%(names)s))"
        parameters |= {"origin": storable(batch.origin), "names": list(given)}
    suspect = "true" if batch.misread_before else OTHER_SETTINGS
    condition = f"source_id = %(id)s AND {suspect} AND {scope}"
    outdated, settled = {}, []
    for _, name, stored in read_values(db, condition, **parameters):
        counts = stored["withdrawn_by"] == 0
        if batch.table.empty:  # it reads just as before, so the new settings make no difference
            settled += stored["row"].unique().tolist()
            continue
        agrees, disagrees = _compare(stored, given.get(name))
        wrong = counts & ~agrees & _spoken_for(stored, given.get(name), batch, disagrees)
        if wrong.any():
            outdated[name] = stored, wrong
        in_doubt = stored["row"][counts & ~agrees & ~wrong]
        settled += np.setdiff1d(stored["row"], in_doubt).tolist()
    if outdated:
        change = record(sum(int(wrong.sum()) for _, wrong in outdated.values()))
        for stored, wrong in outdated.values():
            withdraw(db, stored, wrong, change)
    if settled:
        statement = """
            UPDATE pricecast.observations SET fingerprint = :fingerprint
            WHERE id = ANY(CAST(:rows AS bigint[]))
        """
        query(db, statement, fingerprint=fingerprint, rows=settled)
    return {name: int(its["received_at"][wrong].min()) for name, (its, wrong) in outdated.items()}


def _compare(stored: pd.DataFrame, given: pd.DataFrame | None) -> tuple[pd.Series, bool]:
    """Which values read as before, with their earlier versions, and whether many do not."""
    if given is None:
        return pd.Series(False, stored.index), True
    counting = stored["value"].where(stored["withdrawn_by"] == 0)
    latest = counting.groupby([stored[name] for name in KEY]).transform("last")
    now = stored[KEY].merge(given, how="left", on=KEY)["value"]
    agrees, shared = latest == now, latest.notna() & now.notna()
    return agrees, bool(agrees.sum() < 0.5 * shared.sum())


def _spoken_for(
    stored: pd.DataFrame, given: pd.DataFrame | None, batch: Batch, disagrees: bool
) -> pd.Series:
    starts = stored["start"]
    times = pd.DatetimeIndex(batch.table.index).as_unit("ns").asi8
    margin = SHIFT if disagrees else 0
    if batch.days is None:
        spanned = starts.between(times[0] - margin, times[-1] + margin)
        if not batch.reread:
            return spanned
        # All that the file gave last is still in it, wherever a wrong date order has put it.
        receipts = stored["received_at"][stored["origin"].notna()]
        last: pd.Series = stored["origin"].notna() & (stored["received_at"] == receipts.max())
        return spanned | last
    if given is None:  # another request's series
        return pd.Series(False, stored.index)
    # A provider may have lost days that it once gave.
    times = np.unique(given["start"])
    near = np.searchsorted(times, starts + SHIFT) > np.searchsorted(times, starts - SHIFT, "right")
    asked = starts.between(batch.days[0].value, batch.days[1].value, inclusive="left")
    return (asked & starts.between(times[0] - margin, times[-1] + margin)).where(near, False)
