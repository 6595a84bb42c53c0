"""Small simulated markets, and cheap members, for the library's tests."""

from datetime import date, timedelta

from pricecast import Market
from pricecast.simulation import simulate

ZONE = "Europe/Berlin"
DAY = date(2025, 6, 18)


def cheap_market(**settings):
    defaults = {"price_members": ("naive", "linear"), "load_members": ("naive", "linear")}
    return Market(**{"timezone": ZONE, "country": "DE", **defaults, **settings})


def table_until(last=DAY, days=45, **settings):
    return simulate(ZONE, last - timedelta(days=days), last, **settings)


def on_day(table, day):
    return table.index.tz_convert(ZONE).date == day
