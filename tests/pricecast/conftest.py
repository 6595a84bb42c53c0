from datetime import date, timedelta

import pytest

from pricecast.market import Market
from pricecast.simulation import simulate

# The clocks went forward two days before, so every model here learns across a clock change.
DAY = date(2024, 4, 2)
MARKET = Market(timezone="Europe/Berlin", country="DE")


@pytest.fixture(scope="session")
def table():
    return simulate(MARKET.timezone, DAY - timedelta(days=36), DAY + timedelta(days=8))
