"""Dear work has its own night of the week, so that all nights cost about the same."""

from datetime import date, timedelta

from ..market import PRICE_LEADS
from ..models import MODELS

WEEK = 7


def is_leads_night(lead: int, day: date) -> bool:
    """All of a later lead's work shares one, as it shares the samples."""
    return _weekday(lead, day) == min(lead, PRICE_LEADS + 1) % WEEK


def is_members_night(name: str, target: str, lead: int, day: date) -> bool:
    if lead > 1:
        return is_leads_night(lead, day)
    return _weekday(lead, day) == (MODELS[name].night + 3 * (target == "load")) % WEEK


def _weekday(lead: int, day: date) -> int:
    return (day - timedelta(days=lead)).weekday()
