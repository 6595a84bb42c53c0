"""Day-ahead price and load forecasts: tables in, tables out.

The names here are the library's public surface. The modules behind them may change.
"""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from .errors import PricecastError
    from .market import Market
    from .replay import backtest, forecast
    from .scores import score, warning_scores
    from .simulation import simulate

__all__ = [
    "Market",
    "PricecastError",
    "backtest",
    "forecast",
    "score",
    "simulate",
    "warning_scores",
]

_MODULES = {
    "Market": "market",
    "PricecastError": "errors",
    "backtest": "replay",
    "forecast": "replay",
    "score": "scores",
    "simulate": "simulation",
    "warning_scores": "scores",
}


def __getattr__(name: str) -> object:
    # Imported on first use, so that the command line starts without pandas.
    if name not in _MODULES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f".{_MODULES[name]}", __name__), name)


def __dir__() -> list[str]:
    return __all__
