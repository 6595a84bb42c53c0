"""Tables of text, which the pages and the terminal each draw in their own way."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from pricecast.phrases import Phrase
from pricecast.results import ThresholdRisk
from pricecast.thresholds import KINDS

from ..store.records import Issue
from . import formats, wording
from .formats import number, percent

KIND_NAMES = {"spike": Phrase("Spike"), "low": Phrase("Low")}


@dataclass(frozen=True)
class Table:
    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    numeric: range = range(0)  # the columns to align on the right
    tones: Mapping[int, str] = field(default_factory=dict)  # row: "spike", "low" or "fault"


def intervals_table(issue: Issue) -> Table:
    numbers = issue.table()
    columns: dict[str, list[str]] = {
        Phrase("Time"): [formats.clock(time, issue.market.timezone) for time in numbers.index]
    }
    for target in issue.targets:
        name = target.target
        decimals = 1 if name == "price" else 0
        columns[wording.TARGETS[name]] = [number(v, decimals) for v in numbers[f"{name}_forecast"]]
        for label, quantile in (("5%", "q05"), ("95%", "q95")):
            # The space keeps the load's two headers apart from the price's.
            key = label if name == "price" else f" {label}"
            columns[key] = [number(value) for value in numbers[f"{name}_{quantile}"]]
        if name == "price" and (risk := issue.forecast.risk):
            for kind in KINDS:
                risks = risk.of_kind(kind)
                for each in risks:
                    label = _sign(each) if len(risks) > 1 else KIND_NAMES[kind]
                    columns[label] = [
                        formats.chance(p) if p >= 0.01 else formats.ABSENT
                        for p in np.round(each.chances, 3)
                    ]
    tones: dict[int, str] = {
        row: warning.kind
        for warning in reversed(issue.forecast.warnings)
        for row, time in enumerate(numbers.index)
        if warning.starts_at <= time < warning.ends_at
    }
    rows = list(zip(*columns.values(), strict=True))
    return Table(list(columns), rows, range(1, len(columns)), tones)


def _sign(risk: ThresholdRisk) -> str:
    """A header as narrow as its column."""
    return f"{'>' if risk.kind == 'spike' else '<'}{formats.exact(risk.threshold)}"


def scores_table(scores: Mapping[str, float], unit: str) -> Table:
    relative = Phrase("inflated by actuals near 0") if scores["mape"] > 1 else ""
    rows = [
        (Phrase("Intervals scored"), number(scores["intervals"]), ""),
        (Phrase("MAE"), number(scores["mae"], 3), unit),
        (Phrase("RMSE"), number(scores["rmse"], 3), unit),
        (Phrase("MAPE"), percent(scores["mape"], 2), relative),
        (Phrase("Pinball loss"), number(scores["pinball"], 3), unit),
        (Phrase("90% interval: coverage"), percent(scores["coverage"], 1), ""),
        (Phrase("90% interval: relative width"), number(scores["width"], 3), relative),
    ]
    return Table((Phrase("Score"), Phrase("Value"), ""), rows, range(1, 2))


def leads_table(scores: pd.DataFrame) -> Table:
    share, error = partial(percent, decimals=1), partial(number, decimals=2)
    columns: dict[str, tuple[str, Callable[[float], str]]] = {
        "lead": (Phrase("Lead"), number),
        "mae": (Phrase("MAE"), error),
        "pinball": (Phrase("Pinball loss"), error),
        "coverage": (Phrase("In range"), share),
        "base_mae": (Phrase("Base price: MAE"), error),
        "base_coverage": (Phrase("Base price: in range"), share),
        "any_spike_brier_skill": (Phrase("Any spike: skill"), error),
        "any_low_brier_skill": (Phrase("Any low: skill"), error),
    }
    shown = {key: column for key, column in columns.items() if key in scores}
    rows = [
        [text(row[key]) for key, (_, text) in shown.items()] for row in scores.to_dict("records")
    ]
    return Table([title for title, _ in shown.values()], rows, range(len(shown)))


def warning_scores_table(scores: pd.DataFrame) -> Table:
    skills = ("precision", "recall", "f1", "brier_skill")
    rows = [
        (
            KIND_NAMES[row["kind"]],
            Phrase("day") if row["by"] == "day" else Phrase("interval"),
            Phrase("same as yesterday")
            if row["method"] == "yesterday"
            else formats.term(row["method"]),
            number(row["events"]),
            *(number(row[skill], 2) for skill in skills),
        )
        for row in scores.to_dict("records")
    ]
    header = (
        Phrase("Kind"),
        Phrase("By"),
        Phrase("Method"),
        Phrase("Events"),
        Phrase("Precision"),
        Phrase("Recall"),
        Phrase("F1"),
        Phrase("Brier skill"),
    )
    return Table(header, rows, range(3, 8))


def thresholds_table(shares: pd.DataFrame) -> Table:
    rows = [
        (
            KIND_NAMES[row["kind"]],
            Phrase("automatic") if pd.isna(row["threshold"]) else formats.exact(row["threshold"]),
            *(percent(row[share], 1) for share in ("watched", "warned", "crossed")),
        )
        for row in shares.to_dict("records")
    ]
    header = (
        Phrase("Kind"),
        Phrase("Threshold"),
        Phrase("Days with a watch or more"),
        Phrase("Days warned"),
        Phrase("Days crossed"),
    )
    return Table(header, rows, range(1, 5))


def health_table(checks: Sequence[Mapping[str, Any]], timezone: str = "UTC") -> Table:
    """`checks` are one market's rows of dispatch.health."""
    rows = [
        (_check_name(check), _state(check), formats.stamp(check["last_success"], timezone))
        for check in checks
    ]
    tones = {place: "fault" for place, row in enumerate(rows) if row[1] != "ok"}
    return Table(
        (Phrase("Job or source"), Phrase("State"), Phrase("Last success")), rows, tones=tones
    )


def health_notes(checks: Sequence[Mapping[str, Any]]) -> list[str]:
    """Errors and notes, which are too long for a cell."""
    return [
        formats.labelled(formats.term(check["name"]), note)
        for check in checks
        for note in _notes(check)
    ]


def _notes(check: Mapping[str, Any]) -> list[str]:
    """An alert usually quotes the error or the reason, which is then not said twice."""
    alerts = check["alerts"] or ""
    notes = [check["last_error"], check["note"], check["degraded_reason"]]
    return [note for note in notes if note and note not in alerts] + alerts.splitlines()


def _check_name(check: Mapping[str, Any]) -> str:
    if check["kind"] == "source":
        return Phrase("source {name}", name=check["name"])
    return formats.term(check["name"])


def _state(check: Mapping[str, Any]) -> str:
    if check["overdue"]:
        return Phrase("OVERDUE")
    if check["last_error"]:
        return Phrase("failing")
    if check["degraded"]:
        return Phrase("degraded")
    return Phrase("ALERT") if check["alerts"] else Phrase("ok")
