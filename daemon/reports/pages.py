"""The day's page and the backtest's page: one HTML file each, with no script and no link out."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date
from functools import reduce

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from sqlalchemy import Connection

from pricecast.arrays import QUANTILE_COLUMNS, Floats
from pricecast.evaluation.backtest import Replayed
from pricecast.market import Market
from pricecast.phrases import Phrase, Plural, sentences
from pricecast.results import Forecast

from ..language import ENGLISH
from ..store.issue_queries import read_current_issue
from ..store.page_queries import REPAIR_DAYS, PageData, read_page_data
from ..store.records import RECORD_DAYS, Issue
from ..store.summaries import read_summaries
from . import charts, fonts, formats, series, tables, warning_text, week_text, wording
from .backtest import summarise
from .fonts import Lettering
from .formats import amount
from .insights import seen_by_members
from .rendering import render
from .tables import Table

DAYS_TO_JUDGE = 14
NOT_SCORED = Phrase("No forecast has been scored yet.")
SCORES_EXPLAINED = {
    "Scores": Phrase(
        "MAE is the mean error. Pinball loss scores all 99 quantiles. Lower is better, "
        "except that coverage should be near 90%."
    ),
    "Warnings": Phrase(
        "Precision is the share of warnings that came true, and recall the share of events "
        "that were warned of. F1 joins the two, and Brier skill scores the chances. 1 is perfect."
    ),
    "Thresholds": Phrase(
        "The share of days on which each threshold would have raised at least a watch, or a "
        "warning, and on which the price crossed it. One that is crossed on most days is no news."
    ),
    "By lead": Phrase(
        "Lead 1 is tomorrow. About 90% should be in range. The base price is the day's mean, and "
        "skill is the Brier skill of the chance that the day holds any such price."
    ),
}
OUTCOMES = {"hit": Phrase("Hit"), "false_alarm": Phrase("False alarm"), "missed": Phrase("Missed")}


@dataclass(frozen=True)
class Panel:
    title: str
    lines: Sequence[str] = ()
    chart: Figure | None = None
    table: Table | None = None
    broad: bool = False  # it takes a whole row

    @property
    def image(self) -> str | None:
        return charts.data_url(self.chart) if self.chart else None


def day_page(db: Connection, name: str, day: date | None = None, language: str = ENGLISH) -> str:
    issue = read_current_issue(db, name, day)
    data = read_page_data(db, issue)
    market, forecast, lettering = issue.market, issue.forecast, fonts.lettering(language)
    lead, *panels = _forecast_panels(issue, data, lettering)
    panels += _accuracy_panels(issue, data, lettering)
    panels += [_members_panel(issue), _repairs_panel(data, market), _health(data, market)]
    if summaries := read_summaries(db, name):
        lines = [series.EXPLAINED, *series.series_notes(summaries)]
        table = series.series_table(summaries, market.timezone)
        title = Phrase("The data when this page was written")
        panels.append(Panel(title, lines, table=table, broad=True))
    return render(
        "page-day.html",
        language,
        name=formats.one_line(name),
        day=formats.day(forecast.day),
        issue_line=wording.issue_line(issue),
        marks=wording.marks(issue) | _failure_marks(issue, data),
        warnings=warning_text.describe(issue, forecast.warnings),
        levels=warning_text.levels(issue),
        verdict=wording.verdict(issue),
        all_clear=wording.all_clear(issue),
        outcomes=_outcomes(data.outcomes, market),
        lead=lead,
        week_panels=[*_week_panels(issue, data, lettering)],
        panels=panels,
        insights=list(seen_by_members(issue, lettering)),
        intervals=tables.intervals_table(issue),
        font_notice=lettering.notice,
    )


def backtest_page(
    name: str, market: Market, replayed: Replayed, target: str, model: str, language: str = ENGLISH
) -> str:
    backtest, lettering = (
        summarise(name, market, replayed, target, model),
        fonts.lettering(language),
    )
    panels = [Panel(Phrase("What the scores leave out"), backtest.omissions)]
    panels += [
        Panel(title, [SCORES_EXPLAINED[title]], table=table)
        for title, table in backtest.tables().items()
    ]
    scored = replayed.first_lead.dropna(subset="actual")
    if len(scored):
        panels += _backtest_panels(scored, market, target, model, lettering)
    return render(
        "page-backtest.html",
        language,
        name=formats.one_line(name),
        scope=backtest.scope,
        panels=panels,
        font_notice=lettering.notice,
    )


def _failure_marks(issue: Issue, data: PageData) -> dict[str, str]:
    """While forecasting fails, the latest page is of an old day, and must not pass for news."""
    for check in data.health:
        failing = check["overdue"] or check["last_error"]
        if (check["kind"], check["name"]) == ("job", "forecast") and failing and not issue.replay:
            why = formats.sentence(check["last_error"] or Phrase("The next forecast is overdue."))
            return {Phrase("attention"): sentences([Phrase("This page may be out of date."), why])}
    return {}


def _forecast_panels(issue: Issue, data: PageData, lettering: Lettering) -> Iterator[Panel]:
    market, forecast = issue.market, issue.forecast
    for target in issue.targets:
        flags = (forecast.risk, forecast.warnings) if target.target == "price" else (None, ())
        chart = charts.day_chart(lettering, target, market, *flags, data.actuals.get(target.target))
        lines = [week_text.summary(issue, target)]
        yield Panel(wording.chart_title(target.target, market), lines, chart)
    if not forecast.load:
        return
    if forecast.load_density:
        yield Panel(
            Phrase("Load density, MW"),
            [
                Phrase(
                    "How likely each load is when the day's load is lowest, middling and highest."
                )
            ],
            charts.density_chart(lettering, forecast.load, forecast.load_density, market),
        )
    yield _outlook_panel(data.outlook, lettering)


def _week_panels(issue: Issue, data: PageData, lettering: Lettering) -> Iterator[Panel]:
    week, market = data.week, issue.market
    if week is None:
        return
    yield Panel(week_text.title(market), chart=charts.week_chart(lettering, week.days))
    title = wording.with_unit(Phrase("Day by day"), wording.unit(market))
    yield Panel(title, week_text.notes(week, market), table=week_text.days_table(week))
    if week.weeks:
        title = wording.with_unit(Phrase("Mean price of weeks 2 to 4"), wording.unit(market))
        yield Panel(title, [week_text.later_week(each) for each in week.weeks])
    title = Phrase("Accuracy by days ahead, when this page was written")
    if data.leads:
        table = week_text.accuracy_table(data.leads)
        yield Panel(title, week_text.accuracy_notes(data.leads), table=table)
    else:
        yield Panel(title, [NOT_SCORED])


def _outlook_panel(peaks: pd.DataFrame, lettering: Lettering) -> Panel:
    title = Phrase("30-day load outlook, MW")
    if peaks.empty:
        return Panel(title, [Phrase("There is no outlook for this day.")])
    top = int(peaks["forecast"].argmax())
    peak, low, high = map(amount, peaks[["forecast", "q05", "q95"]].to_numpy()[top])
    line = Phrase(
        "Highest {peak} on {day:%a %Y-%m-%d} (90% range {low} to {high}).",
        peak=peak,
        day=peaks.index[top],
        low=low,
        high=high,
    )
    return Panel(title, [line], charts.outlook_chart(lettering, peaks))


def _outcomes(record: pd.DataFrame, market: Market) -> list[tuple[str, str]]:
    """What became of the day's warnings, and what they missed."""
    lines: list[tuple[str, str]] = []
    for row in record.to_dict("records"):
        hours = formats.hours(row["starts_at"], row["ends_at"], market.timezone)
        if row["status"] == "withdrawn":
            title = warning_text.title(row["kind"], row["level"], row["threshold"], market)
            lines.append(
                (Phrase("Withdrawn"), Phrase("{title} {hours}.", title=title, hours=hours))
            )
        elif pd.notna(row["outcome"]):
            facts = {
                "event": warning_text.event_name(row["kind"], row["threshold"], market),
                "hours": hours,
                "peak": amount(row["actual_peak"]),
                "unit": wording.unit(market),
            }
            sentence = (
                Phrase("{event} {hours}. The highest price was {peak} {unit}.", **facts)
                if row["kind"] == "spike"
                else Phrase("{event} {hours}. The lowest price was {peak} {unit}.", **facts)
            )
            lines.append((OUTCOMES[row["outcome"]], sentence))
    return lines


