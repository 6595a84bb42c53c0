"""What a source's files have stored, for a new file to be compared with."""

import pandas as pd

from .database import transaction
from .values import on_days, read_values


def read_by_file(
    url: str, source_id: int, fingerprint: str, like: pd.DataFrame
) -> dict[str, pd.DataFrame]:
    """The newest values of a table's series and days, by file: "" if that was not recorded.

    Values that were read with other settings are left out, since those may have been wrong.
    """
    days, span = on_days(like.index[0].date(), like.index[-1].date())
    condition = (
        f"source_id = %(id)s AND series = ANY(%(names)s) AND {days} "
        "AND coalesce(fingerprint, %(fingerprint)s) = %(fingerprint)s"
    )
    given = {"id": source_id, "names": list(like), "fingerprint": fingerprint, **span}
    with transaction(url) as db:
        found = list(read_values(db, condition, **given))
    files: dict[str, dict[str, pd.Series[float]]] = {}
    for _, name, values in found:
        counting = values[values["withdrawn_by"] == 0]
        for origin, its in counting.groupby(counting["origin"].astype(object).fillna("")):
            newest = its.groupby("start")["value"].last()
            times = pd.to_datetime(newest.index, utc=True)
            files.setdefault(str(origin), {})[name] = newest.set_axis(times)
    return {origin: pd.DataFrame(series) for origin, series in files.items()}
