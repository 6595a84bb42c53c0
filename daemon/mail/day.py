"""The mail about a delivery day: its warnings, a change to them, or a quiet day's summary."""

import re
from collections.abc import Sequence

from pricecast.results import Level, PriceWarning

from ..reports import documents, formats, wording
from ..reports.briefing import RECORD_DAYS, Briefing, Record
from ..reports.rendering import render
from .changes import describe_changes, warnings_to_send
from .letter import CHART_SOURCE, Letter, subject_line


def day_letter(
    briefing: Briefing,
    record: Record,
    lowest_level: Level = "watch",
    previous: Sequence[PriceWarning] | None = None,
) -> Letter:
    """With `previous`, the warnings of the day's last mail, this is a follow-up to that mail."""
    forecast, market = briefing.forecast, briefing.market
    warnings = warnings_to_send(forecast.warnings, lowest_level)
    event, news = _news(briefing, warnings, previous)
    marks = wording.marks(briefing)
    subject = subject_line(f"{briefing.name} {formats.day(forecast.day)}: {news}", marks)
    kinds = [kind for kind in wording.KINDS if any(w.kind == kind for w in warnings)]
    changes = (
        describe_changes(previous, forecast.warnings, lowest_level, market) if previous else []
    )
    file_name = re.sub(r"\W+", "-", f"pricecast {briefing.name[:40]} {forecast.day}") + ".csv"
    values = {
        "subject": subject,
        "name": formats.one_line(briefing.name),
        "day": formats.day(forecast.day),
        "marks": marks,
        "changes": changes,
        "notices": wording.notices(briefing, warnings),
        "verdict": wording.verdict(briefing),
        "all_clear": wording.all_clear(briefing),
        "chart_title": wording.chart_title(briefing.targets[0].target, market),
        "chart_source": CHART_SOURCE,
        "summaries": {t.target.capitalize(): wording.summary(t, market) for t in briefing.targets},
        "record_days": RECORD_DAYS,
        "record": wording.track_record(record, kinds or wording.KINDS) if forecast.price else [],
        "issue_line": wording.issue_line(briefing),
    }
    return Letter(
        subject=subject,
        text=render("mail-day.txt", **values),
        html=render("mail-day.html", **values),
        facts={"event": event, **documents.day_document(briefing, warnings)},
        chart=_chart(briefing),
        tables={file_name: documents.day_csv(briefing)},
    )


def _news(
    briefing: Briefing, warnings: Sequence[PriceWarning], previous: Sequence[PriceWarning] | None
) -> tuple[str, str]:
    """The event's name for programs, and the subject's main part."""
    market = briefing.market
    if warnings:
        headline = wording.headline(warnings, market)
        return ("update", f"UPDATED {headline}") if previous else ("warning", headline)
    if previous:
        gone = (
            f"{title} {wording.spans([w for w in previous if wording.title(w) == title], market)}"
            for title in dict.fromkeys(map(wording.title, previous))
        )
        return "withdrawal", f"WITHDRAWN {'; '.join(gone)}"
    target = briefing.targets[0]
    span = f"{formats.amount(target.point.min())} to {formats.amount(target.point.max())}"
    unit = wording.unit(market, target.target)
    return "summary", f"{wording.verdict(briefing)}, {span} {unit}"


def _chart(briefing: Briefing) -> bytes:
    from ..reports import charts

    forecast = briefing.forecast
    figure = charts.day_chart(
        briefing.targets[0], briefing.market, forecast.risk, forecast.warnings
    )
    return charts.image(figure, "png")
