"""Price's features, coded as asinh of the distance from the last week's median."""

from datetime import date, timedelta

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ..arrays import Floats, known_mean
from ..data.history import History
from . import common, local_fits
from .common import HOURS, Columns, Features, adjacent_hours_mean, lagged, named, spread_of
from .drivers import WINDOW_DAYS, Inputs, driver_windows
from .early_price import early_windows, from_early_price
from .filling import carried_forward
from .lags import lag, lags
from .net_load import net_load

_YEAR = 358  # days, ending a week ago


def price_features(known: History, inputs: Inputs, first: date, last: date) -> Features:
    raw = known.windows("price", first, last, WINDOW_DAYS)
    lag(raw, 0)[:] = np.nan
    price = carried_forward(raw)
    n = len(price)
    week, month = lags(price, 1, 7).reshape(n, -1), lags(price, 1, 28).reshape(n, -1)
    level = np.median(week, axis=1)[:, None]
    spread = np.abs(month - np.median(month, axis=1)[:, None]).mean(1, keepdims=True)
    recent_spread = np.abs(week - level).mean(1, keepdims=True)
    scale = 0.6 * (spread + recent_spread) + 0.01 * np.abs(level) + 1e-3

    def code(values: Floats | float) -> Floats:
        return np.asarray(np.arcsinh((values - level) / scale))

    coded = code(price.reshape(n, -1)).reshape(price.shape)
    with_holes = np.where(np.isnan(raw), np.nan, coded)
    bounds = zip(("price_floor", "price_cap"), known.market.bounds("price"), strict=True)
    curves = [lagged("price", coded, 1, 2, known.week_lag)]
    columns = [
        common.hourly_history("price", coded, known.week_lag),
        common.daily_history("price", coded, known.week_lag),
        _past_year(known, first, last, level, scale),
        {
            "price_zero": code(0.0)[:, 0],
            "price_min_28d": code(month.min(1, keepdims=True))[:, 0],
            "price_max_28d": code(month.max(1, keepdims=True))[:, 0],
            "price_spread_7d": np.log((recent_spread + 1e-3) / scale)[:, 0],
            **{name: code(bound)[:, 0] for name, bound in bounds if np.isfinite(bound)},
        },
    ]

    windows = {d.name: driver_windows(known, d, first, last) for d in inputs.drivers}
    net_megawatts = net_load(inputs, windows, with_holes)
    has_index = any(driver.is_index for driver in inputs.drivers)
    net_spread = spread_of(net_megawatts)
    spreads = {name: spread_of(values) for name, values in windows.items()}
    for driver in inputs.drivers:
        own = spreads[driver.name]
        # The parts of net load share its unit, so that a megawatt counts the same in each.
        unit = net_spread if driver.name in ("load", *inputs.supply) else own
        scaled = common.standardised(windows[driver.name], 0.5 * (unit + own))
        curves.append(lagged(driver.name, scaled, 0))
        columns.append(common.driver_changes(driver.name, scaled, known.week_lag))

    net = common.standardised(net_megawatts, net_spread)
    per_megawatt = np.zeros((n, 24))
    if "load" in windows or inputs.supply or has_index:
        supply_curve = local_fits.supply_curve(net, with_holes)
        slope, fit = supply_curve["supply_curve_slope"], supply_curve["supply_curve_14d_fit"]
        per_megawatt = slope * np.cosh(fit) * scale / net_spread[:, 0]
        curves.append(lagged("net_load", net, 0, 1))
        columns += [_net_load_changes(net, known.week_lag), _net_load_extremes(net)]
        columns += [local_fits.like_days(net, coded), local_fits.like_hours(net, coded)]
        columns.append(supply_curve)
    if "load" in windows and inputs.supply and not has_index:
        columns.append(_surplus(net_megawatts, windows["load"], code(0.0)))
    drivers = [values / spreads[name] for name, values in windows.items()]
    if drivers:
        columns.append(local_fits.recent_regression(drivers, with_holes))
    columns.append(local_fits.recent_autoregression(drivers, net, coded, with_holes))
    for name in inputs.observed:
        columns.append(common.observed_anomalies(name, known.windows(name, first, last, 28)))
    columns.append(common.calendar(known, first, last))
    if inputs.neighbour_prices:
        theirs = [known.windows(name, first, last, 7) for name in inputs.neighbour_prices]
        columns.append(_neighbours(lags(price, 0, 7), known_mean(np.array(theirs), 0), scale))
    built = Features(
        level + np.zeros(24), scale, common.usable_days(raw), per_megawatt, curves, columns
    )
    if not inputs.early_prices:
        return built
    return from_early_price(built, raw, early_windows(known, inputs, first, last))


