"""Composing what is sent. Nothing exported here touches the database, clock or network."""

from .alerts import alert_letter, no_forecast_letter, recovery_letter, trial_letter
from .changes import has_changed, warnings_to_send
from .day import day_letter
from .letter import Letter

__all__ = [
    "Letter",
    "alert_letter",
    "day_letter",
    "has_changed",
    "no_forecast_letter",
    "recovery_letter",
    "trial_letter",
    "warnings_to_send",
]
