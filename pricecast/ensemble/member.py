"""One model in a blend: when it trains, and the record of what it forecast."""

from copy import copy
from datetime import date, timedelta
from typing import cast

import numpy as np

from ..arrays import Floats, hourly_means
from ..data.history import History
from ..errors import NotEnoughHistory, PricecastError
from ..features.drivers import Inputs, choose_inputs
from ..features.samples import build_ahead
from ..market import days_between
from ..models import build_for, spec_of
from ..models.protocol import Model, Prediction
from ..phrases import Phrase
from ..progress import part, steps
from ..roles import Role
from ..threads import one_thread
from .nights import WEEK, is_members_night
from .resting import SLOWDOWN

WARM_UP_DAYS = 112
SLOW_WARM_UP_DAYS = 28
PRETRAINED_WARM_UP_DAYS = 7
RECORD_DAYS = 182
# The quickest of those that learn from the shared samples, which it leaves in the history's memo.
BUILDS_SAMPLES = "linear"


def visible(history: History, early: bool) -> History:
    return history if early else history.without(Role.EARLY_PRICE)


class Member:
    def __init__(
        self, name: str, target: str, early: bool = False, lead: int = 1, light: bool = False
    ) -> None:
        self.name, self.target, self.early, self.lead = name, target, early, lead
        self.light = light  # it only serves another target's forecast
        self.slow = spec_of(name, target).slow and lead == 1
        self.day: date | None = None  # the delivery day last trained for
        self.lacking: str | None = None  # why it cannot be fitted yet
        self.failure: str | None = None  # why its last training crashed
        self.record: dict[date, Prediction] = {}  # all out of sample
        self.refit = False  # whether the next training must start from nothing
        self.resting = False  # whether it has long earned no weight
        self._model: Model | None = None
        self._fitted = self._refreshed = date.min
        self._inputs: Inputs | None = None

    def __str__(self) -> str:
        return (
            f"{self.target} {self.name}"
            + " on the early price" * self.early
            + " for the price" * self.light
        )

    @property
    def ready(self) -> bool:
        return self._model is not None

    def train(self, history: History, day: date) -> "Member":
        """Forecast the days it has not seen, then train for `day`.

        It returns itself, so that the work can be done in another process.
        """
        oldest = day - timedelta(days=RECORD_DAYS)
        self.record = {
            past: predicted for past, predicted in self.record.items() if oldest <= past < day
        }
        known = visible(history, self.early).as_of(history.train_at(day))
        model = self._model or build_for(known.market, self.name, self.target, self.lead)
        with one_thread():
            with part(0.1 if self.ready else 0.9 if self.slow else 0.6):
                self._replay(model, known, day)
            self._update(model, known, day, replaying=False)
        self.day = day
        return self

    def predict(self, history: History, day: date) -> Prediction:
        if self._model is None:
            raise NotEnoughHistory(self.lacking or Phrase("it has not been trained yet"))
        known = visible(history, self.early).as_of(history.issue_at(day))
        predicted = self._model.predict(known, day)
        if predicted.point.shape not in ((24,), (history.market.slots,)):
            raise PricecastError(
                Phrase("it gave {count} values for a day", count=predicted.point.size)
            )
        if not all(
            np.isfinite(values).all()
            for values in (predicted.point, predicted.quantiles)
            if values is not None
        ):
            raise PricecastError(Phrase("it gave numbers that are not finite"))
        return predicted

    def without_model(self) -> "Member":
        """All that a blend reads of it, for one in another process."""
        light = copy(self)
        light.record = dict(self.record)
        light._model = self._model and cast(Model, "elsewhere")
        return light

    def remember(self, day: date, predicted: Prediction) -> None:
        # Single precision halves the saved state.
        quantiles = None if predicted.quantiles is None else predicted.quantiles.astype(np.float32)
        self.record[day] = Prediction(predicted.point, cast("Floats | None", quantiles))

    def hourly_record(self, days: list[date]) -> Floats:
        """(days, 24), NaN where it predicted no forecast."""
        blank = np.full(24, np.nan)
        points = (self.record[day].point if day in self.record else blank for day in days)
        return np.array([each if len(each) == 24 else hourly_means(each) for each in points])

    def _replay(self, model: Model, known: History, day: date) -> None:
        warm_up = timedelta(days=SLOW_WARM_UP_DAYS if self.slow else WARM_UP_DAYS)
        between = timedelta(days=self.lead - 1)  # days whose outcome is still to come
        first = max(day - warm_up - between, known.first_day + timedelta(days=2) + between)
        first = max(first, self.day or date.min)
        if spec_of(self.name, self.target).pretrained:
            # Also the days that it sat out while its weights were missing.
            warm_up = timedelta(days=PRETRAINED_WARM_UP_DAYS)
            first = max(day - warm_up, known.first_day + timedelta(days=2))
        days = days_between(first, day - timedelta(days=1))
        efforts = [1.0] * len(days)
        if days and not self.ready:  # the first day has the fit
            efforts[0] = len(days) * (6 if self.slow else 1)
        for count, past in enumerate(steps(days, efforts)):
            # A model that lacks history tries again every other day.
            due = (past - self._refreshed).days >= WEEK if self.ready else count % 2 == 0
            if due and past != self.day:
                self._update(model, known.as_of(known.train_at(past)), past, replaying=True)
                if self.name == BUILDS_SAMPLES and self.ready and self._inputs:
                    build_ahead(known, self._inputs, past, days[count : count + WEEK][-1])
            if self.ready and past not in self.record:
                try:
                    self.remember(past, self.predict(known, past))
                except NotEnoughHistory:
                    continue

    def _update(self, model: Model, known: History, day: date, *, replaying: bool) -> None:
        try:
            if self.ready and not self._due_for_fit(model, known, day, replaying):
                if not (replaying or self._due_for_refresh(day)):
                    return
                model.refresh(known, day)
            else:
                self._model = None  # a fit that fails leaves nothing worth keeping
                model.fit(known, day)
                self._model, self._fitted, self.refit = model, day, False
                self._inputs = choose_inputs(known, self.target, day)
        except NotEnoughHistory as error:
            self.lacking = str(error)
        else:
            self._refreshed, self.lacking = day, None

    def _due_for_fit(self, model: Model, known: History, day: date, replaying: bool) -> bool:
        age = (day - self._fitted).days
        learned_from = (self._fitted - known.first_day).days - (self.lead - 1)
        if replaying:
            return not self.slow and age >= max(14, learned_from)
        lasts = min(model.retrain_days, max(WEEK, learned_from // 3))
        lasts *= SLOWDOWN if self.resting else 1
        if lasts > WEEK or self.lead > 1:
            # A slow member leaves its warm-up with an old fit, and must still wait for its night.
            lasts += -3 if self._is_its_night(day) else WEEK if self.slow else 4
        return self.refit or age >= lasts or choose_inputs(known, self.target, day) != self._inputs

    def _due_for_refresh(self, day: date) -> bool:
        """Far ahead, unweighted or at one remove, a day more to learn from changes little."""
        weekly = self.lead > 1 or self.resting or self.light
        age = (day - self._refreshed).days
        return not weekly or age > WEEK or (age > 1 and self._is_its_night(day))

    def _is_its_night(self, day: date) -> bool:
        return is_members_night(self.name, self.target, self.lead, day)
