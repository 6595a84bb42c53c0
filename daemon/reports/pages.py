"""The day's page and the backtest's page: one HTML file each, with no script and no link out."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from sqlalchemy import Connection

from pricecast.arrays import QUANTILE_COLUMNS, Floats
from pricecast.market import Market
from pricecast.results import Forecast

from ..store.issue_queries import read_current_issue
from ..store.page_queries import REPAIR_DAYS, PageData, read_page_data
from ..store.records import RECORD_DAYS, Issue
from . import charts, formats, tables, wording
from .backtest import summarise
from .formats import amount
from .rendering import render
from .tables import Table

DAYS_TO_JUDGE = 14
NOT_SCORED = "No forecast has been scored yet."
SCORES_EXPLAINED = {
    "Scores": "MAE is the mean error. Pinball loss scores all 99 quantiles. Lower is better, "
    "except that coverage should be near 90%.",
    "Warnings": "Precision is the share of warnings that came true, and recall the share of events "
    "that were warned of. F1 joins the two, and Brier skill scores the chances. 1 is perfect.",
}


@dataclass(frozen=True)
class Panel:
    title: str
    lines: Sequence[str] = ()
    chart: Figure | None = None
    table: Table | None = None

    @property
    def image(self) -> str | None:
        return charts.data_url(self.chart) if self.chart else None


def day_page(db: Connection, name: str, day: date | None = None) -> str:
    issue = read_current_issue(db, name, day)
    data = read_page_data(db, issue)
    market, forecast = issue.market, issue.forecast
    lead, *panels = _forecast_panels(issue, data)
    panels += _accuracy_panels(issue, data)
    panels += [_members_panel(issue), _repairs_panel(data, market), _health(data, market)]
    return render(
        "page-day.html",
        name=formats.one_line(name),
        day=formats.day(forecast.day),
        issue_line=wording.issue_line(issue),
        marks=wording.marks(issue) | _failure_marks(issue, data),
        warnings=wording.describe_warnings(issue, forecast.warnings),
        verdict=wording.verdict(issue),
        all_clear=wording.all_clear(issue),
        outcomes=_outcomes(data.outcomes, market),
        lead=lead,
        panels=panels,
        intervals=tables.intervals_table(issue),
    )


def backtest_page(name: str, market: Market, frame: pd.DataFrame, target: str, model: str) -> str:
    backtest = summarise(name, market, frame, target, model)
    panels = [
        Panel(title, [SCORES_EXPLAINED[title]], table=table)
        for title, table in backtest.tables().items()
    ]
    scored = frame.dropna(subset="actual")
    if len(scored):
        panels += _backtest_panels(scored, market, target, model)
    return render(
        "page-backtest.html", name=formats.one_line(name), scope=backtest.scope, panels=panels
    )


def _failure_marks(issue: Issue, data: PageData) -> dict[str, str]:
    """While forecasting fails, the latest page is of an old day, and must not pass for news."""
    for check in data.health:
        failing = check["overdue"] or check["last_error"]
        if (check["kind"], check["name"]) == ("job", "forecast") and failing and not issue.replay:
            why = formats.sentence(str(check["last_error"] or "The next forecast is overdue"))
            return {"attention": f"This page may be out of date. {why}"}
    return {}


def _forecast_panels(issue: Issue, data: PageData) -> Iterator[Panel]:
    market, forecast = issue.market, issue.forecast
    for target in issue.targets:
        flags = (forecast.risk, forecast.warnings) if target.target == "price" else (None, ())
        chart = charts.day_chart(target, market, *flags, data.actuals.get(target.target))
        yield Panel(
            wording.chart_title(target.target, market), [wording.summary(target, market)], chart
        )
    if not forecast.load:
        return
    if forecast.load_density:
        yield Panel(
            "Load density, MW",
            ["How likely each load is when the day's load is lowest, middling and highest."],
            charts.density_chart(forecast.load, forecast.load_density, market),
        )
    yield _outlook_panel(data.outlook)


def _outlook_panel(peaks: pd.DataFrame) -> Panel:
    title = "30-day load outlook, MW"
    if peaks.empty:
        return Panel(title, ["There is no outlook for this day."])
    day, top = max(peaks.to_dict("index").items(), key=lambda item: item[1]["forecast"])
    line = (
        f"Highest {amount(top['forecast'])} on {day:%a %Y-%m-%d} "
        f"(90% range {amount(top['q05'])} to {amount(top['q95'])})."
    )
    return Panel(title, [line], charts.outlook_chart(peaks))


def _outcomes(record: pd.DataFrame, market: Market) -> list[tuple[str, str]]:
    """What became of the day's warnings, and what they missed."""
    lines = []
    for row in record.to_dict("records"):
        what = wording.kind_name(row["kind"], row["threshold"])
        hours = formats.hours(row["starts_at"], row["ends_at"], market.timezone)
        if row["status"] == "withdrawn":
            lines.append(("Withdrawn", f"{what} {row['level']} {hours}."))
        elif pd.notna(row["outcome"]):
            label = row["outcome"].replace("_", " ").capitalize()
            peak = f"{amount(row['actual_peak'])} {wording.unit(market)}"
            sentence = f"{what} {hours}. The price {wording.reached(row['kind'])} {peak}."
            lines.append((label, sentence))
    return lines


