"""Composing what is sent. Nothing exported here touches the database, clock or network."""

from .alerts import (
    alert_message,
    alert_topic,
    no_forecast_message,
    recovery_message,
    sample_message,
)
from .changes import has_changed, warnings_to_send
from .day import brief_message, day_message
from .message import Message

__all__ = [
    "Message",
    "alert_message",
    "alert_topic",
    "brief_message",
    "day_message",
    "has_changed",
    "no_forecast_message",
    "recovery_message",
    "sample_message",
    "warnings_to_send",
]
