"""Choosing the inputs that move with a target, by their daily MIC."""

from collections.abc import Mapping
from datetime import date, timedelta

import numpy as np

from ...arrays import Floats
from ...data.history import History
from ...insight import Relevance
from ...market import ONE_DAY
from .inputs import Input
from .mic import mic
from .windows import WEEK

DAYS = 182


def daily_mics(known: History, target: str, candidate: Input, day: date) -> Floats:
    """The candidate's MIC with `target` on each recent whole day. Zero if they are few."""
    span = day - timedelta(days=DAYS), day - ONE_DAY
    own, other = known.days(target, *span), candidate.daily(known, *span)
    whole = np.flatnonzero(np.isfinite(own + other).all(axis=1))
    return np.array([mic(own[row], other[row]) for row in whole] if len(whole) >= WEEK else [0.0])


def select(
    known: History,
    target: str,
    day: date,
    candidates: Mapping[str, Input],
    strong: float = 0.6,
    most: int = 4,
) -> tuple[Relevance, ...]:
    """Every candidate, strongest first. Up to `most` are kept: those above `strong` on most days.

    A forecast that passes stands in for its measured quantity, since it reaches the delivery day.
    """
    mics = {name: daily_mics(known, target, each, day) for name, each in candidates.items()}
    shares = {name: float(np.mean(daily > strong)) for name, daily in mics.items()}
    ranked = sorted(shares, key=lambda name: -shares[name])
    passing = [name for name in ranked if shares[name] > 0.5]
    kept = [name for name in passing if f"{name}_forecast" not in passing][:most]
    return tuple(
        Relevance(name, float(np.median(mics[name])), shares[name], name in kept) for name in ranked
    )
