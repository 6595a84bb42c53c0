"""One target's members, weighed into a single calibrated forecast."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import date, timedelta
from functools import partial

import numpy as np

from ..arrays import Q05, Q50, Q95, Floats, hourly_means
from ..data.history import History
from ..data.review import Shortfall
from ..errors import NotEnoughHistory
from ..market import Market
from ..models import MODELS, members_at
from ..models.protocol import Prediction
from ..phrases import Phrase, clauses
from ..results import Forecast
from . import tails
from .calibration import Calibrator
from .degradation import degradation_of, history_days, require_recent_target
from .density import Bandwidth
from .error_features import ERROR_DAYS, ErrorFeatures, error_features
from .intrahour import within_hours
from .member import RECORD_DAYS, Member, visible
from .nights import is_leads_night
from .resting import Idleness
from .training import Guard
from .weights import member_weights, with_head_start
from .widening import with_lacking_inputs, with_load_risk

LEDGER_DAYS = 546
_PLAIN = Market(timezone="UTC")  # has the default members


@dataclass(frozen=True)
class _Mix:
    features: ErrorFeatures
    weights: dict[str, float]
    members: dict[str, Floats]  # each (slots,)
    own_offsets: Floats | None  # (slots, 99)


@dataclass
class _Entry:
    """One day's out-of-sample forecast."""

    features: ErrorFeatures
    issued: Floats | None = None  # its quantiles, until they have been checked against actuals
    shaped: tails.Shaped | None = None  # of a price, for as long


