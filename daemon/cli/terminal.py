"""What `run`, `demo`, `backtest` and `status` print: tables for people, or JSON for scripts."""

import textwrap
from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd
import rich.box
import rich.table
from rich.console import Console

from pricecast.market import Market

from ..reports import formats, tables, wording
from ..reports.backtest import summarise
from ..reports.documents import day_document, to_json
from ..store.records import Issue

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
    for label, note in notes.items():
        # Unwrapped, so that a path or a command can be copied.
        console.print(f"{label.capitalize()}: {formats.printable(note)}", soft_wrap=True)


def print_backtest(
    name: str, market: Market, frame: pd.DataFrame, target: str, model: str, as_json: bool = False
) -> None:
    backtest = summarise(name, market, frame, target, model)
    if as_json:
        print(to_json(backtest.document()))
        return
    console = _console()
    console.print(f"{formats.one_line(name)}: {backtest.scope}", style="bold", soft_wrap=True)
    for table in backtest.tables().values():
        console.print()
        _print_table(console, table)


def print_status(rows: Sequence[Mapping[str, Any]], as_json: bool = False) -> None:
    """`rows` are those of dispatch.health."""
    overdue = sum(bool(row["overdue"]) for row in rows)
    if as_json:
        print(to_json({"ok": not overdue, "checks": list(rows)}))
        return
    console = _console()
    for market in dict.fromkeys(row["market"] for row in rows):
        checks = [row for row in rows if row["market"] == market]
        console.print(formats.one_line(market), style="bold")
        _print_table(console, tables.health_table(checks))
        for name, note in tables.health_notes(checks):
            console.print(f"{name}: {note}", soft_wrap=True)
        console.print()
    if overdue:
        console.print(f"Overdue: {overdue} of {len(rows)}.", style=STYLES["fault"])
    else:
        console.print("Nothing is overdue.")


def _print_day(console: Console, issue: Issue) -> None:
    market, forecast = issue.market, issue.forecast
    units = (f"{t.target} in {wording.unit(market, t.target)}" for t in issue.targets)
    title = f"{formats.one_line(issue.name)}, {formats.day(forecast.day)}: {', '.join(units)}"
    console.print(title, style="bold")
    console.print(wording.issue_line(issue), style="dim", soft_wrap=True)
    console.print()
    _print_table(console, tables.intervals_table(issue))
    console.print()
    # The verdict comes last, where the eye is when the table has scrolled by.
    warnings = wording.describe_warnings(issue, forecast.warnings)
    for warning in warnings:
        style = f"bold {STYLES[warning.kind]}"
        console.print(f"{warning.title.upper()} {warning.hours}", style=style)
        for line in warning.lines:
            console.print(_indented(line, console.width), soft_wrap=True)
    if not warnings:
        console.print(f"{wording.verdict(issue)}. {wording.all_clear(issue)}")
    for mark, meaning in wording.marks(issue).items():
        console.print(f"{mark.upper()}: {meaning}", style="yellow")
    console.print()


def _indented(text: str, width: int) -> str:
    return textwrap.fill(
        text, width, initial_indent="  ", subsequent_indent="    ", break_on_hyphens=False
    )


def _print_table(console: Console, table: tables.Table) -> None:
    drawn = rich.table.Table(
        box=rich.box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True
    )
    for place, header in enumerate(table.header):
        # Folded, because a number that is cut short is a wrong number.
        drawn.add_column(
            header, justify="right" if place in table.numeric else "left", overflow="fold"
        )
    for place, row in enumerate(table.rows):
        drawn.add_row(*row, style=STYLES.get(table.tones.get(place, "")))
    console.print(drawn)


def _console() -> Console:
    # Names from configs and files are text, whatever brackets and colons they hold.
    return Console(markup=False, emoji=False, highlight=False)
