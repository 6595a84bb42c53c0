"""The mail about a delivery day: its warnings, a change to them, or a quiet day's summary."""

import html
import re
from collections.abc import Sequence

from pricecast.phrases import Phrase, clauses, sentences
from pricecast.results import Level, PriceWarning
from pricecast.thresholds import KINDS

from ..reports import documents, formats, warning_text, week_text, wording
from ..reports.rendering import render, say
from ..store.records import RECORD_DAYS, Issue, TrackRecord
from ..store.week_queries import WeekAhead
from .changes import describe_changes, warnings_to_send, withdrawn
from .message import Message, subject_line


def day_message(
    issue: Issue,
    record: TrackRecord,
    lowest_level: Level = "watch",
    previous: Sequence[PriceWarning] | None = None,
    data_was_faulty: bool = False,
    week: WeekAhead | None = None,
) -> Message:
    """With `previous`, the warnings of the day's last mail, this is a follow-up to that mail."""
    from ..reports import charts, fonts

    forecast, market, language = issue.forecast, issue.market, issue.language
    warnings = warnings_to_send(forecast.warnings, lowest_level)
    event, news = _news(issue, warnings, previous)
    marks = wording.marks(issue)
    subject = subject_line(wording.day_title(issue.name, forecast.day, news), marks, language)
    kinds = [kind for kind in KINDS if any(w.kind == kind for w in warnings)]
    changes = (
        describe_changes(previous, forecast.warnings, lowest_level, market)
        if previous is not None
        else []
    )
    if data_was_faulty and not issue.data_faults:
        changes.append(Phrase("The faults in the data are gone. This forecast replaces the last."))
    elif previous is not None and not changes:
        changes.append(Phrase("This forecast replaces the last."))
    file_name = re.sub(r"\W+", "-", f"pricecast {issue.name[:40]} {forecast.day}") + ".csv"
    lettering = fonts.lettering(language)
    figure = charts.day_chart(lettering, issue.targets[0], market, forecast.risk, forecast.warnings)
    attached = Phrase("Every interval's numbers are attached as CSV.")
    mailed_week = week_text.for_mail(week, market, language) if week else None
    values = {
        "subject": subject,
        "name": formats.one_line(issue.name),
        "day": formats.day(forecast.day),
        "marks": marks,
        "changes": changes,
        "warnings": warning_text.describe(issue, warnings),
        "levels": warning_text.levels(issue),
        "verdict": wording.verdict(issue),
        "all_clear": wording.all_clear(issue),
        "chart_title": wording.chart_title(issue.targets[0].target, market),
        "summaries": {
            wording.TARGETS[each.target]: week_text.summary(issue, each) for each in issue.targets
        },
        "week": mailed_week,
        "record_title": Phrase("Warnings in the last {days} days", days=RECORD_DAYS),
        "record": wording.track_record(record, kinds or KINDS) if forecast.price else [],
        "footer": sentences(filter(None, [wording.issue_line(issue), attached, lettering.notice])),
    }
    alone = values | {"footer": wording.issue_line(issue)}
    return Message(
        subject=subject,
        text_alone=render("mail-day.txt", language, **alone),
        text=render("mail-day.txt", language, **values),
        html=render("mail-day.html", language, **values),
        facts={"event": event, **documents.day_document(issue, warnings)},
        chart=charts.png(figure),
        tables={file_name: documents.day_csv(issue)},
        week_chart=mailed_week.picture if mailed_week else None,
    )


def brief_message(
    issue: Issue, lowest_level: Level, previous: Sequence[PriceWarning] | None
) -> Message:
    """The news alone, for when the whole mail cannot be laid out."""
    day, language = issue.forecast.day, issue.language
    warnings = warnings_to_send(issue.forecast.warnings, lowest_level)
    event, news = _news(issue, warnings, previous)
    subject = subject_line(wording.day_title(issue.name, day, news), wording.marks(issue), language)
    ordered = warning_text.in_order(warnings, issue.market)
    headlines = [warning_text.headline([warning], issue.market) for warning in ordered]
    text = say(clauses(headlines or [news]), language)
    facts = {"event": event, "market": issue.name, "delivery_day": str(day)}
    return Message(subject, text, f"<p>{html.escape(text)}</p>", facts)


def _news(
    issue: Issue, warnings: Sequence[PriceWarning], previous: Sequence[PriceWarning] | None
) -> tuple[str, str]:
    """The event's name for programs, and the subject's main part."""
    market = issue.market
    if previous:
        return "update" if warnings else "withdrawal", _follow_up(issue, warnings, previous)
    if warnings:
        news = warning_text.headline(warnings, market)
        return "warning", news if previous is None else Phrase("UPDATED {news}", news=news)
    target = issue.targets[0]
    summary = Phrase(
        "{verdict}, {low} to {high} {unit}",
        verdict=wording.verdict(issue),
        low=formats.amount(target.point.min()),
        high=formats.amount(target.point.max()),
        unit=wording.unit(market, target.target),
    )
    return "summary", summary if previous is None else Phrase("UPDATED {news}", news=summary)


def _follow_up(
    issue: Issue, warnings: Sequence[PriceWarning], previous: Sequence[PriceWarning]
) -> str:
    market, parts = issue.market, []
    previous = warning_text.in_order(previous, market)
    if warnings:
        parts.append(Phrase("UPDATED {news}", news=warning_text.headline(warnings, market)))
    gone = withdrawn(previous, issue.forecast.warnings)
    if gone:
        parts.append(Phrase("WITHDRAWN {names}", names=warning_text.names(gone, market)))
    # A watch that is too low to be mailed is still no all-clear.
    if lowered := [old for old in withdrawn(previous, warnings) if old not in gone]:
        parts.append(
            Phrase("LOWERED TO A WATCH: {names}", names=warning_text.names(lowered, market))
        )
    if gone and issue.data_faults:
        parts.append(Phrase("extreme prices are not ruled out"))
    return clauses(parts)
