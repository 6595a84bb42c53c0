"""The errors that the tables share."""

import numpy as np


def errors(forecast, actual):
    error = forecast - actual
    return {
        "MAE": np.nanmean(np.abs(error)),
        "RMSE": np.sqrt(np.nanmean(error**2)),
        "MAPE %": 100 * np.nanmean(np.abs(error / actual)),
    }


def intervals(point, low, high, actual):
    """Coverage and relative width, and the width once stretched in hindsight to cover just 90%."""
    point, low, high, actual = (part[np.isfinite(actual)] for part in (point, low, high, actual))
    reach = np.maximum(np.where(actual > point, high - point, point - low), 1e-9)
    width = np.mean((high - low) / np.abs(actual))
    return {
        "coverage %": 100 * np.mean((low <= actual) & (actual <= high)),
        "width": width,
        "width at 90%": width * np.quantile(np.abs(actual - point) / reach, 0.9),
    }
