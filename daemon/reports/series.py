"""What the models see of each series, for `data check` and the day's page."""

from collections.abc import Sequence
from typing import Any

import pandas as pd

from pricecast.data.summary import SeriesSummary
from pricecast.phrases import Phrase, listing

from . import formats
from .tables import Table

MINUTE, HOUR, DAY = (pd.Timedelta(1, unit) for unit in ("min", "h", "D"))
EXPLAINED = Phrase(
    "Age runs from the end of the newest interval, and is negative if that is still to come. "
    "Gaps and what was set aside are counted in the market's intervals."
)


def series_table(summaries: Sequence[SeriesSummary], timezone: str) -> Table:
    rows = [
        (
            formats.one_line(each.series),
            formats.term(each.role),
            f"{each.first.tz_convert(timezone):%Y-%m-%d}",
            f"{each.last.tz_convert(timezone):%Y-%m-%d}",
            _duration(each.step),
            _duration(each.age),
            formats.number(each.gaps),
            formats.number(sum(each.set_aside.values())),
        )
        for each in summaries
    ]
    header = (
        Phrase("Series"),
        Phrase("Role"),
        Phrase("From"),
        Phrase("To"),
        Phrase("Step"),
        Phrase("Age"),
        Phrase("Gaps"),
        Phrase("Set aside"),
    )
    return Table(header, rows, range(4, 8))


def series_notes(summaries: Sequence[SeriesSummary]) -> list[str]:
    """Why values were set aside, which is too long for a cell."""
    return [
        Phrase(
            "Set aside in {name}: {faults}.",
            name=formats.one_line(each.series),
            faults=listing(_counted(fault, count) for fault, count in each.set_aside.items()),
        )
        for each in summaries
        if each.set_aside
    ]


def series_document(summary: SeriesSummary) -> dict[str, Any]:
    return {
        "series": summary.series,
        "role": summary.role.value,
        "first": summary.first,
        "last": summary.last,
        "step_minutes": summary.step / MINUTE,
        "age_hours": round(summary.age / HOUR, 2),
        "gaps": summary.gaps,
        "filled": summary.filled,
        "set_aside": summary.set_aside,
    }


def _counted(fault: str, count: int) -> str:
    return Phrase("{fault} ({count:,})", fault=fault.replace("_", " "), count=count)


def _duration(length: pd.Timedelta) -> str:
    if abs(length) < HOUR:
        return Phrase("{count} min", count=int(length / MINUTE))
    if abs(length) < 2 * DAY:
        return Phrase("{count} h", count=int(length / HOUR))
    return Phrase("{count:,} d", count=int(length / DAY))
