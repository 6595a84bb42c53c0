"""A second source for a series."""

import pandas as pd


def fall_back(primary: "pd.Series[float]", standby: "pd.Series[float]") -> "pd.Series[float]":
    """Add the standby's values for the hours in which the primary has none.

    Whole hours, so that an hourly value is never followed by another source's last three quarters.
    """
    primary, standby = primary.dropna(), standby.dropna()
    covered = pd.DatetimeIndex(primary.index).floor("h")
    wanted = ~pd.DatetimeIndex(standby.index).floor("h").isin(covered)
    return pd.concat([primary, standby[wanted]]).sort_index()