def _accuracy_panels(issue: Issue, data: PageData, lettering: Lettering) -> Iterator[Panel]:
    market = issue.market
    if issue.forecast.price:
        title = Phrase("Warnings in the {days} days before", days=RECORD_DAYS)
        yield Panel(title, wording.track_record(data.record))
    if data.scores.empty:
        yield Panel(Phrase("Recent accuracy and calibration"), [NOT_SCORED])
        return
    by_target = {str(target): days for target, days in data.scores.groupby("target")}
    lines = [_accuracy(target, days, market) for target, days in reversed(by_target.items())]
    if (data.scores["mode"] == "replay").any():
        lines.append(Phrase("Replays are included."))
    target = "price" if "price" in by_target else "load"
    unit = wording.unit(market, target)
    yield Panel(
        Phrase("Accuracy: daily {target} error, {unit}", target=target, unit=unit),
        lines,
        charts.error_chart(lettering, by_target[target]["mae"], target),
    )
    yield _calibration_panel(
        {
            str(target): _shares_below(ranks["passed"].to_numpy(), ranks["reached"].to_numpy())
            for target, ranks in data.ranks.groupby("target")
        },
        data.ranks["delivery_day"].nunique(),
        lettering,
    )


def _accuracy(target: str, days: pd.DataFrame, market: Market) -> str:
    mae, coverage = np.average(days[["mae", "coverage"]], axis=0, weights=days["intervals"])
    sentence = Plural(
        "off by {error} {unit} on average over {count:,} day, "
        "and {coverage} of actuals fell in the 90% range.",
        "off by {error} {unit} on average over {count:,} days, "
        "and {coverage} of actuals fell in the 90% range.",
        error=formats.number(mae, 1),
        unit=wording.unit(market, target),
        count=len(days),
        coverage=formats.percent(coverage),
    )
    return formats.labelled(wording.TARGETS[target], sentence)


