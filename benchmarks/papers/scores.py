"""The errors that the tables share."""

import numpy as np


def errors(forecast, actual):
    error = forecast - actual
    return {
        "MAE": np.nanmean(np.abs(error)),
        "RMSE": np.sqrt(np.nanmean(error**2)),
        "MAPE %": 100 * np.nanmean(np.abs(error / actual)),
    }
