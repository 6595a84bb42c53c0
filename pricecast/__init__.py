"""Day-ahead price and load forecasts: tables in, tables out.

The names here are the library's public surface. The modules behind them may change.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from .errors import PricecastError

if TYPE_CHECKING:
    from .api import Market, backtest, backtest_days, forecast, score, simulate, warning_scores

__all__ = [
    "Market",
    "PricecastError",
    "backtest",
    "backtest_days",
    "forecast",
    "score",
    "simulate",
    "warning_scores",
]


def __getattr__(name: str) -> object:
    # Imported on first use, so that the command line starts without pandas.
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(".api", __name__), name)


def __dir__() -> list[str]:
    return __all__
