"""Weighs the models' forecasts into one, and calibrates its quantiles."""
