"""One target's members, weighed into a single calibrated forecast."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from datetime import date, timedelta
from functools import partial
from typing import Protocol, TypeVar

import numpy as np

from .arrays import Q05, Q50, Q95, Floats, hourly_means, known_mean
from .calibration import Calibrator, Situation, reach_of
from .density import DEFAULT_BANDWIDTH, choose_bandwidth
from .errors import NotEnoughHistory
from .history import History
from .inputs import carried_forward, choose_inputs
from .market import days_between
from .member import RECORD_DAYS, Member
from .models.protocol import Prediction
from .quarters import within_hours
from .results import Forecast
from .samples import sample_of
from .weights import member_weights

T = TypeVar("T")
LEDGER_DAYS = 546
SHORT_HISTORY_DAYS = 28
DEGRADED_WIDENING = 1.3


class Guard(Protocol):
    """Runs one member's work, perhaps in a child process. What it raises drops the member."""

    def __call__(self, work: Callable[[], T], label: str) -> T: ...


def direct(work: Callable[[], T], label: str) -> T:
    return work()


@dataclass(frozen=True)
class _Mix:
    situation: Situation
    weights: dict[str, float]
    members: dict[str, Floats]  # each (slots,)
    own_offsets: Floats | None  # (slots, 99)


class Blend:
    def __init__(self, target: str, model: str, names: tuple[str, ...]) -> None:
        self.target, self.model = target, model
        self.members = {name: Member(name, target) for name in names}
        self.bandwidth = DEFAULT_BANDWIDTH
        self._failed: dict[str, str] = {}
        self._ledger: dict[date, Situation] = {}
        self._unscored: dict[date, Floats] = {}  # the quantiles issued for recent days
        self._scored: list[tuple[Floats, Floats]] = []  # with their actuals, for the bandwidth
        self._calibrator = Calibrator()

    @property
    def awaited(self) -> list[Member]:
        """The members that a forecast waits for: the quick ones, or all if none is quick."""
        members = list(self.members.values())
        return [member for member in members if not member.slow] or members

    def train_member(self, member: Member, known: History, day: date, guard: Guard) -> None:
        self._failed.pop(member.name, None)
        try:
            trained = guard(partial(member.train, known, day), self._label(member, "training"))
        except Exception as error:
            self._failed[member.name] = f"its training failed: {_describe(error)}"
        else:
            self.members[member.name] = trained

    def calibrate(self, known: History, day: date) -> None:
        """Take in the days since the last call. `known` is as of `day`'s training time."""
        oldest = day - timedelta(days=LEDGER_DAYS)
        self._ledger = {past: each for past, each in self._ledger.items() if oldest <= past < day}
        recorded = {past for member in self.members.values() for past in member.record}
        newest = max(self._ledger, default=oldest)
        for past in sorted(past for past in recorded if newest < past < day):
            made = {n: m.record[past] for n, m in self.members.items() if past in m.record}
            self._ledger[past] = self._mix(known, past, made).situation
        if self._ledger:
            days = sorted(self._ledger)
            actual = known.actual_days(self.target, days[0], days[-1])
            actual = actual[[(past - days[0]).days for past in days]]
            self._calibrator.learn([self._ledger[past] for past in days], actual, day)
        self._score(known, day)

    def forecast(self, known: History, day: date, guard: Guard, load: Forecast | None) -> Forecast:
        """`known` is as of the issue time. The spread of `load`, if any, widens a price's."""
        made, left_out, failed = self._predict(known, day, guard)
        if not made:
            reasons = "; ".join(f"{name}: {reason}" for name, reason in left_out.items())
            raise NotEnoughHistory(f"No model could forecast the {self.target} ({reasons}).")
        mix = self._mix(known, day, made)
        self._ledger[day] = mix.situation

        used = {name for each in made.values() for name in each.details.get("inputs", ())}
        missing = tuple(n for n in known.missing_inputs(day) if n in used or n == self.target)
        degraded = [f"{name} has not arrived" for name in missing]
        degraded += [f"{name} was left out, as {left_out[name]}" for name in failed]
        year = known.actual_days(self.target, day - timedelta(days=365), day - timedelta(days=1))
        days = int(np.isfinite(year).any(1).sum())
        if days < SHORT_HISTORY_DAYS:
            degraded.append(f"only {days} days of {self.target} history")

        times = known.market.intervals(day)
        slots = known.market.slots_of(times)
        offsets = self._calibrator.offsets(mix.situation, mix.own_offsets)[slots]
        if load is not None:
            offsets = _with_load_risk(offsets, known, day, load)
        if any(name == self.target or name.endswith("_forecast") for name in missing):
            offsets = offsets * DEGRADED_WIDENING
        bounds = known.market.bounds(self.target)
        point = mix.situation.point[slots]
        quantiles = np.sort(point[:, None] + offsets, axis=1).clip(*bounds)
        self._unscored[day] = quantiles
        return Forecast(
            target=self.target,
            model=self.model,
            times=times,
            point=point.clip(*bounds),
            quantiles=quantiles,
            members={name: values[slots].clip(*bounds) for name, values in mix.members.items()},
            weights=mix.weights,
            details={name: each.details for name, each in made.items()},
            left_out=left_out,
            missing_inputs=missing,
            degraded=tuple(degraded),
        )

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

    def _predict(
        self, known: History, day: date, guard: Guard
    ) -> tuple[dict[str, Prediction], dict[str, str], list[str]]:
        made, left_out = {}, dict(self._failed)
        failed = list(self._failed)
        for name, member in self.members.items():
            if name in failed:
                continue
            if not member.ready:
                left_out[name] = member.lacking or "its first training is still to come"
                continue
            try:
                made[name] = guard(
                    partial(member.predict, known, day), self._label(member, "forecast")
                )
            except Exception as error:
                left_out[name] = _describe(error)
                if not isinstance(error, NotEnoughHistory):
                    failed.append(name)
                    member.refit = True
            else:
                member.remember(day, made[name])
        return made, left_out, failed

    def _mix(self, known: History, day: date, made: Mapping[str, Prediction]) -> _Mix:
        known = known.as_of(known.market.issue_at(day))
        past = days_between(day - timedelta(days=RECORD_DAYS), day - timedelta(days=1))
        actual = known.actual_days(self.target, past[0], past[-1])
        records = np.full((len(made), len(past), 24), np.nan)
        for row, name in enumerate(made):
            for each, recorded in self.members[name].record.items():
                if past[0] <= each < day:
                    point = recorded.point
                    records[row, (each - day).days] = (
                        point if len(point) == 24 else hourly_means(point)
                    )
        bounds = known.market.bounds(self.target)
        errors = records.clip(*bounds) - hourly_means(actual)
        weights = member_weights(errors, np.arange(len(past), 0, -1.0))

        per_hour = known.slots // 24
        hourly = np.array([hourly_means(each.point) for each in made.values()])
        members = np.repeat(hourly, per_hour, axis=1)
        if per_hour > 1 and self.model == "blend":
            members += within_hours(known, self.target, day, weights @ hourly)
        elif per_hour > 1:
            (only,) = made.values()
            fine = len(only.point) > 24
            members = (
                only.point[None]
                if fine
                else members + within_hours(known, self.target, day, hourly[0])
            )
        point = weights @ members

        shapes = [
            (weight, _own_offsets(each.quantiles, known.slots))
            for weight, each in zip(weights, made.values(), strict=True)
            if each.quantiles is not None and weight > 0
        ]
        own = np.average([s for _, s in shapes], 0, [w for w, _ in shapes]) if shapes else None
        own_errors = (
            np.array(
                [self._ledger[d].point if d in self._ledger else point * np.nan for d in past[-28:]]
            ).clip(*bounds)
            - actual[-28:]
        )
        disagreement = weights @ np.abs(members - point)
        situation = _situation(known, self.target, day, point, disagreement, own, own_errors)
        return _Mix(
            situation,
            dict(zip(made, weights.tolist(), strict=True)),
            dict(zip(made, members, strict=True)),
            own,
        )

    def _score(self, known: History, day: date) -> None:
        for past in sorted(self._unscored):
            actual = known.actuals(self.target, known.market.intervals(past))
            if past < day and (not np.isnan(actual).any() or (day - past).days > 3):
                quantiles = self._unscored.pop(past)
                bounds = known.market.bounds(self.target)
                self._calibrator.track(quantiles[:, [Q05, Q95]], actual, bounds)
                if self.target == "load":
                    each = slice(None, None, len(actual) // 23)
                    self._scored = [*self._scored[-27:], (quantiles[each], actual[each])]
                    self.bandwidth = choose_bandwidth(
                        *map(np.concatenate, zip(*self._scored, strict=True))
                    )

    def _label(self, member: Member, work: str) -> str:
        return f"{self.target} {member.name} {work}"


def _describe(error: Exception) -> str:
    return str(error) or type(error).__name__


def _own_offsets(quantiles: Floats, slots: int) -> Floats:
    # Rounded as the record keeps them, so that a day looks the same when it is made up later.
    quantiles = np.sort(quantiles.astype(np.float32).astype(float), axis=1)
    return np.repeat(quantiles - quantiles[:, Q50, None], slots // len(quantiles), axis=0)


def _situation(
    known: History,
    target: str,
    day: date,
    point: Floats,
    disagreement: Floats,
    own: Floats | None,
    errors: Floats,
) -> Situation:
    """`errors` are the blend's own over the last 28 days, (28, slots)."""
    past = carried_forward(known.window(target, day, 28)[None])[0]
    sizes = np.abs(errors)
    days = np.isfinite(sizes).any(1).sum()
    # Until errors have been seen, the change from day to day stands in for them.
    guess = 0.8 * np.abs(np.diff(past[-10:], axis=0)).mean() + 0.002 * np.abs(past).mean() + 1e-6
    month = (days * np.nan_to_num(known_mean(sizes, (0, 1))) + guess) / (days + 1)

    def mean_size(part: Floats, axis: int | tuple[int, ...]) -> Floats:
        return np.nan_to_num(known_mean(part, axis), nan=month) + 0 * point

    week, by_slot = mean_size(sizes[-7:], (0, 1)), mean_size(sizes, 0)
    reach = None if own is None else reach_of(own)
    unit = (month + week + by_slot) / 3
    width = unit if reach is None else reach.mean(1) / 2
    unit = np.sqrt(unit * (width + 0.1 * unit))
    spread = past.std() + month
    context = [
        np.arange(len(point)) / len(point),
        day.weekday() + 0 * point,
        (point - np.median(past)) / spread,
        (point - point.mean()) / spread,
        (point - past[-1]) / unit,
        (point.mean() - past[-7:].mean()) / spread + 0 * point,
        np.arcsinh(point / unit),
        (point - past.min()) / unit,
        (past.max() - point) / unit,
        disagreement / unit,
        disagreement.mean() / unit,
        width / unit,
        week / unit,
        by_slot / unit,
        mean_size(sizes[-2:], (0, 1)) / unit,
        0 * point if reach is None else np.log(reach[:, 1] / reach[:, 0]),
    ]
    return Situation(point, unit, np.column_stack(context).astype(np.float32), reach)


def _with_load_risk(offsets: Floats, known: History, day: date, load: Forecast) -> Floats:
    """Add, as independent, the price swing that the load's 90% interval makes on the supply curve."""
    try:
        slope = sample_of(known, choose_inputs(known, "price", day), day).per_megawatt[0]
    except NotEnoughHistory:
        return offsets
    hours = load.times.tz_convert(known.market.timezone).hour
    swing = slope[hours, None] * (load.quantiles - load.quantiles[:, Q50, None])
    return np.asarray(np.sign(offsets) * np.hypot(offsets, 0.5 * swing))