class Blend:
    """Only an `early` blend sees early prices, so the other is there when they do not come.

    It learns from its forecasts at `lead`. Those for a nearer day leave no trace.
    """

    def __init__(
        self,
        target: str,
        model: str,
        names: Sequence[str],
        early: bool = False,
        lead: int = 1,
        light: bool = False,
    ) -> None:
        self.target, self.model, self.early, self.lead = target, model, early, lead
        self.light = light  # it only serves the price's forecast
        self.members = {name: Member(name, target, early, lead, light) for name in names}
        self.bandwidth = Bandwidth()
        self._ledger: dict[date, _Entry] = {}
        self._calibrator = Calibrator(weekly=light or lead > 1)
        self._tails = tails.Tails()
        self._idleness = Idleness()

    @property
    def awaited(self) -> list[Member]:
        """The members that a forecast waits for: the quick ones, or all if none is quick."""
        members = list(self.members.values())
        return [member for member in members if not member.slow] or members

    def take_trained(self, member: Member, outcome: Member | Exception) -> None:
        if isinstance(outcome, Exception):
            member.failure = Phrase("its training failed: {why}", why=_describe(outcome))
            member.refit = True
        else:
            outcome.failure = None
            self.members[member.name] = outcome

    def calibrate(self, known: History, day: date) -> None:
        """Take in the days since the last call. `known` is as of `day`'s training time."""
        known = visible(known, self.early)
        oldest = day - timedelta(days=LEDGER_DAYS)
        self._ledger = {past: each for past, each in self._ledger.items() if oldest <= past < day}
        recorded = {past for member in self.members.values() for past in member.record}
        newest = max(self._ledger, default=oldest)
        for past in sorted(past for past in recorded if newest < past < day):
            predicted = {n: m.record[past] for n, m in self.members.items() if past in m.record}
            self._ledger[past] = _Entry(self._mix(known, past, predicted).features)
        if self._ledger and self._calibrator.is_due(day, is_leads_night(self.lead, day)):
            days = sorted(self._ledger)
            actual = known.actual_days(self.target, days[0], days[-1])
            actual = actual[[(past - days[0]).days for past in days]]
            features = [self._ledger[past].features for past in days]
            self._calibrator.learn(features, actual, day, known.market.bounds(self.target))
        self._check_issued(known, day)

    def forecast(
        self,
        known: History,
        day: date,
        guard: Guard,
        load: Forecast | None,
        shortfalls: Sequence[Shortfall] = (),
    ) -> Forecast:
        """`known` is as of the issue time. The spread of `load`, if any, widens a price's."""
        known = visible(known, self.early)
        require_recent_target(self.target, shortfalls)
        predicted, left_out, failures = self._predict(known, day, guard)
        mix = self._mix(known, day, predicted)
        used = {name for each in predicted.values() for name in each.details.get("inputs", ())}
        degradation = degradation_of(known, self.target, day, shortfalls, used, failures)

        times = known.market.intervals(day)
        slots = known.market.slots_of(times)
        offsets = self._offsets(mix, predicted)[slots]
        if load is not None:
            offsets = with_load_risk(offsets, known, day, load)
        if degradation.widening:
            offsets = with_lacking_inputs(offsets, known, self.target, degradation.widening)
        bounds = known.market.bounds(self.target)
        point = mix.features.point[slots]
        quantiles, shaped = np.sort(point[:, None] + offsets, axis=1), None
        if self.target == "price" and not degradation.widening:
            recent = known.window(self.target, day, tails.RECENT_DAYS)
            shaped = self._tails.shaped(point, quantiles, recent, bounds[0])
            point, quantiles = shaped.point, shaped.quantiles
        quantiles = quantiles.clip(*bounds)
        if not np.isfinite(quantiles).all():
            raise NotEnoughHistory(
                Phrase(
                    "The models' {series} forecast is not finite. Check the data.",
                    series=self.target,
                )
            )
        if known.lead == self.lead:
            # A range that was widened for a fault says nothing about the usual one.
            issued = None if degradation.widening else quantiles
            self._ledger[day] = _Entry(mix.features, issued, shaped)
            self._rest_idle_members(day, mix.weights)
        for each in predicted.values():
            self.bandwidth.value = each.bandwidth or self.bandwidth.value
        return Forecast(
            target=self.target,
            model=self.model,
            times=times,
            point=point.clip(*bounds),
            quantiles=quantiles,
            members={name: values[slots].clip(*bounds) for name, values in mix.members.items()},
            weights=mix.weights,
            details={name: each.details for name, each in predicted.items()},
            left_out=left_out,
            missing_inputs=degradation.missing_inputs,
            degraded=degradation.reasons,
            correlation=self._calibrator.correlation(known.slots)[np.ix_(slots, slots)],
            insights={name: each.insight for name, each in predicted.items() if each.insight},
            resting=tuple(name for name, member in self.members.items() if member.resting),
        )

    def consult(
        self, known: History, day: date, guard: Guard, shortfalls: Sequence[Shortfall]
    ) -> None:
        """Only the members' part of `forecast`."""
        with suppress(NotEnoughHistory):
            require_recent_target(self.target, shortfalls)
            self._predict(visible(known, self.early), day, guard)

    def points(self, days: Sequence[date], slots: int) -> Floats:
        """(days, slots): its own out-of-sample forecasts, NaN where it made none."""
        blank = np.full(slots, np.nan)
        ledger = self._ledger
        return np.array([ledger[day].features.point if day in ledger else blank for day in days])

    def recent_errors(self, known: History, day: date) -> Floats:
        """(ERROR_DAYS, slots): its own on the days before `day`, NaN where unknown."""
        past = known.past_days(day, ERROR_DAYS)
        points = self.points(past, known.slots).clip(*known.market.bounds(self.target))
        return np.asarray(points - self._actuals(known, past))

    def what_if(self, supposed: History, day: date, issued: Forecast) -> Floats:
        """The quick members' blended point forecast from other inputs, for each interval."""
        members = [member for member in self.awaited if issued.weights.get(member.name)]
        hourly = np.average(
            [hourly_means(member.predict(supposed, day).point) for member in members],
            weights=[issued.weights[member.name] for member in members],
            axis=0,
        )
        hours = issued.times.tz_convert(supposed.market.timezone).hour
        return np.asarray(hourly[hours].clip(*supposed.market.bounds(self.target)))

    def _offsets(self, mix: _Mix, predicted: Mapping[str, Prediction]) -> Floats:
        alone = len(self.members) == 1 and all(each.calibrated for each in predicted.values())
        if alone and mix.own_offsets is not None:
            return mix.own_offsets
        return self._calibrator.offsets(mix.features, mix.own_offsets)

    def _is_added(self, name: str) -> bool:
        """Whether it has to earn its weight, and rests if it does not."""
        return name not in members_at(_PLAIN, self.target, self.lead) and MODELS[name].learns

    def _rest_idle_members(self, day: date, weights: Mapping[str, float]) -> None:
        added = {name: weight for name, weight in weights.items() if self._is_added(name)}
        resting = self._idleness.resting(day, added)
        for name, member in self.members.items():
            member.resting = name in resting

    def _predict(
        self, known: History, day: date, guard: Guard
    ) -> tuple[dict[str, Prediction], dict[str, str], dict[str, str]]:
        """The predictions, why any member is left out, and which of those broke down."""
        left_out = {name: each.failure for name, each in self.members.items() if each.failure}
        predicted, failed = {}, list(left_out)
        for name, member in self.members.items():
            if name in failed:
                continue
            if not member.ready:
                left_out[name] = member.lacking or Phrase("its first training is still to come")
                continue
            try:
                predicted[name] = guard(partial(member.predict, known, day), f"{member} forecast")
            except Exception as error:
                left_out[name] = _describe(error)
                if not isinstance(error, NotEnoughHistory):
                    failed.append(name)
                    member.refit = True
            else:
                if known.lead == self.lead:
                    member.remember(day, predicted[name])
        if not predicted:
            reasons = clauses(
                Phrase("{label}: {text}", label=name, text=why) for name, why in left_out.items()
            )
            raise NotEnoughHistory(
                Phrase(
                    "No model could forecast the {series} ({reasons}).",
                    series=self.target,
                    reasons=reasons,
                )
            )
        return predicted, left_out, {name: left_out[name] for name in failed}

    def _mix(self, known: History, day: date, predicted: Mapping[str, Prediction]) -> _Mix:
        known = known.as_of(known.issue_at(day))
        past = known.past_days(day, RECORD_DAYS)
        actual = self._actuals(known, past)
        bounds = known.market.bounds(self.target)
        recorded = np.array([self.members[name].hourly_record(past) for name in predicted])
        errors = recorded.clip(*bounds) - hourly_means(actual)
        ready_made = np.array([not MODELS[name].learns for name in predicted])
        added = np.array([self._is_added(name) for name in predicted])
        weights = member_weights(errors, np.arange(len(past), 0, -1.0), added)
        if ready_made.any():
            weights = with_head_start(weights, ready_made, history_days(known, self.target, day))
        if self.lead > 1:
            granted = np.array([MODELS[name].share for name in predicted])
            weights = (1 - granted.sum()) * weights + granted
        members = self._on_slots(known, day, [each.point for each in predicted.values()], weights)
        point = weights @ members

        own = None
        shares = weights * [each.quantiles is not None for each in predicted.values()]
        if shares.any():
            parts = [
                share * _own_offsets(each.quantiles, known.slots)
                for share, each in zip(shares, predicted.values(), strict=True)
                if each.quantiles is not None
            ]
            own = np.sum(parts, axis=0) / shares.sum()
        own_errors = self.recent_errors(known, day)
        disagreement = weights @ np.abs(members - point)
        return _Mix(
            error_features(known, self.target, day, point, disagreement, own, own_errors),
            dict(zip(predicted, weights.tolist(), strict=True)),
            dict(zip(predicted, members, strict=True)),
            own,
        )

    def _actuals(self, known: History, days: list[date]) -> Floats:
        """None from before a change of level, as those are in another unit."""
        actual = known.actual_days(self.target, days[0], days[-1])
        return np.where(np.isnan(known.days(self.target, days[0], days[-1])), np.nan, actual)

    def _on_slots(self, known: History, day: date, points: list[Floats], weights: Floats) -> Floats:
        """(members, slots). Beside an hourly member, all share one shape within the hour."""
        if all(len(point) == known.slots for point in points):
            return np.array(points)
        hourly = np.array([hourly_means(point) for point in points])
        shape = within_hours(known, self.target, day, weights @ hourly)
        return np.repeat(hourly, known.slots // 24, axis=1) + shape

    def _check_issued(self, known: History, day: date) -> None:
        """Once a day's actuals are all in, or three days late, learn how its quantiles fared."""
        for past, entry in sorted(self._ledger.items()):
            if entry.issued is None:
                continue
            actual = known.actuals(self.target, known.market.intervals(past))
            if np.isnan(actual).any() and (known.issue_day(day) - past).days < 3:
                continue
            bounds = known.market.bounds(self.target)
            self._calibrator.track(entry.issued[:, [Q05, Q95]], actual, bounds)
            if self.target == "load" and not self.light:
                self.bandwidth.learn(entry.issued, actual)
            elif entry.shaped is not None:
                self._tails.track(entry.shaped, actual, bounds[1])
            entry.issued = entry.shaped = None


def _describe(error: Exception) -> str:
    return str(error) or type(error).__name__


def _own_offsets(quantiles: Floats, slots: int) -> Floats:
    # Rounded as the record keeps them, so that a day looks the same when it is replayed later.
    quantiles = np.sort(quantiles.astype(np.float32).astype(float), axis=1)
    return np.repeat(quantiles - quantiles[:, Q50, None], slots // len(quantiles), axis=0)
