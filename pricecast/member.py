"""One model in a blend: when it trains, and the record of what it forecast."""

from collections.abc import Iterator
from contextlib import contextmanager
from copy import copy, deepcopy
from dataclasses import replace
from datetime import date, timedelta
from typing import TYPE_CHECKING

import numpy as np
from threadpoolctl import threadpool_limits

from .errors import NotEnoughHistory, PricecastError
from .history import History
from .inputs import choose_inputs
from .market import days_between
from .models import build, spec_of
from .models.protocol import Prediction

if TYPE_CHECKING:
    from .inputs import Inputs
    from .models.protocol import Model

WARM_UP_DAYS = 112
SLOW_WARM_UP_DAYS = 28
RECORD_DAYS = 182
_WEEK = 7


class Member:
    def __init__(self, name: str, target: str) -> None:
        self.name, self.target = name, target
        self.slow = spec_of(name, target).slow
        self.day: date | None = None  # the delivery day last trained for
        self.lacking: str | None = None  # why it cannot be fitted yet
        self.record: dict[date, Prediction] = {}  # all out of sample
        self.refit = False  # whether the next training must start from nothing
        self._model: Model | None = None
        self._fitted = self._refreshed = date.min
        self._inputs: Inputs | None = None

    @property
    def ready(self) -> bool:
        return self._model is not None

    def train(self, history: History, day: date) -> "Member":
        """A copy that is trained for `day`, and has forecast the days that it had not seen."""
        trained = copy(self)
        oldest = day - timedelta(days=RECORD_DAYS)
        trained.record = {past: made for past, made in self.record.items() if oldest <= past < day}
        trained._model = deepcopy(self._model)
        known = history.as_of(history.market.train_at(day))
        if self._model is None:
            build(self.name, self.target)  # loads its libraries, so that the limit reaches them
        with one_thread():
            trained._replay(known, day)
            trained._update(known, day, replaying=False)
        trained.day = day
        return trained

    def predict(self, history: History, day: date) -> Prediction:
        if self._model is None:
            raise NotEnoughHistory(self.lacking or "it has not been trained yet")
        made = self._model.predict(history.as_of(history.market.issue_at(day)), day)
        if made.point.shape not in ((24,), (history.market.slots,)):
            raise PricecastError(f"it gave {made.point.size} values for a day")
        if not all(
            np.isfinite(part).all() for part in (made.point, made.quantiles) if part is not None
        ):
            raise PricecastError("it gave numbers that are not finite")
        return made

    def remember(self, day: date, made: Prediction) -> None:
        quantiles = None if made.quantiles is None else made.quantiles.astype(np.float32)
        self.record[day] = replace(made, quantiles=quantiles, details={})

    def _replay(self, known: History, day: date) -> None:
        warm_up = timedelta(days=SLOW_WARM_UP_DAYS if self.slow else WARM_UP_DAYS)
        first = max(day - warm_up, known.first_day + timedelta(days=2), self.day or date.min)
        for count, past in enumerate(days_between(first, day - timedelta(days=1))):
            # A model that lacks history tries again every other day.
            due = (past - self._refreshed).days >= _WEEK if self.ready else count % 2 == 0
            if due and past != self.day:
                self._update(known.as_of(known.market.train_at(past)), past, replaying=True)
            if self.ready and past not in self.record:
                try:
                    self.remember(past, self.predict(known, past))
                except NotEnoughHistory:
                    continue

    def _update(self, known: History, day: date, *, replaying: bool) -> None:
        try:
            if self._model is None or self._due_for_fit(self._model, known, day, replaying):
                model = build(self.name, self.target)
                model.fit(known, day)
                self._model, self._fitted, self.refit = model, day, False
                self._inputs = choose_inputs(known, self.target, day)
            else:
                self._model.refresh(known, day)
        except NotEnoughHistory as error:
            self.lacking = str(error)
        else:
            self._refreshed, self.lacking = day, None

    def _due_for_fit(self, model: "Model", known: History, day: date, replaying: bool) -> bool:
        age, learned_from = (day - self._fitted).days, (self._fitted - known.first_day).days
        if replaying:
            return not self.slow and age >= max(14, learned_from)
        return (
            self.refit
            or age >= min(model.retrain_days, max(_WEEK, learned_from // 3))
            or choose_inputs(known, self.target, day) != self._inputs
        )


@contextmanager
def one_thread() -> Iterator[None]:
    """Sums then run in one order, so results repeat on any number of cores."""
    with threadpool_limits(1):
        yield
