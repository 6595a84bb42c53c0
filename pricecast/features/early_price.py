"""Where an earlier price is known for the same hours, the models learn the spread from it."""

from dataclasses import replace
from datetime import date

import numpy as np

from ..arrays import Floats, known_mean
from ..data.history import History
from .common import HOURS, Columns, Features, adjacent_hours_mean, lagged, named
from .drivers import WINDOW_DAYS, Inputs
from .filling import carried_forward
from .lags import lag, lags

SPREAD_SCALE = 2  # in mean spreads
# The other features' own accounts of the price, whose distance from the early one is telling.
_FITS = (
    "supply_curve_4d_corrected_fit",
    "supply_curve_14d_fit",
    "autoregression_fit",
    "price_lag_1d",
)
# The spread is mostly noise, so the rest of the usual features would only be learned by heart.
_KEPT = (
    "day_off_lag_0d",
    "holiday",
    "weekday_0",
    "net_load_lag_0d",
    "net_load_ramp",
    "net_load_from",
    "net_load_above_nearby",
)


def early_windows(known: History, inputs: Inputs, first: date, last: date) -> Floats:
    """(n, WINDOW_DAYS + 1, 24): the mean of the early prices, NaN where there is none."""
    each = [known.windows(name, first, last, WINDOW_DAYS) for name in inputs.early_prices]
    return known_mean(np.array(each), axis=0)


def from_early_price(built: Features, price: Floats, early: Floats) -> Features:
    """Centred on the early price, and usable only on the days that have all of it."""
    there = np.isfinite(lag(early, 0)).all(1)
    spread = price - early
    usual = known_mean(np.abs(lags(spread, 1, 28)), (1, 2))[:, None]
    scale = SPREAD_SCALE * np.where(np.isnan(usual), 0.1 * built.scale, usual) + 0.05 * built.scale
    early = carried_forward(early)
    coded = np.arcsinh((early - built.centre[:, None]) / built.scale[..., None])
    others = {
        name: values for family in built.curves + built.columns for name, values in family.items()
    }
    fits = {f"early_price_below_{n}": others[n] - lag(coded, 0) for n in _FITS if n in others}
    return replace(
        built,
        centre=lag(early, 0),
        scale=scale,
        usable=built.usable & there,
        curves=[lagged("early_price", coded, 0)],
        columns=[
            {name: values for name, values in others.items() if name.startswith(_KEPT)},
            fits,
            _past_spreads(np.arcsinh(np.nan_to_num(spread) / scale[..., None])),
            _shape(lag(early, 0), lag(carried_forward(price), 1), scale),
        ],
    )


def _past_spreads(spread: Floats) -> Columns:
    yesterday = lag(spread, 1)
    return lagged("spread", spread, 1, 2, 7) | named(
        "spread",
        hour_mean_7d=lags(spread, 1, 7).mean(1),
        hour_mean_28d=lags(spread, 1, 28).mean(1),
        yesterday_mean=yesterday.mean(1),
        yesterday_late=yesterday[:, 21:].mean(1),
        mean_7d=lags(spread, 1, 7).mean((1, 2)),
    )


def _shape(early: Floats, yesterday: Floats, scale: Floats) -> Columns:
    """A thinner auction's bumps, and its distance from the last cleared hour, are partly noise."""
    return named(
        "early_price",
        above_adjacent_hours=np.arcsinh((early - adjacent_hours_mean(early)) / scale),
        above_day_mean=np.arcsinh((early - early.mean(1, keepdims=True)) / scale),
        below_last_hour=np.arcsinh((yesterday[:, -1:] - early[:, :1]) / scale) * np.exp(-HOURS / 4),
        near_zero=np.tanh(early / scale),
        negative=np.arcsinh(early.clip(None, 0) / scale),
    )
