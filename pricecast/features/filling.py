"""Fills the holes of trailing windows, each from within itself."""

import numpy as np

from ..arrays import Floats, known_mean
from .lags import lag, lags


def completed(windows: Floats, name: str = "", week_lag: int = 7) -> Floats:
    """Fill the holes of (n, days, 24) windows from the days before, then estimate the last day."""
    holes = np.isnan(windows)
    if not holes.any():
        return windows
    filled = carried_forward(windows)
    rows = np.flatnonzero(lag(holes, 0).any(1))
    if len(rows):
        estimate = _estimate(windows[rows], filled[rows], name, week_lag)
        last_day = lag(filled, 0)
        last_day[rows] = np.where(lag(holes, 0)[rows], estimate, last_day[rows])
    return filled


def carried_forward(windows: Floats) -> Floats:
    """Holes take the same hour of the last day that has it, else the window's mean, else zero."""
    filled = windows.copy()
    for day in np.flatnonzero(np.isnan(windows[:, 1:]).any((0, 2))) + 1:
        np.copyto(filled[:, day], filled[:, day - 1], where=np.isnan(filled[:, day]))
    rows = np.flatnonzero(np.isnan(filled[:, 0]).any(1))
    if len(rows):
        by_hour = known_mean(windows[rows], axis=1)
        by_hour = np.where(np.isnan(by_hour), np.nan_to_num(known_mean(by_hour))[:, None], by_hour)
        filled[rows] = np.where(np.isnan(filled[rows]), by_hour[:, None], filled[rows])
    return filled


def filled_from_last_week(windows: Floats) -> Floats:
    """Holes follow the same slots a week before, from the level of the last known value.

    This leaves no step at a hole's start, which a decomposition would take for a swing.
    A window with less than two days' worth of values comes back as all NaN.
    """
    count, days, slots = windows.shape
    mean_day = known_mean(windows, axis=1)[:, None]
    mean_day = np.where(np.isnan(mean_day), known_mean(windows, (1, 2))[:, None, None], mean_day)
    guide, week_before = np.repeat(mean_day, days, axis=1), lags(windows, 7)
    guide[:, 7:] = np.where(np.isnan(week_before), mean_day, week_before)
    offset = (windows - guide).reshape(count, days * slots)
    last_known = np.maximum.accumulate(np.isfinite(offset) * np.arange(days * slots), axis=1)
    shift = np.nan_to_num(np.take_along_axis(offset, last_known, axis=1)).reshape(windows.shape)
    filled = np.where(np.isnan(windows), guide + shift, windows)
    filled[np.isfinite(windows).sum(axis=(1, 2)) < 2 * slots] = np.nan
    return filled


def newest(windows: Floats, count: int) -> Floats:
    """(n, count): the newest known values of each window, oldest first. Zero if there are none."""
    flat = windows.reshape(len(windows), -1)
    end = flat.shape[1] - np.argmax(~np.isnan(flat[:, ::-1]), axis=1)
    values = np.take_along_axis(flat, (end[:, None] - np.arange(count, 0, -1)).clip(0), axis=1)
    return np.nan_to_num(np.where(np.isnan(values), values[:, -1:], values))


def _estimate(windows: Floats, filled: Floats, name: str, week_lag: int) -> Floats:
    usual = lags(filled, 1, 14).mean(1)
    if name in ("wind", "renewables"):
        # Wind has no daily rhythm to speak of, but its newest level lasts for a day or so.
        surprise = newest(lags(windows, 1, 3) - usual[:, None], 1)
        return np.asarray(usual + surprise * np.exp(-np.arange(1, 25) / 30))
    if "load" in name:
        since_last_week = newest(lags(windows, 1, 3) - lags(filled, 8, 10), 24)
        # A meter has run for only a part of the day of issue.
        like_day = np.where(np.isnan(lag(windows, 1)), lag(filled, 8), lag(filled, 1))
        like_day = like_day if week_lag == 1 else lag(filled, week_lag)
        return np.asarray(like_day + 0.6 * since_last_week.mean(1, keepdims=True))
    return np.asarray(0.5 * (lag(filled, 1) + lags(filled, 1, 7).mean(1)))
