"""Short mails: no forecast, a fault and its end, and the test message."""

from datetime import date, datetime

from pricecast.market import Market
from pricecast.phrases import Phrase

from ..language import ENGLISH
from ..reports import formats, wording
from .message import Message
from .note import note


def _topics(subject: str) -> dict[str, tuple[Phrase, Phrase]]:
    """By an alert's condition: what is so while it lasts, and what is so once it is over."""
    return {
        "missing": (Phrase("the forecast is missing"), Phrase("there is a forecast again")),
        "degraded": (
            Phrase("the forecast is degraded"),
            Phrase("the forecast is no longer degraded"),
        ),
        "stale": (
            Phrase("source {subject} is stale", subject=subject),
            Phrase("source {subject} is no longer stale", subject=subject),
        ),
        "drift": (
            Phrase("the {subject} forecast has drifted", subject=subject),
            Phrase("the {subject} forecast no longer drifts", subject=subject),
        ),
        "failing": (
            Phrase("job {subject} is failing", subject=subject),
            Phrase("job {subject} is no longer failing", subject=subject),
        ),
        "notice": (
            Phrase("the setting {subject} does not fit the data", subject=subject),
            Phrase("the setting {subject} fits the data again", subject=subject),
        ),
        "status": (Phrase("the status check fails"), Phrase("the status check passes again")),
    }


def alert_topic(condition: str, subject: str = "") -> str:
    return _topics(subject)[condition][0]


def _ending(topic: str) -> str:
    subject = topic.facts.get("subject", "") if isinstance(topic, Phrase) else ""
    endings: dict[str, str] = dict(_topics(subject).values())
    return endings.get(topic) or Phrase("it is no longer so that {topic}", topic=topic)


def no_forecast_message(
    name: str,
    market: Market,
    day: date,
    reason: str,
    replay: bool = False,
    simulated: bool = False,
    language: str = ENGLISH,
) -> Message:
    return note(
        wording.day_title(name, day, Phrase("NO FORECAST")),
        [
            Phrase("Pricecast could not forecast this day: {why}", why=formats.sentence(reason)),
            Phrase(
                "Extreme prices have not been ruled out. The auction's deadline is {auction}.",
                auction=formats.stamp(market.auction_at(day), market.timezone),
            ),
        ],
        {
            "event": "no_forecast",
            "market": name,
            "delivery_day": day,
            "reason": reason,
            "replay": replay,
            "simulated": simulated,
        },
        language,
        marks=wording.caveats(replay=replay, simulated=simulated),
        problem=True,
    )


def alert_message(
    name: str | None, topic: str, detail: str, since: datetime, language: str = ENGLISH
) -> Message:
    return note(
        Phrase("{service} ALERT: {topic}", service=_service(name), topic=topic),
        [
            formats.sentence(detail or topic),
            Phrase(
                "Since {since}. One more mail follows when this is over. "
                "Run `pricecast status` to see how things stand.",
                since=formats.stamp(since),
            ),
        ],
        {"event": "alert", "market": name, "topic": topic, "detail": detail, "since": since},
        language,
        problem=True,
    )


def recovery_message(
    name: str | None,
    topic: str,
    since: datetime,
    now: datetime,
    language: str = ENGLISH,
    detail: str = "",
) -> Message:
    """It repeats the alert's `detail`, since an alert that was still queued is not sent."""
    was = [Phrase("The alert was: {detail}", detail=formats.sentence(detail))] if detail else []
    return note(
        Phrase("{service} RECOVERED: {ending}", service=_service(name), ending=_ending(topic)),
        [
            Phrase(
                "The fault began at {since} and was over by {until}.",
                since=formats.stamp(since),
                until=formats.stamp(now),
            ),
            *was,
        ],
        {"event": "recovery", "market": name, "topic": topic, "since": since, "until": now},
        language,
    )


def sample_message(language: str = ENGLISH) -> Message:
    return note(
        Phrase("Pricecast test message"),
        [Phrase("Mail from Pricecast reaches you. This is only a test: there is nothing to do.")],
        {"event": "test"},
        language,
    )


def _service(name: str | None) -> str:
    return f"Pricecast {name}" if name else "Pricecast"
