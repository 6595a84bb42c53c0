"""The day as an Excel workbook: its curve, its warnings and the week ahead."""

import io
from collections.abc import Iterable, Sequence
from dataclasses import astuple
from datetime import date

from sqlalchemy import Connection
from xlsxwriter import Workbook
from xlsxwriter.worksheet import Worksheet

from pricecast.phrases import Phrase, clauses, sentences
from pricecast.results import DAY_PRICES, Risk
from pricecast.thresholds import KINDS, column

from ..language import ENGLISH
from ..store.issue_queries import read_current_issue
from ..store.records import Issue
from ..store.week_queries import WeekAhead, read_load_peaks, read_week
from . import formats, palette, warning_text, week_text, wording
from .rendering import say

WEEK = 7
PRICE, LOAD, DATE, TEXT = "#,##0.00", "#,##0", "yyyy-mm-dd", "@"
CHANCE = '[>0.99]">99%";[<0.01]"<1%";0%'  # a forecast is never certain

Cell = str | float | date | None
Column = tuple[str, str, int]  # header, number format, width


def day_workbook(
    db: Connection, name: str, day: date | None = None, language: str = ENGLISH
) -> bytes:
    issue = read_current_issue(db, name, day)
    week, peaks = read_week(db, issue), read_load_peaks(db, issue).head(WEEK)
    buffer = io.BytesIO()
    with Workbook(buffer, {"in_memory": True}) as book:
        _curve(_Sheet(book, Phrase("Day"), issue, language), issue)
        _warnings(_Sheet(book, Phrase("Warnings"), issue, language), issue)
        _week(_Sheet(book, Phrase("Week"), issue, language), issue, week, list(peaks.itertuples()))
    return buffer.getvalue()


class _Sheet:
    """Written from the top down. Each starts with what a reader must know, as it may go alone."""

    def __init__(self, book: Workbook, name: str, issue: Issue, language: str) -> None:
        self.book, self.language, self.row = book, language, 0
        self.cells: Worksheet = book.add_worksheet(say(name, language))
        self.cells.set_landscape()
        self.cells.fit_to_pages(1, 0)
        self.line(wording.day_title(issue.name, issue.forecast.day, name), bold=True, font_size=14)
        self.line(wording.issue_line(issue), font_color=palette.MUTED)
        for mark, meaning in wording.marks(issue).items():
            self.line(formats.labelled(say(mark, language).upper(), meaning), bg_color="#fff4d1")

    def line(self, text: str, **style: object) -> None:
        self._write(0, text, style)
        self.row += 1

    def table(
        self, columns: Sequence[Column], rows: Iterable[tuple[Sequence[Cell], str | None]]
    ) -> range:
        """Each row comes with the kind of warning that tints it. Returns the rows' numbers."""
        self.row += 1
        for place, (header, form, width) in enumerate(columns):
            self.cells.set_column(place, place, width)
            align = "left" if form in (TEXT, DATE) else "right"
            style = {"bold": True, "text_wrap": True, "bottom": 1, "align": align}
            self._write(place, header, style)
        self.row = first = self.row + 1
        for values, kind in rows:
            for place, (value, (_, form, _)) in enumerate(zip(values, columns, strict=True)):
                style = {"num_format": form, "valign": "top", "text_wrap": form == TEXT}
                style |= {"align": "left"} if form == DATE else {}
                style |= {"bg_color": palette.TINT[kind]} if kind else {}
                self._write(place, value, style)
            self.row += 1
        return range(first, self.row)

    def _write(self, column: int, value: Cell, style: dict[str, object]) -> None:
        """By type, since the library's own `write` makes a formula of text that starts with =."""
        place, form = (self.row, column), self.book.add_format(style)
        if isinstance(value, str):
            self.cells.write_string(*place, say(value, self.language), form)
        elif isinstance(value, date):
            self.cells.write_datetime(*place, value, form)
        elif value is not None:
            self.cells.write_number(*place, value, form)


def _curve(sheet: _Sheet, issue: Issue) -> None:
    market, numbers, risk = issue.market, issue.table(), issue.forecast.risk
    columns: dict[str, Column] = {}
    for target in (each.target for each in issue.targets):
        form = PRICE if target == "price" else LOAD
        columns[f"{target}_forecast"] = wording.chart_title(target, market), form, 16
        columns[f"{target}_q05"] = Phrase("90% range: from"), form, 14
        columns[f"{target}_q95"] = Phrase("90% range: to"), form, 14
        if target == "price" and risk:
            columns |= _chance_columns(risk)
    warnings = warning_text.in_order(issue.forecast.warnings, market)
    rows = []
    for start, values in zip(numbers.index, numbers[list(columns)].to_numpy(), strict=True):
        held = [w for w in warnings if w.starts_at <= start < w.ends_at]
        flags = clauses(warning_text.title_of(w, market) for w in held) if held else None
        hours = formats.hours(start, start + market.step, market.timezone)
        rows.append(([hours, *values, flags], held[0].kind if held else None))
    header = [(Phrase("Time"), TEXT, 14), *columns.values(), (Phrase("Warnings"), TEXT, 22)]
    written = sheet.table(header, rows)
    sheet.cells.freeze_panes(written.start, 1)
    _chart(sheet, written, written.start, len(header) + 1)


