"""A day for programs: the JSON of `--json` and the webhook, and the mail's CSV."""

import json
import math
from collections.abc import Mapping, Sequence
from dataclasses import asdict
from datetime import UTC, date, datetime, timedelta
from typing import Any

import numpy as np
import pandas as pd

from pricecast.results import PriceWarning

from ..store.records import Issue


def plain(value: Any) -> Any:
    """The value in JSON's own types: times as ISO 8601 in UTC, and null for what is not finite."""
    if isinstance(value, Mapping):
        return {str(key): plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    if isinstance(value, np.generic):
        return plain(value.item())
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    if isinstance(value, datetime):
        return value.astimezone(UTC).isoformat()
    if isinstance(value, date):
        return value.isoformat()
    return value.total_seconds() if isinstance(value, timedelta) else value


def to_json(value: Any) -> str:
    return json.dumps(plain(value), indent=2, allow_nan=False)


def day_document(issue: Issue, warnings: Sequence[PriceWarning]) -> dict[str, Any]:
    market = issue.market
    document: dict[str, Any] = plain(
        {
            "market": issue.name,
            "delivery_day": issue.forecast.day,
            "timezone": market.timezone,
            "currency": market.currency,
            "resolution": market.resolution,
            "issued_at": issue.issued_at,
            "replay": issue.replay,
            "late": issue.late,
            "simulated": issue.simulated,
            "degraded": issue.degraded,
            "warnings": [asdict(warning) for warning in warnings],
            "intervals": _intervals(issue).to_dict("records"),
            "whole_day": asdict(issue.forecast.whole_day) if issue.forecast.whole_day else None,
        }
    )
    return document


def day_csv(issue: Issue) -> str:
    """Holds no text of a user's, so nothing in it can be a spreadsheet formula."""
    return _intervals(issue).to_csv(index=False, lineterminator="\n")


def _intervals(issue: Issue) -> pd.DataFrame:
    table = issue.table()
    times = pd.DatetimeIndex(table.index)
    for column, zone in (("local_time", issue.market.timezone), ("time", "UTC")):
        table.insert(0, column, [time.isoformat() for time in times.tz_convert(zone)])
    return table
