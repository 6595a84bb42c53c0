"""The mail about a delivery day: its warnings, a change to them, or a quiet day's summary."""

import re
from collections.abc import Sequence

from pricecast.results import Level, PriceWarning

from ..reports import documents, formats, wording
from ..reports.rendering import render
from ..store.records import RECORD_DAYS, Issue, TrackRecord
from .changes import describe_changes, warnings_to_send
from .message import CHART_SOURCE, Message, subject_line


def day_message(
    issue: Issue,
    record: TrackRecord,
    lowest_level: Level = "watch",
    previous: Sequence[PriceWarning] | None = None,
) -> Message:
    """With `previous`, the warnings of the day's last mail, this is a follow-up to that mail."""
    forecast, market = issue.forecast, issue.market
    warnings = warnings_to_send(forecast.warnings, lowest_level)
    event, news = _news(issue, warnings, previous)
    marks = wording.marks(issue)
    subject = subject_line(f"{issue.name} {formats.day(forecast.day)}: {news}", marks)
    kinds = [kind for kind in wording.KINDS if any(w.kind == kind for w in warnings)]
    changes = (
        describe_changes(previous, forecast.warnings, lowest_level, market) if previous else []
    )
    file_name = re.sub(r"\W+", "-", f"pricecast {issue.name[:40]} {forecast.day}") + ".csv"
    values = {
        "subject": subject,
        "name": formats.one_line(issue.name),
        "day": formats.day(forecast.day),
        "marks": marks,
        "changes": changes,
        "warnings": wording.describe_warnings(issue, warnings),
        "verdict": wording.verdict(issue),
        "all_clear": wording.all_clear(issue),
        "chart_title": wording.chart_title(issue.targets[0].target, market),
        "chart_source": CHART_SOURCE,
        "summaries": {t.target.capitalize(): wording.summary(t, market) for t in issue.targets},
        "record_days": RECORD_DAYS,
        "record": wording.track_record(record, kinds or wording.KINDS) if forecast.price else [],
        "issue_line": wording.issue_line(issue),
    }
    return Message(
        subject=subject,
        text=render("mail-day.txt", **values),
        html=render("mail-day.html", **values),
        facts={"event": event, **documents.day_document(issue, warnings)},
        chart=_chart(issue),
        tables={file_name: documents.day_csv(issue)},
    )


def _news(
    issue: Issue, warnings: Sequence[PriceWarning], previous: Sequence[PriceWarning] | None
) -> tuple[str, str]:
    """The event's name for programs, and the subject's main part."""
    market = issue.market
    if warnings:
        headline = wording.headline(warnings, market)
        return ("update", f"UPDATED {headline}") if previous else ("warning", headline)
    if previous:
        gone = (
            f"{title} {wording.spans([w for w in previous if wording.title(w) == title], market)}"
            for title in dict.fromkeys(map(wording.title, previous))
        )
        return "withdrawal", f"WITHDRAWN {'; '.join(gone)}"
    target = issue.targets[0]
    span = f"{formats.amount(target.point.min())} to {formats.amount(target.point.max())}"
    unit = wording.unit(market, target.target)
    return "summary", f"{wording.verdict(issue)}, {span} {unit}"


def _chart(issue: Issue) -> bytes:
    from ..reports import charts

    forecast = issue.forecast
    figure = charts.day_chart(issue.targets[0], issue.market, forecast.risk, forecast.warnings)
    return charts.image(figure, "png")
