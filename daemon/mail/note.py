"""A mail of a heading and a few paragraphs."""

from collections.abc import Mapping, Sequence

from ..reports.documents import plain
from ..reports.rendering import render, say
from ..reports.week_text import MailedWeek
from .message import Message, subject_line


def note(
    title: str,
    paragraphs: Sequence[str],
    facts: Mapping[str, object],
    language: str,
    marks: Mapping[str, str] | None = None,
    problem: bool = False,
    week: MailedWeek | None = None,
) -> Message:
    subject = subject_line(title, marks or (), language)
    values = {
        "subject": subject,
        "title": say(title, language),
        "paragraphs": paragraphs,
        "marks": marks or {},
        "problem": problem,
        "week": week,
    }
    text, html = (render(f"mail-note.{form}", language, **values) for form in ("txt", "html"))
    return Message(subject, text, html, plain(facts), week_chart=week.picture if week else None)
