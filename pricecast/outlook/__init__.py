"""Forecasts beyond tomorrow."""