def _accuracy_panels(issue: Issue, data: PageData) -> Iterator[Panel]:
    market = issue.market
    if issue.forecast.price:
        yield Panel(f"Warnings in the {RECORD_DAYS} days before", wording.track_record(data.record))
    if data.scores.empty:
        yield Panel("Recent accuracy and calibration", [NOT_SCORED])
        return
    by_target = dict(list(data.scores.groupby("target")))
    lines = []
    for target, days in reversed(by_target.items()):
        mae, coverage = np.average(days[["mae", "coverage"]], axis=0, weights=days["intervals"])
        lines.append(
            f"{str(target).capitalize()}: off by {formats.number(mae, 1)} "
            f"{wording.unit(market, str(target))} on average over {formats.count(len(days), 'day')}"
            f", and {formats.percent(coverage)} of actuals fell in the 90% range."
        )
    if (data.scores["mode"] == "replay").any():
        lines.append("Replays are included.")
    target = "price" if "price" in by_target else "load"
    yield Panel(
        f"Accuracy: daily {target} error, {wording.unit(market, target)}",
        lines,
        charts.error_chart(by_target[target]["mae"], target),
    )
    yield _calibration_panel(
        {
            str(target): _shares_below(ranks["passed"].to_numpy(), ranks["reached"].to_numpy())
            for target, ranks in data.ranks.groupby("target")
        },
        data.ranks["delivery_day"].nunique(),
    )


def _shares_below(passed: Floats, reached: Floats) -> Floats:
    """The share of actuals below each quantile, from how many each exceeded and how many it met.

    An actual that equals several quantiles, as on a price floor, is spread evenly over them.
    """
    part = (np.arange(1, 100) - passed[:, None]) / (reached - passed + 1)[:, None]
    return np.asarray(part.clip(0, 1).mean(axis=0))


def _calibration_panel(below: dict[str, Floats], days: int) -> Panel:
    lines = [
        f"How often the actual fell below each quantile, over {formats.count(days, 'day')}. "
        "Near the diagonal, the stated chances can be taken at their word."
    ]
    if days < DAYS_TO_JUDGE:
        lines.append("That is too few days to judge by.")
    return Panel("Calibration", lines, charts.calibration_chart(below))


def _members_panel(issue: Issue) -> Panel:
    rows, lines = [], []
    for target in issue.targets:
        weights = target.weights or {target.model: 1.0}
        rows += [(target.target, name, formats.percent(w)) for name, w in weights.items()]
        lines += [
            f"{name} is not in the {target.target} forecast: {formats.sentence(why)}"
            for name, why in target.left_out.items()
        ]
    table = Table(("Forecast", "Member", "Weight"), rows, range(2, 3))
    return Panel("Members and their weights", lines, table=table)


def _repairs_panel(data: PageData, market: Market) -> Panel:
    title = f"Repairs in the last {REPAIR_DAYS} days"
    rows = [
        (
            formats.one_line(series),
            method.replace("_", " "),
            formats.stamp(latest, market.timezone),
            formats.number(changed),
        )
        for series, method, changed, latest in data.repairs.itertuples(index=False)
    ]
    if not rows:
        return Panel(title, ["No value needed repair."])
    return Panel(title, table=Table(("Series", "Method", "Latest", "Values"), rows, range(3, 4)))


def _health(data: PageData, market: Market) -> Panel:
    notes = [f"{name}: {note}" for name, note in tables.health_notes(data.health)]
    table = tables.health_table(data.health, market.timezone)
    return Panel("Freshness when this page was written", notes, table=table)


def _backtest_panels(
    scored: pd.DataFrame, market: Market, target: str, model: str
) -> Iterator[Panel]:
    unit = wording.unit(market, target)
    days = pd.DatetimeIndex(scored.index).tz_convert(market.timezone).date
    daily = scored[["forecast", "actual"]].groupby(days).mean()
    errors = (scored["forecast"] - scored["actual"]).abs().groupby(days).mean()
    yield Panel(f"Daily mean {target}, {unit}", chart=charts.history_chart(daily, target))
    yield Panel(f"Daily error, {unit}", chart=charts.error_chart(errors, target))
    quantiles, actual = scored[QUANTILE_COLUMNS].to_numpy(), scored[["actual"]].to_numpy()
    shares = _shares_below((quantiles < actual).sum(1), (quantiles <= actual).sum(1))
    yield _calibration_panel({target: shares}, len(daily))

    ranked = errors.sort_values().index
    for label, day in (("A typical day", ranked[len(ranked) // 2]), ("The worst day", ranked[-1])):
        times = market.intervals(day)
        rows = scored[~scored.index.duplicated()].reindex(times)
        forecast = Forecast(
            target, model, times, rows["forecast"].to_numpy(), rows[QUANTILE_COLUMNS].to_numpy()
        )
        yield Panel(
            f"{label}: {formats.day(day)}",
            [f"Off by {formats.number(errors[day], 1)} {unit} on average."],
            charts.day_chart(forecast, market, actual=rows["actual"].to_numpy()),
        )