def _chance_columns(risk: Risk) -> dict[str, Column]:
    """By their names in the issue's table."""
    columns: dict[str, Column] = {}
    for kind in KINDS:
        for place, each in enumerate(risk.of_kind(kind)):
            level = formats.exact(each.threshold)
            header = (
                Phrase("Chance above {level}", level=level)
                if kind == "spike"
                else Phrase("Chance below {level}", level=level)
            )
            name = f"p_{kind}"
            columns[column(name, each.threshold) if place else name] = header, CHANCE, 14
    return columns


def _chart(sheet: _Sheet, rows: range, row: int, column: int) -> None:
    """Of a table's first figure and its range, from the sheet's own cells."""
    chart, name = sheet.book.add_chart({"type": "line"}), sheet.cells.name
    edge = {"color": palette.MUTED, "width": 1, "dash_type": "dash"}
    for place, line in enumerate([{"color": palette.PRICE, "width": 2.25}, edge, edge], start=1):
        chart.add_series(
            {
                "name": [name, rows.start - 1, place],
                "categories": [name, rows.start, 0, rows[-1], 0],
                "values": [name, rows.start, place, rows[-1], place],
                "line": line,
            }
        )
    chart.set_x_axis({"label_position": "low"})  # clear of a curve that goes below zero
    chart.set_y_axis({"num_format": LOAD})
    chart.set_legend({"position": "top"})
    chart.set_size({"width": 640, "height": 360})
    sheet.cells.insert_chart(row, column, chart)


def _warnings(sheet: _Sheet, issue: Issue) -> None:
    warnings = warning_text.in_order(issue.forecast.warnings, issue.market)
    unit = wording.unit(issue.market)
    if not warnings:
        sheet.line(sentences([formats.sentence(wording.verdict(issue)), wording.all_clear(issue)]))
        return
    sheet.line(warning_text.levels(issue))
    columns = [
        (Phrase("Warnings"), TEXT, 22),
        (Phrase("Time"), TEXT, 14),
        (wording.with_unit(Phrase("Threshold"), unit), PRICE, 16),
        (Phrase("Chance in the likeliest interval"), CHANCE, 16),
        (wording.with_unit(Phrase("Expected peak or low"), unit), PRICE, 20),
        (Phrase("At"), TEXT, 10),
        (Phrase("Why"), TEXT, 90),
        (wording.with_unit(Phrase("1 in 10 beyond"), unit), PRICE, 18),
        (Phrase("Chance in any interval"), CHANCE, 16),
    ]
    rows = []
    for warning, text in zip(warnings, warning_text.describe(issue, warnings), strict=True):
        at = formats.clock(warning.peak_at, issue.market.timezone)
        figures = warning.threshold, warning.probability, warning.peak
        why = formats.sentence(warning.reason) if warning.reason else None
        cells = [text.title, text.hours, *figures, at, why, warning.one_in_ten, warning.p_any]
        rows.append((cells, warning.kind))
    sheet.table(columns, rows)


def _week(
    sheet: _Sheet, issue: Issue, week: WeekAhead | None, loads: Sequence[Sequence[Cell]]
) -> None:
    if week:
        _price_days(sheet, issue, week)
    if loads:
        _load_days(sheet, loads)
    if not (week or loads):
        sheet.line(Phrase("There is no outlook for this day."))


def _price_days(sheet: _Sheet, issue: Issue, week: WeekAhead) -> None:
    unit = wording.unit(issue.market)
    for note in week_text.notes(week, issue.market):
        sheet.line(note)
    labels = [Phrase("Base"), Phrase("Peak hours"), Phrase("Off-peak")]
    labels += [Phrase("Highest"), Phrase("Lowest"), Phrase("Spread")]
    columns: list[Column] = [(Phrase("Date"), DATE, 14)]
    for label in labels:
        columns.append((wording.with_unit(label, unit), PRICE, 18))
        columns += [(Phrase("90% range: from"), PRICE, 16), (Phrase("90% range: to"), PRICE, 16)]
    columns += [(Phrase("Any spike"), CHANCE, 12), (Phrase("Any low"), CHANCE, 12)]
    rows = []
    for day in week.days:
        prices = [each for name in DAY_PRICES for each in astuple(getattr(day.whole, name))]
        rows.append(([day.day, *prices, *map(day.chance, KINDS)], week_text.likely_kind(day)))
    written = sheet.table(columns, rows)
    sheet.row += 1
    for each in week.weeks:
        sheet.line(week_text.later_week(each))
    _chart(sheet, written, sheet.row + 1, 6)  # beside the load's table


def _load_days(sheet: _Sheet, days: Sequence[Sequence[Cell]]) -> None:
    megawatts = Phrase("MW")
    columns = [
        (Phrase("Date"), DATE, 14),
        (wording.with_unit(Phrase("Daily peak"), megawatts), LOAD, 18),
        (Phrase("90% range: from"), LOAD, 16),
        (Phrase("90% range: to"), LOAD, 16),
        (wording.with_unit(Phrase("Daily low"), megawatts), LOAD, 18),
    ]
    sheet.table(columns, ((day, None) for day in days))