def _shares_below(passed: Floats, reached: Floats) -> Floats:
    """The share of actuals below each quantile, from how many each exceeded and how many it met.

    An actual that equals several quantiles, as on a price floor, is spread evenly over them.
    """
    part = (np.arange(1, 100) - passed[:, None]) / (reached - passed + 1)[:, None]
    return np.asarray(part.clip(0, 1).mean(axis=0))


def _calibration_panel(below: dict[str, Floats], days: int, lettering: Lettering) -> Panel:
    lines = [
        Plural(
            "How often the actual fell below each quantile, over {count:,} day.",
            "How often the actual fell below each quantile, over {count:,} days.",
            count=days,
        ),
        Phrase("That is too few days to judge by.")
        if days < DAYS_TO_JUDGE
        else Phrase("Near the diagonal, the stated chances can be taken at their word."),
    ]
    return Panel(Phrase("Calibration"), lines, charts.calibration_chart(lettering, below))


def _members_panel(issue: Issue) -> Panel:
    rows, lines = [], []
    for target in issue.targets:
        weights, label = target.weights or {target.model: 1.0}, formats.term(target.target)
        rows += [(label, name, formats.percent(weight)) for name, weight in weights.items()]
        lines += [
            Phrase(
                "{member} is not in the {target} forecast: {why}",
                member=name,
                target=target.target,
                why=formats.sentence(why),
            )
            for name, why in target.left_out.items()
        ]
        lines += [
            Phrase(
                "{member} has long earned no weight in the {target} forecast, "
                "and is trained less often.",
                member=name,
                target=target.target,
            )
            for name in target.resting
        ]
    table = Table((Phrase("Forecast"), Phrase("Member"), Phrase("Weight")), rows, range(2, 3))
    return Panel(Phrase("Members and their weights"), lines, table=table)


def _repairs_panel(data: PageData, market: Market) -> Panel:
    title = Phrase("Repairs in the last {days} days", days=REPAIR_DAYS)
    rows = [
        (
            formats.term(series),
            reduce(formats.labelled, map(formats.term, method.replace("_", " ").split(":"))),
            formats.stamp(latest, market.timezone),
            formats.number(changed),
        )
        for series, method, changed, latest in data.repairs.itertuples(index=False)
    ]
    if not rows:
        return Panel(title, [Phrase("No value needed repair.")])
    header = Phrase("Series"), Phrase("Method"), Phrase("Latest"), Phrase("Values")
    return Panel(title, table=Table(header, rows, range(3, 4)))


def _health(data: PageData, market: Market) -> Panel:
    return Panel(
        Phrase("Freshness when this page was written"),
        tables.health_notes(data.health),
        table=tables.health_table(data.health, market.timezone),
    )


def _backtest_panels(
    scored: pd.DataFrame, market: Market, target: str, model: str, lettering: Lettering
) -> Iterator[Panel]:
    unit = wording.unit(market, target)
    days = pd.DatetimeIndex(scored.index).tz_convert(market.timezone).date
    daily = scored[["forecast", "actual"]].groupby(days).mean()
    errors = (scored["forecast"] - scored["actual"]).abs().groupby(days).mean()
    yield Panel(
        Phrase("Daily mean {target}, {unit}", target=target, unit=unit),
        chart=charts.history_chart(lettering, daily, target),
    )
    yield Panel(
        Phrase("Daily error, {unit}", unit=unit),
        chart=charts.error_chart(lettering, errors, target),
    )
    quantiles, actual = scored[QUANTILE_COLUMNS].to_numpy(), scored[["actual"]].to_numpy()
    shares = _shares_below((quantiles < actual).sum(1), (quantiles <= actual).sum(1))
    yield _calibration_panel({target: shares}, len(daily), lettering)

    ranked = errors.sort_values().index
    shown = {Phrase("A typical day"): ranked[len(ranked) // 2], Phrase("The worst day"): ranked[-1]}
    for label, day in shown.items():
        times = market.intervals(day)
        rows = scored[~scored.index.duplicated()].reindex(times)
        forecast = Forecast(
            target, model, times, rows["forecast"].to_numpy(), rows[QUANTILE_COLUMNS].to_numpy()
        )
        yield Panel(
            formats.labelled(label, formats.day(day)),
            [Phrase("Off by {error:,.1f} {unit} on average.", error=errors[day], unit=unit)],
            charts.day_chart(lettering, forecast, market, actual=rows["actual"].to_numpy()),
        )
