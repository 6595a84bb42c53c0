"""What `run`, `demo`, `backtest` and `status` print: tables for people, or JSON for scripts."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict
from functools import partial
from typing import Any

import rich.box
import rich.table
import rich.text
from rich.console import Console

from pricecast.data.history import History
from pricecast.data.summary import SeriesSummary
from pricecast.evaluation.backtest import Replayed
from pricecast.market import Market
from pricecast.phrases import Phrase, clauses, listing, sentences

from ..language import ENGLISH
from ..reports import formats, rendering, series, tables, warning_text, week_text, wording
from ..reports.backtest import summarise
from ..reports.documents import day_document, to_json
from ..sources.trial import Trial
from ..store.database import Server
from ..store.records import Issue
from ..store.week_queries import WeekAhead

STYLES = {"spike": "red", "low": "blue", "fault": "bold red"}


def print_days(
    issues: Sequence[Issue], as_json: bool = False, notes: Mapping[str, str] | None = None
) -> None:
    """`notes` are last lines, such as where the mail is."""
    notes = notes or {}
    if as_json:
        days = [day_document(issue, issue.forecast.warnings) for issue in issues]
        print(to_json({"forecasts": days, **notes}))
        return
    console = _console()
    for issue in issues:
        _print_day(console, issue)
    print_notes(notes)


def print_week(issue: Issue, week: WeekAhead) -> None:
    console, say = _console(), partial(rendering.say, language=issue.language)
    title = formats.labelled(formats.one_line(issue.name), week_text.title(issue.market))
    console.print(say(title), style="bold", soft_wrap=True)
    _print_table(console, week_text.days_table(week, brief=True), issue.language)
    for line in week_text.notes(week, issue.market):
        console.print(say(line), style="dim", soft_wrap=True)
    for each in week.weeks:
        console.print(say(week_text.later_week(each)), soft_wrap=True)
    console.print()


def print_notes(notes: Mapping[str, str]) -> None:
    console = _console()
    for label, note in notes.items():
        # Unwrapped, so that a path or a command can be copied.
        console.print(f"{label.capitalize()}: {formats.printable(note)}", soft_wrap=True)


def print_backtest(
    name: str, market: Market, replayed: Replayed, target: str, model: str, as_json: bool = False
) -> None:
    backtest = summarise(name, market, replayed, target, model)
    if as_json:
        print(to_json(backtest.document()))
        return
    console = _console()
    console.print(f"{formats.one_line(name)}: {backtest.scope}", style="bold", soft_wrap=True)
    for table in backtest.tables().values():
        console.print()
        _print_table(console, table)
    console.print()
    for sentence in backtest.omissions:
        console.print(formats.one_line(sentence), soft_wrap=True)


def print_series(
    name: str, history: History, summaries: Sequence[SeriesSummary], language: str
) -> None:
    console, market = _console(), history.market
    console.print(
        f"{formats.one_line(name)} ({market.timezone}, {market.resolution})", style="bold"
    )
    _print_table(console, series.series_table(summaries, market.timezone), language)
    lines = [series.EXPLAINED, *series.series_notes(summaries)]
    if history.unused:
        lines.append(Phrase("Not used: {names}.", names=listing(history.unused)))
    for line in lines:
        console.print(rendering.say(line, language), soft_wrap=True)
    console.print()


def print_status(rows: Sequence[Mapping[str, Any]], server: Server, as_json: bool = False) -> None:
    """`rows` are those of dispatch.health."""
    overdue = sum(bool(row["overdue"]) for row in rows)
    troubled = [row["market"] for row in rows if row["alerts"] or row["degraded"]]
    if as_json:
        strict_ok = not (overdue or troubled)
        document = {"ok": not overdue, "checks": list(rows), "strict_ok": strict_ok}
        print(to_json(document | {"database": asdict(server)}))
        return
    console = _console()
    source = {
        "system": f"embedded, run by the system's programs in {server.programs}",
        "bundled": "embedded, run by the bundled copy",
        "external": "at database.url",
    }[server.kind]
    line = f"Database: PostgreSQL {server.version}, {source}."
    console.print(formats.one_line(line), end="\n\n", soft_wrap=True)
    for market in dict.fromkeys(row["market"] for row in rows):
        checks = [row for row in rows if row["market"] == market]
        console.print(formats.one_line(market), style="bold")
        _print_table(console, tables.health_table(checks))
        for note in tables.health_notes(checks):
            console.print(formats.one_line(note), soft_wrap=True)
        console.print()
    if overdue:
        console.print(f"Overdue: {overdue} of {len(rows)}.", style=STYLES["fault"])
    else:
        console.print("Nothing is overdue.")
    if troubled:
        names = formats.one_line(", ".join(dict.fromkeys(troubled)))
        console.print(f"Open alerts or a degraded forecast: {names}.", style=STYLES["fault"])


def print_trial(title: str, trial: Trial) -> None:
    console = _console()
    console.print(formats.one_line(title), style="bold")
    rows = [
        [
            formats.one_line(sample.series),
            str(sample.count),
            *(f"{n:,.1f}" if sample.count else "" for n in (sample.lowest, sample.highest)),
            f"{sample.newest:%Y-%m-%d %H:%M}",
        ]
        for sample in trial.samples
    ]
    if rows:
        header = ["Series", f"Values on {trial.day}", "Lowest", "Highest", "Newest"]
        _print_table(console, tables.Table(header, rows, range(1, 4)))
    for note in trial.notes:
        console.print(formats.one_line(note), soft_wrap=True)
    for fault in trial.faults:
        console.print(formats.one_line(fault), style=STYLES["fault"], soft_wrap=True)
    console.print()


def _print_day(console: Console, issue: Issue) -> None:
    market, forecast = issue.market, issue.forecast
    say = partial(rendering.say, language=issue.language)
    units = clauses(wording.chart_title(target.target, market) for target in issue.targets)
    title = wording.day_title(issue.name, forecast.day, units)
    console.print(say(title), style="bold")
    console.print(say(wording.issue_line(issue)), style="dim", soft_wrap=True)
    console.print()
    _print_table(console, tables.intervals_table(issue), issue.language)
    console.print()
    if lines := week_text.whole_day(issue):
        console.print(*map(say, lines), sep="\n", end="\n\n", soft_wrap=True)
    # The verdict comes last, where the eye is when the table has scrolled by.
    warnings = warning_text.describe(issue, forecast.warnings)
    for warning in warnings:
        console.print(say(warning.heading).upper(), style=f"bold {STYLES[warning.kind]}")
        for line in warning.lines:
            for part in rich.text.Text(say(line)).wrap(console, console.width - 2):
                console.print(f"  {part.plain.rstrip()}")
    if warnings:
        console.print(say(warning_text.levels(issue)), style="dim")
    else:
        verdict = formats.sentence(wording.verdict(issue))
        console.print(say(sentences([verdict, wording.all_clear(issue)])))
    for mark, meaning in wording.marks(issue).items():
        console.print(say(formats.labelled(say(mark).upper(), meaning)), style="yellow")
    console.print()


def _print_table(console: Console, table: tables.Table, language: str = ENGLISH) -> None:
    say = partial(rendering.say, language=language)
    drawn = rich.table.Table(
        box=rich.box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True
    )
    for place, header in enumerate(table.header):
        # Folded, because a number that is cut short is a wrong number.
        drawn.add_column(
            say(header), justify="right" if place in table.numeric else "left", overflow="fold"
        )
    for place, row in enumerate(table.rows):
        drawn.add_row(*map(say, row), style=STYLES.get(table.tones.get(place, "")))
    console.print(drawn)


def _console() -> Console:
    # Names from configs and files are text, whatever brackets and colons they hold.
    return Console(markup=False, emoji=False, highlight=False)
