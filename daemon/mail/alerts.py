"""Short mails: no forecast, a fault and its end, and the test message."""

from collections.abc import Mapping, Sequence
from datetime import date, datetime

from pricecast.market import Market

from ..reports import formats, wording
from ..reports.documents import plain
from ..reports.rendering import render
from .message import Message, subject_line


def no_forecast_message(
    name: str, market: Market, day: date, reason: str, replay: bool = False, simulated: bool = False
) -> Message:
    auction = formats.stamp(market.auction_at(day), market.timezone)
    marks = wording.caveats(replay=replay, simulated=simulated)
    return _note(
        f"{name} {formats.day(day)}: NO FORECAST",
        [
            f"Pricecast could not forecast this day: {formats.sentence(reason)}",
            f"Extreme prices have not been ruled out. The auction's deadline is {auction}.",
        ],
        {
            "event": "no_forecast",
            "market": name,
            "delivery_day": day,
            "reason": reason,
            "replay": replay,
            "simulated": simulated,
        },
        marks=marks,
        problem=True,
    )


def alert_message(name: str | None, topic: str, detail: str, since: datetime) -> Message:
    return _note(
        f"{_service(name)} ALERT: {topic}",
        [
            formats.sentence(detail or topic),
            f"Since {formats.stamp(since)}. One more mail follows when this is over. "
            "Run `pricecast status` to see how things stand.",
        ],
        {"event": "alert", "market": name, "topic": topic, "detail": detail, "since": since},
        problem=True,
    )


def recovery_message(name: str | None, topic: str, since: datetime, now: datetime) -> Message:
    return _note(
        f"{_service(name)} RECOVERED: {topic}",
        [f"This began at {formats.stamp(since)} and was over by {formats.stamp(now)}."],
        {"event": "recovery", "market": name, "topic": topic, "since": since, "until": now},
    )


def sample_message() -> Message:
    return _note(
        "Pricecast test message",
        ["Mail from Pricecast reaches you. This is only a test: there is nothing to do."],
        {"event": "test"},
    )


def _service(name: str | None) -> str:
    return f"Pricecast {name}" if name else "Pricecast"


def _note(
    title: str,
    paragraphs: Sequence[str],
    facts: Mapping[str, object],
    marks: Mapping[str, str] | None = None,
    problem: bool = False,
) -> Message:
    subject = subject_line(title, marks or ())
    values = {
        "subject": subject,
        "title": formats.one_line(title),
        "paragraphs": paragraphs,
        "marks": marks or {},
        "problem": problem,
    }
    text, html = render("mail-note.txt", **values), render("mail-note.html", **values)
    return Message(subject, text, html, plain(facts))
