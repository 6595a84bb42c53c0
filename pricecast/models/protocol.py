"""What a model must offer."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import date
from typing import Protocol

from ..arrays import Floats
from ..data.history import History
from ..insight import Insight


@dataclass(frozen=True)
class Prediction:
    """One day by the local clock: 24 hourly means, or the market's own slots."""

    point: Floats  # (slots,)
    quantiles: Floats | None = None  # (slots, 99), not yet calibrated
    # What the model used, by topic: "inputs", "lacked", "components".
    details: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    insight: Insight | None = None
    calibrated: bool = False  # whether a model that forecasts alone issues `quantiles` as they are
    bandwidth: float | None = None  # of the load's density, where the market has set one


class Model(Protocol):
    """Built as `Class(target, **settings)`. It must pickle, and repeat its numbers call for call.

    `known` is the history as of `day`'s training time in `fit` and `refresh`, and as of its issue
    time in `predict`. Days may pass between any two calls.
    """

    retrain_days: int  # between one `fit` and the next

    def fit(self, known: History, day: date) -> None:
        """Learn afresh, whether fitted before or not, or raise NotEnoughHistory."""

    def refresh(self, known: History, day: date) -> None:
        """Take in the newest days, cheaply."""

    def predict(self, known: History, day: date) -> Prediction:
        """Forecast `day`, changing nothing that a later result depends on."""
