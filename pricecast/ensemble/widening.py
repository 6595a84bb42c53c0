"""Risks that the blend's past errors do not show, added to its quantiles as independent errors."""

from collections.abc import Sequence
from datetime import date

import numpy as np
from scipy.special import ndtri

from ..arrays import LEVELS, Q50, Floats
from ..data.history import History
from ..data.review import Shortfall
from ..errors import NotEnoughHistory
from ..features.drivers import choose_inputs
from ..features.samples import sample_of
from ..results import Forecast

LACKING_WIDENING = 1.3
SWING_DAYS = 90
BLIND_SHARE = 0.4  # of the target's own swing, for a day without its forecasts


def with_load_risk(offsets: Floats, known: History, day: date, load: Forecast) -> Floats:
    """Widen by the load's own spread, carried along the supply curve as an independent error."""
    try:
        slope = sample_of(known, choose_inputs(known, "price", day), day).per_megawatt[0]
    except NotEnoughHistory:
        return offsets
    hours = load.times.tz_convert(known.market.timezone).hour
    swing = slope[hours, None] * (load.quantiles - load.quantiles[:, Q50, None])
    return _widened(offsets, 0.5 * swing)


def with_lacking_inputs(
    offsets: Floats, known: History, target: str, lacking: Sequence[Shortfall]
) -> Floats:
    """With age, all that is left to go by is how far the target swings. Then its level drifts."""
    age = max((each.age for each in lacking if each.series == target), default=0)
    share = age / (age + 6) * (1 + age / 60)
    if any(each.series != target for each in lacking):
        share = np.hypot(share, BLIND_SHARE)
    times = known.known_times(target, "repaired")[-SWING_DAYS * known.market.slots :]
    swing = known.actuals(target, times, "repaired").std()
    return _widened(LACKING_WIDENING * offsets, share * swing * ndtri(LEVELS))


def _widened(offsets: Floats, other: Floats) -> Floats:
    return np.asarray(np.sign(offsets + 1e-9 * other) * np.hypot(offsets, other))
