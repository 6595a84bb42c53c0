"""Numbers, and the series and units that headers name."""
