"""Day-ahead price and load forecasts: tables in, tables out.

The names here are the library's public surface. The modules behind them may change.
"""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from .api import Market, backtest, forecast
    from .errors import PricecastError
    from .evaluation.scores import score, warning_scores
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
    "Market": "api",
    "PricecastError": "errors",
    "backtest": "api",
    "forecast": "api",
    "score": "evaluation.scores",
    "simulate": "simulation",
    "warning_scores": "evaluation.scores",
}


def __getattr__(name: str) -> object:
    # Imported on first use, so that the command line starts without pandas.
    if name not in _MODULES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f".{_MODULES[name]}", __name__), name)


def __dir__() -> list[str]:
    return __all__
