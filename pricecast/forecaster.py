"""The daily step, which the service and the backtest share."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import replace
from datetime import date
from functools import partial

import numpy as np

from .arrays import Floats
from .data.grid import TARGETS
from .data.history import History
from .data.review import Shortfall, review
from .ensemble.blend import Blend
from .ensemble.density import kernel_density
from .ensemble.member import Member
from .ensemble.training import Guard, direct, trainings
from .errors import NotEnoughHistory, PricecastError
from .features.drivers import choose_inputs
from .features.early_price import early_windows
from .features.lags import lag
from .features.own_load import with_own_load
from .market import Market
from .models import MODELS, members_at, reaches
from .phrases import Phrase
from .progress import part, steps
from .results import DayForecast, Forecast
from .roles import Role
from .threads import one_thread
from .warnings.day_ranges import DayRanges
from .warnings.paths import Paths
from .warnings.reasons import explain
from .warnings.rules import risk_of, warnings_of

# Raise this when a pickled Forecaster of the last release would no longer work.
STATE_VERSION = 7
DEAR_MEMBERS = ("trees", "network")  # default ones, which never rest and so need no word back


class Forecaster:
    """A market's models at one lead. `model` names one to use alone in place of the blend."""

    day: date | None  # the delivery day last trained for
    _blends: dict[str, Blend]
    _early: Blend  # of the price, in a market with an early price
    _own_load: Blend | None  # the load forecast that the price takes in

    def __init__(
        self, market: Market, targets: Sequence[str] = TARGETS, model: str = "blend", lead: int = 1
    ) -> None:
        if unknown := set(targets) - set(TARGETS):
            raise PricecastError(f"Unknown target {min(unknown)!r}. Choose price or load.")
        for target in targets if model != "blend" else ():
            if not reaches(model, target, lead):
                choices = ", ".join(members_at(Market(timezone="UTC"), target, lead))
                raise PricecastError(
                    f"{model} does not forecast the {target} at lead {lead}. Choose from {choices}."
                )
        self.market, self.targets, self.model, self.lead = market, tuple(targets), model, lead
        self._start_cold()

    def train(
        self,
        history: History,
        day: date,
        guard: Guard = direct,
        retrain: bool = False,
    ) -> None:
        """Bring the quick members up to `day`. A first call replays recent history to warm up."""
        known = history.at_lead(self.lead)
        known = known.as_of(known.train_at(day))
        with part(0.9):
            trained = self._train_members(known, day, guard, retrain)
        with one_thread(), part(1.0, "calibration"):
            for blend in steps(trained):
                blend.calibrate(known, day)
        self._day_ranges.track(known, day)

    def slow_members(self, day: date) -> list[Member]:
        """Those due for `member.train(history, day)`, whose result goes to `adopt`."""
        return [
            member
            for blend in self._blends.values()
            if any(member.ready for member in blend.awaited)
            for member in blend.members.values()
            if member not in blend.awaited and (member.day or date.min) < day
        ]

    @contextmanager
    def without_slow_members(self) -> Iterator[None]:
        """For a forecast that leaves them out. They catch up at their next training."""
        everyone = {blend: blend.members for blend in self._blends.values()}
        for blend in everyone:
            blend.members = {member.name: member for member in blend.awaited}
        try:
            yield
        finally:
            for blend, members in everyone.items():
                blend.members = members

    def adopt(self, trained: Member) -> None:
        members = self._blends[trained.target].members
        # It may have forecast further days, with its old weights, while its copy was training.
        trained.record = {**trained.record, **members[trained.name].record}
        trained.resting = members[trained.name].resting
        members[trained.name] = trained

    def forecast(
        self,
        history: History,
        day: date,
        guard: Guard = direct,
        reasons: bool = True,
        lead: int | None = None,
    ) -> DayForecast:
        """All that is issued for `day`, from what was known at its issue time.

        With `lead` it is a nearer day than the one trained for, from the same morning.
        """
        known = history.at_lead(lead or self.lead)
        known = known.as_of(known.issue_at(day))
        made: dict[str, Forecast] = {}
        failures = {}
        shortfalls = review(known, day)
        with one_thread():
            own_load = None
            for target in sorted(self.targets):  # load first, since the price may take it in
                if target in known.targets:
                    if target == "price":
                        known, own_load = self._with_own_load(known, day, guard, shortfalls, made)
                    try:
                        made[target] = self._blends[target].forecast(
                            known, day, guard, own_load, shortfalls
                        )
                    except NotEnoughHistory as error:
                        failures[target] = error.args[0]
            if not made and not failures:
                failures = {
                    name: Phrase("No {series} is known before {day}.", series=name, day=day)
                    for name in self.targets
                }
            price, load = made.get("price"), made.get("load")
            if price and _has_early_price(known, day):
                price = self._from_early_price(known, day, guard, price, shortfalls)
            result = DayForecast(day, price, load, failures=failures, lead=known.lead)
            if load is not None:
                density = kernel_density(load.quantiles, self._blends["load"].bandwidth.value)
                result = replace(result, load_density=density)
            if price is None:
                return result
            risk = risk_of(price, known, day)
            warnings = warnings_of(price, risk, self.market)
            if warnings and reasons:
                what_if = partial(self._blends["price"].what_if, day=day, issued=made["price"])
                warnings = explain(warnings, known, day, price, load, what_if, guard)
            whole_day = Paths(price, self.market).whole_day(risk, self._day_ranges.tails)
            if known.lead == self.lead and not price.missing_inputs:
                self._day_ranges.remember(day, whole_day)
            return replace(result, risk=risk, warnings=warnings, whole_day=whole_day)

    def past_loads(self, days: Sequence[date]) -> Floats:
        """(days, slots): what it forecast for them at its own lead, NaN where it did not."""
        return self._blends["load"].points(days, self.market.slots)

    def step(
        self,
        history: History,
        day: date,
        reasons: bool = True,
        train_slow: bool = False,
        guard: Guard = direct,
    ) -> DayForecast:
        """Train, then forecast. As in the service, slow members sit out a cold start by default."""
        cold = self.day is None or day < self.day
        self.train(history, day, guard)
        if train_slow or not cold:
            for member, outcome in trainings(self.slow_members(day), history, day, guard):
                self._blends[member.target].take_trained(member, outcome)
        return self.forecast(history, day, guard, reasons)

    def dear_members(self) -> list[Member]:
        """Those of the first target that are worth a process of their own in a backtest."""
        members = self._blends[self.targets[0]].members
        return [members[name] for name in DEAR_MEMBERS if name in members and len(members) > 1]

    def keep_only(self, member: Member) -> None:
        """For `consult`, on a copy of the forecaster."""
        self._blends[member.target].members = {member.name: member}
        self._early.members = {}

    def consult(self, history: History, day: date, guard: Guard) -> None:
        """Only the members' part of `step`, for the first target."""
        known = history.at_lead(self.lead)
        self._train_members(known.as_of(known.train_at(day)), day, guard)
        known = known.as_of(known.issue_at(day))
        shortfalls = review(known, day)
        with one_thread():
            known, _ = self._with_own_load(known, day, guard, shortfalls, {})
            self._blends[self.targets[0]].consult(known, day, guard, shortfalls)

    def _train_members(
        self,
        known: History,
        day: date,
        guard: Guard,
        retrain: bool = False,
    ) -> list[Blend]:
        """Returns the blends that had any to train."""
        if self.day is not None and day < self.day:
            self._start_cold()
        blends = [self._blends[target] for target in self.targets if target in known.targets]
        if "price" in self.targets and "price" in known.targets:
            blends += [self._early] if _has_early_price(known, day) else []
            blends += [self._own_load] if self._own_load and "load" in known.targets else []
        if retrain:
            for blend in blends:
                for member in blend.members.values():
                    member.refit = True
        due = {m: b for b in blends for m in b.awaited if m.day != day or m.refit}
        for member, outcome in trainings(list(due), known, day, guard):
            due[member].take_trained(member, outcome)
        self.day = day
        return list(dict.fromkeys(due.values()))

    def _with_own_load(
        self,
        known: History,
        day: date,
        guard: Guard,
        shortfalls: list[Shortfall],
        made: Mapping[str, Forecast],
    ) -> tuple[History, Forecast | None]:
        """What the price's members see, and the load forecast that is in it."""
        load = None
        if self._own_load is self._blends.get("load"):
            load = made.get("load")
        elif self._own_load and "load" in known.targets:
            with suppress(NotEnoughHistory):
                load = self._own_load.forecast(known, day, guard, None, shortfalls)
        return (with_own_load(known, day, load) if load else known), load

    def _from_early_price(
        self, known: History, day: date, guard: Guard, plain: Forecast, shortfalls: list[Shortfall]
    ) -> Forecast:
        """`plain` stands where the early price is missing, or has lately done harm."""
        inputs = choose_inputs(known, "price", day)
        if not inputs.early_prices:
            return plain
        if np.isnan(lag(early_windows(known.hourly(), inputs, day, day), 0)).any():
            without = Phrase("the forecast was made without the early price")
            return replace(plain, degraded=(*plain.degraded, without))
        theirs, ours = (
            blend.recent_errors(known, day) for blend in (self._early, self._blends["price"])
        )
        try:
            informed = self._early.forecast(known, day, guard, None, shortfalls)
        except NotEnoughHistory:
            return plain
        return plain if np.nansum(np.abs(theirs) - np.abs(ours)) > 0 else informed

    def _start_cold(self) -> None:
        self.day = None
        self._day_ranges = DayRanges()

        def blend(target: str, early: bool = False) -> Blend:
            blended = self.model == "blend"
            names = members_at(self.market, target, self.lead) if blended else (self.model,)
            readers = [name for name in names if MODELS[name].early_price or not early]
            return Blend(target, self.model, readers, early, self.lead)

        self._blends = {target: blend(target) for target in self.targets}
        priced = "price" in self.targets
        self._early = blend("price", early=True) if priced else Blend("price", self.model, ())
        self._own_load = None
        if priced and self.model == "blend":
            self._own_load = self._blends.get("load") or blend("load")
            if self.lead == 1 and set(self._own_load.members) - {"naive", "linear"}:
                # The whole blend would double the cost of a price backtest, and change it little.
                self._own_load = Blend("load", self.model, ["linear"], light=True)


def _has_early_price(known: History, day: date) -> bool:
    """An auction's is for tomorrow alone, while another forecaster's may reach further."""
    if not any(known.market.role(name) is Role.EARLY_PRICE for name in known.series):
        return False
    return known.lead == 1 or bool(choose_inputs(known, "price", day).early_prices)
