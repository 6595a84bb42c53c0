"""Our own load forecast as an input to the price models, where no operator's is known in time."""

from datetime import date

import numpy as np

from ..arrays import known_mean
from ..data.history import History
from ..results import Forecast
from .drivers import choose_inputs

BIAS_DAYS = 14


def with_own_load(known: History, day: date, load: Forecast) -> History:
    drivers = {driver.name: driver for driver in choose_inputs(known, "price", day).drivers}
    if "load" not in drivers:
        return known
    [source] = drivers["load"].sources
    published = known.days(source, day, day)[0]
    if np.isfinite(published).all():
        return known
    slots, first = np.unique(known.market.slots_of(load.times), return_index=True)
    ours = np.interp(np.arange(known.slots), slots, load.point[first])
    # The models learned on `source`, which may cover another area than the measured load.
    gap = known.window(source, day, BIAS_DAYS) - known.window("load", day, BIAS_DAYS)
    ours += np.nan_to_num(known_mean(gap, axis=0))
    return known.supposing(source, day, np.where(np.isnan(published), ours, published))
