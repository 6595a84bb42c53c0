"""Choosing the series that move with a target, by their daily MIC."""

from collections.abc import Iterable
from datetime import date, timedelta

import numpy as np

from ...data.history import History
from ...market import ONE_DAY
from .mic import mic
from .windows import WEEK

Groups = dict[str, tuple[str, ...]]  # an input's name, and the series that are summed for it

STRONG = 0.6
DAYS = 182
MOST_KEPT = 4  # each costs an EEMD for every day of history
KINDS = {
    "thermal": {"thermal", "coal", "lignite", "oil", "gas"},
    "clean": {"hydro", "nuclear", "wind", "solar"},
}


def _group_of(name: str) -> str:
    if name.startswith("generation_"):
        words = set(name.split("_"))
        return next((kind for kind, fuels in KINDS.items() if words & fuels), name)
    return name


def candidates(series: Iterable[str], target: str) -> Groups:
    """Generation merged into thermal and clean, and every other observed series by itself."""
    groups: Groups = {}
    for name in sorted(series):
        if name != target and not name.endswith("_forecast"):
            groups[_group_of(name)] = (*groups.get(_group_of(name), ()), name)
    return groups


def strong_share(known: History, target: str, series: Iterable[str], day: date) -> float:
    """The share of recent whole days on which the series' sum had a strong MIC with `target`."""
    span = day - timedelta(days=DAYS), day - ONE_DAY
    own = known.days(target, *span)
    parts = np.array([known.days(name, *span) for name in series])
    total = np.where(np.isnan(parts).all(axis=0), np.nan, np.nansum(parts, axis=0))
    whole = np.flatnonzero(np.isfinite(own + total).all(axis=1))
    if len(whole) < WEEK:
        return 0.0
    return float(np.mean([mic(own[row], total[row]) > STRONG for row in whole]))


def select(known: History, target: str, day: date) -> Groups:
    """The candidates that are strong on most days."""
    groups = candidates(known.series, target)
    shares = {name: strong_share(known, target, series, day) for name, series in groups.items()}
    strongest = sorted(groups, key=lambda name: -shares[name])[:MOST_KEPT]
    return {name: groups[name] for name in sorted(strongest) if shares[name] > 0.5}
