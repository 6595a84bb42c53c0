"""The early notice of a likely extreme day, and its withdrawal."""

from dataclasses import asdict
from datetime import datetime

from pricecast.phrases import Phrase, Plural
from pricecast.results import Kind

from ..reports import formats, warning_text, week_text, wording
from ..store.records import Issue
from ..store.week_queries import PriceDay, WeekAhead
from .message import Message
from .note import note

NOTICE, WITHDRAWAL = "early_notice", "early_withdrawal"


def early_message(
    event: str, issue: Issue, day: PriceDay, kind: Kind, week: WeekAhead | None, at: datetime
) -> Message:
    """`issue` is tomorrow's, and `at` is when the forecast for `day` was issued."""
    market, threshold = issue.market, day.threshold(kind)
    facts = {
        "event": warning_text.event_name(kind, threshold, market),
        "chance": formats.chance(day.chance(kind)),
    }
    if event == NOTICE:
        news: Phrase = Plural(
            "EARLY NOTICE: {event} likely in {count} day, {chance} chance",
            "EARLY NOTICE: {event} likely in {count} days, {chance} chance",
            count=day.lead,
            **facts,
        )
        next_step = Phrase(
            "The hours are not certain yet. Warnings for them come on the day before, "
            "and this notice is withdrawn if the risk passes."
        )
    else:
        news = Phrase("EARLY NOTICE WITHDRAWN: {event} now has a {chance} chance", **facts)
        next_step = Phrase("If the risk returns, a warning comes on the day before.")
    paragraphs = [
        week_text.chance_of_any(day, kind, market),
        week_text.whole_day_prices(day.whole, market),
    ]
    # The day's own forecast has been made, so no day before is left.
    if day.lead > 1:
        paragraphs.append(next_step)
    document = {
        "event": event,
        "market": issue.name,
        "delivery_day": day.day,
        "timezone": market.timezone,
        "currency": market.currency,
        "issued_at": at,
        "simulated": issue.simulated,
        "kind": kind,
        "threshold": threshold,
        "lead": day.lead,
        "p_any": day.chance(kind),
        "whole_day": asdict(day.whole),
    }
    return note(
        wording.day_title(issue.name, day.day, news),
        paragraphs,
        document,
        issue.language,
        marks=wording.caveats(replay=False, simulated=issue.simulated),
        week=week_text.for_mail(week, market, issue.language) if week else None,
    )
