"""Whether a new issue of a day is worth another message to those who have had one."""

import numpy as np

from pricecast.results import Level

from ..store.records import Issue
from .changes import PEAK_SHIFT, SMALLEST_PEAK_SHIFT, has_changed, warnings_to_send


def is_news(told: Issue, issue: Issue, lowest_level: Level) -> bool:
    before, now = (warnings_to_send(each.forecast.warnings, lowest_level) for each in (told, issue))
    if has_changed(before, now) or bool(told.data_faults) != bool(issue.data_faults):
        return True
    # That extreme prices have not been ruled out is said once, however the curve moves.
    return bool(now or not issue.data_faults) and _curve_has_moved(told, issue)


def _curve_has_moved(told: Issue, issue: Issue) -> bool:
    old, new = told.targets[0], issue.targets[0]
    if old.target != new.target or len(old.point) != len(new.point):
        return True
    enough = max(PEAK_SHIFT * np.abs(old.point).mean(), SMALLEST_PEAK_SHIFT)
    return bool(np.abs(new.point - old.point).max() >= enough)
