"""What the default models are told about a day.

Windows are (n, days, 24) and end with the delivery day, so `[:, -2]` is the day before it and
`[:, -8]` the week before. Every feature is scaled by its own window, never by other days'.
"""

from .common import Features
from .load import load_features
from .price import price_features

__all__ = ["Features", "load_features", "price_features"]
