"""Tables of text, which the pages and the terminal each draw in their own way."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from ..store.records import Issue
from . import formats
from .formats import number, percent


@dataclass(frozen=True)
class Table:
    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    numeric: range = range(0)  # the columns to align on the right
    tones: Mapping[int, str] = field(default_factory=dict)  # row: "spike", "low" or "fault"


def intervals_table(issue: Issue) -> Table:
    numbers = issue.table()
    columns = {"Time": [formats.clock(time, issue.market.timezone) for time in numbers.index]}
    for target in issue.targets:
        name = target.target
        decimals = 1 if name == "price" else 0
        columns[name.capitalize()] = [number(v, decimals) for v in numbers[f"{name}_forecast"]]
        for label, quantile in (("5%", "q05"), ("95%", "q95")):
            # The space keeps the load's two headers apart from the price's.
            key = label if name == "price" else f" {label}"
            columns[key] = [number(value) for value in numbers[f"{name}_{quantile}"]]
        if name == "price" and issue.forecast.risk:
            for kind in ("spike", "low"):
                chances = numbers[f"p_{kind}"]
                columns[kind.capitalize()] = [
                    formats.chance(p) if p >= 0.01 else formats.ABSENT for p in chances
                ]
    flags = numbers.get("warning", ())
    tones = {row: flag.split()[0] for row, flag in enumerate(flags) if flag}
    rows = list(zip(*columns.values(), strict=True))
    return Table(list(columns), rows, range(1, len(columns)), tones)


def scores_table(scores: Mapping[str, float], unit: str) -> Table:
    relative = "inflated by actuals near 0" if scores["mape"] > 1 else ""
    rows = [
        ("Intervals scored", number(scores["intervals"]), ""),
        ("MAE", number(scores["mae"], 3), unit),
        ("RMSE", number(scores["rmse"], 3), unit),
        ("MAPE", percent(scores["mape"], 2), relative),
        ("Pinball loss", number(scores["pinball"], 3), unit),
        ("90% interval: coverage", percent(scores["coverage"], 1), ""),
        ("90% interval: relative width", number(scores["width"], 3), relative),
    ]
    return Table(("Score", "Value", ""), rows, range(1, 2))


def warning_scores_table(scores: pd.DataFrame) -> Table:
    skills = ("precision", "recall", "f1", "brier_skill")
    rows = [
        (
            row["kind"],
            row["by"],
            "same as yesterday" if row["method"] == "yesterday" else row["method"],
            number(row["events"]),
            *(number(row[skill], 2) for skill in skills),
        )
        for row in scores.to_dict("records")
    ]
    header = ("Kind", "By", "Method", "Events", "Precision", "Recall", "F1", "Brier skill")
    return Table(header, rows, range(3, 8))


def health_table(checks: Sequence[Mapping[str, Any]], timezone: str = "UTC") -> Table:
    """`checks` are one market's rows of dispatch.health."""
    rows = [
        (
            formats.one_line(f"source {check['name']}")
            if check["kind"] == "source"
            else check["name"],
            "OVERDUE" if check["overdue"] else "failing" if check["last_error"] else "ok",
            formats.stamp(check["last_success"], timezone),
        )
        for check in checks
    ]
    tones = {place: "fault" for place, row in enumerate(rows) if row[1] != "ok"}
    return Table(("Job or source", "State", "Last success"), rows, tones=tones)


def health_notes(checks: Sequence[Mapping[str, Any]]) -> list[tuple[str, str]]:
    """Errors and notes, which are too long for a cell."""
    return [
        (formats.one_line(check["name"]), formats.one_line(check[topic]))
        for check in checks
        for topic in ("last_error", "note")
        if check[topic]
    ]
