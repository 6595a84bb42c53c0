"""Fills the holes of trailing windows, each from within itself."""

import numpy as np

from ..arrays import Floats, known_mean


def completed(windows: Floats, name: str = "") -> Floats:
    """Fill the holes of (n, days, 24) windows from the days before, then estimate the last day."""
    holes = np.isnan(windows)
    if not holes.any():
        return windows
    filled = carried_forward(windows)
    rows = np.flatnonzero(holes[:, -1].any(1))
    if len(rows):
        estimate = _estimate(windows[rows], filled[rows], name)
        filled[rows, -1] = np.where(holes[rows, -1], estimate, filled[rows, -1])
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


def newest(windows: Floats, count: int) -> Floats:
    """(n, count): the newest known values of each window, oldest first. Zero if there are none."""
    flat = windows.reshape(len(windows), -1)
    end = flat.shape[1] - np.argmax(~np.isnan(flat[:, ::-1]), axis=1)
    values = np.take_along_axis(flat, (end[:, None] - np.arange(count, 0, -1)).clip(0), axis=1)
    return np.nan_to_num(np.where(np.isnan(values), values[:, -1:], values))


def _estimate(windows: Floats, filled: Floats, name: str) -> Floats:
    usual = filled[:, -15:-1].mean(1)
    if name in ("wind", "renewables"):
        # Wind has no daily rhythm to speak of, but its newest level lasts for a day or so.
        surprise = newest(windows[:, -4:-1] - usual[:, None], 1)
        return np.asarray(usual + surprise * np.exp(-np.arange(1, 25) / 30))
    if "load" in name:
        since_last_week = newest(windows[:, -4:-1] - filled[:, -11:-8], 24).mean(1, keepdims=True)
        return np.asarray(filled[:, -8] + 0.6 * since_last_week)
    return np.asarray(0.5 * (filled[:, -2] + filled[:, -8:-1].mean(1)))