def _neighbours(price: Floats, theirs: Floats, scale: Floats) -> Columns:
    """How far the neighbours' mean price lay from ours. Coupling tends to close that gap."""
    gap = np.arcsinh(np.nan_to_num(theirs - price) / scale[..., None])
    return named(
        "neighbours",
        gap_yesterday=lag(gap, 1),
        gap_hour_mean_7d=lags(gap, 1, 7).mean(1),
        gap_yesterday_mean=lag(gap, 1).mean(1),
        gap_yesterday_evening=lag(gap, 1)[:, 19:].mean(1),
    )


def _net_load_changes(net: Floats, week_lag: int) -> Columns:
    today, yesterday = lag(net, 0), lag(net, 1)
    last_hour = yesterday[:, -1:]
    return named(
        "net_load",
        change_from_yesterday=today - yesterday,
        change_from_2d_ago=today - lag(net, 2),
        change_from_last_week=today - lag(net, week_lag),
        ramp_from_hour_before=today - np.concatenate([last_hour, today[:, :-1]], axis=1),
        ramp_to_hour_after=today[:, (HOURS + 1).clip(0, 23)] - today,
        change_since_midnight=today - last_hour,
    )


def _net_load_extremes(net: Floats) -> Columns:
    """Where each hour stands in its day, in the last weeks and among the hours around it."""
    today, yesterday = lag(net, 0), lag(net, 1)
    past = lags(net, 1).reshape(len(net), -1)
    smoothed = adjacent_hours_mean(adjacent_hours_mean(adjacent_hours_mean(today)))
    return named(
        "net_load",
        from_peak=today - today.max(1, keepdims=True),
        from_trough=today - today.min(1, keepdims=True),
        above_q90=np.maximum(today - np.quantile(past, 0.9, axis=1)[:, None], 0),
        below_q10=np.minimum(today - np.quantile(past, 0.1, axis=1)[:, None], 0),
        above_nearby_hours=today - smoothed,
        today_mean=today.mean(1),
        today_max=today.max(1),
        today_min=today.min(1),
        yesterday_mean=yesterday.mean(1),
        yesterday_at_23h=yesterday[:, 23],
    )


def _past_year(known: History, first: date, last: date, level: Floats, scale: Floats) -> Columns:
    """The levels that prices drift back to, and the shape of this day of the week."""
    past = known.seen("price", first - timedelta(days=_YEAR - 1), last, lag=known.week_lag)
    means = known_mean(past)
    year = sliding_window_view(means, _YEAR)
    weekday_shapes = sliding_window_view(past - means[:, None], _YEAR, axis=0)[..., ::7]
    return named(
        "price",
        mean_12w=np.arcsinh((known_mean(year[:, -84:]) - level[:, 0]) / scale[:, 0]),
        mean_1y=np.arcsinh((known_mean(year) - level[:, 0]) / scale[:, 0]),
        volatility_1y=np.log((known_mean(np.abs(np.diff(year))) + 1e-3) / scale[:, 0]),
        same_weekday_shape_4w=np.arcsinh(known_mean(weekday_shapes[..., -4:]) / scale),
        same_weekday_shape_13w=np.arcsinh(known_mean(weekday_shapes[..., -13:]) / scale),
    )


def _surplus(net_megawatts: Floats, load: Floats, zero: Floats) -> Columns:
    """Prices fall to about zero, whatever their level, once little of the load is left to serve."""
    share = net_megawatts / (np.abs(load).mean((1, 2), keepdims=True) + 1e-6)
    today, yesterday = lag(share, 0), lag(share, 1)

    def pull(shares: Floats, below: float) -> Floats:
        return np.asarray(zero * 0.5 * (1 + np.tanh((below - shares) / 0.12)))

    return {
        "net_load_share": 3 * (today - 0.6),
        "surplus_depth": 5 * (0.15 - today).clip(0),
        "pull_to_zero_below_15pct": pull(today, 0.15),
        "pull_to_zero_below_35pct": pull(today, 0.35),
        "pull_to_zero_change_from_yesterday": pull(today, 0.25) - pull(yesterday, 0.25),
        "net_load_share_min": 3 * (today.min(1) - 0.5),
        "net_load_share_max": 3 * (today.max(1) - 0.7),
    }
