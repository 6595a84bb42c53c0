"""Choosing the series that move with a target, by their daily MIC."""

from collections.abc import Iterable
from datetime import date, timedelta

import numpy as np

from ...arrays import Floats
from ...data.history import History
from ...market import ONE_DAY
from .mic import mic
from .windows import WEEK

Groups = dict[str, tuple[str, ...]]  # an input's name, and the series that are summed for it

DAYS = 182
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


def daily_mics(known: History, target: str, series: Iterable[str], day: date) -> Floats:
    """The MIC of the series' sum with `target` on each recent whole day. Zero if they are few."""
    span = day - timedelta(days=DAYS), day - ONE_DAY
    own = known.days(target, *span)
    parts = np.array([known.days(name, *span) for name in series])
    total = np.where(np.isnan(parts).all(axis=0), np.nan, np.nansum(parts, axis=0))
    whole = np.flatnonzero(np.isfinite(own + total).all(axis=1))
    return np.array([mic(own[row], total[row]) for row in whole] if len(whole) >= WEEK else [0.0])


def select(known: History, target: str, day: date, strong: float = 0.6, most: int = 4) -> Groups:
    """Up to `most` candidates whose MIC is above `strong` on most days."""
    groups = candidates(known.series, target)
    shares = {n: np.mean(daily_mics(known, target, groups[n], day) > strong) for n in groups}
    strongest = sorted(groups, key=lambda name: -shares[name])[:most]
    return {name: groups[name] for name in sorted(strongest) if shares[name] > 0.5}
