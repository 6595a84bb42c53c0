"""The models' work, with data and saved bytes in and out, so that it can run on any machine."""

from collections.abc import Callable, Hashable, Iterator, Sequence
from contextlib import nullcontext, suppress
from dataclasses import dataclass
from datetime import date
from functools import partial
from typing import TYPE_CHECKING, Any, TypeVar

import structlog

from pricecast.data.day_types import day_types, keeps_lunar_new_year
from pricecast.data.grid import TARGETS
from pricecast.errors import NotEnoughHistory, PricecastError
from pricecast.market import LOAD_LEADS, ONE_DAY, Market
from pricecast.models import MODELS, build_for, fetch_weights
from pricecast.progress import Work, part
from pricecast.results import DayForecast

from ..config.settings import LimitsConfig
from ..runtime.isolation import Guard
from ..sources.merge import MarketData
from .model_state import pack, unpack

if TYPE_CHECKING:
    from pricecast.ensemble.member import Member
    from pricecast.forecaster import Forecaster
    from pricecast.outlook.days import IssuedOutlook, Outlook

T = TypeVar("T")

log = structlog.get_logger()


@dataclass(frozen=True)
class ModelTask:
    data: MarketData
    day: date
    limits: LimitsConfig
    saved: bytes
    ready: tuple[bytes, ...] = ()  # slow members that have been trained since
    slow: bool = True  # whether slow members take part

    def train(self, retrain: bool) -> bytes:
        forecaster = self._loaded()
        self._train(forecaster, retrain)
        return pack(forecaster, self.data)

    def forecast(self) -> tuple[bytes, DayForecast]:
        forecaster = self._loaded()
        trained_earlier = forecaster.day == self.day
        with part(0.0 if trained_earlier else 0.95):
            self._train(forecaster)
        saved, result = self._forecast(forecaster)
        if result.failures and trained_earlier:
            # The history that the night's training lacked may have arrived since.
            self._train(forecaster, retrain=True)
            return self._forecast(forecaster)
        return saved, result

    def replay(self) -> tuple[bytes, DayForecast]:
        """The calls of the backtest's daily step. Only consecutive days carry their models on."""
        forecaster = self._loaded()
        follows = forecaster.day == self.day - ONE_DAY
        if not follows and forecaster.day != self.day:
            forecaster = self._fresh()
        slow = forecaster.slow_members(self.day) if follows and self.slow else []
        # A slow member's first training dwarfs all else.
        joining = not all(member.ready for member in slow)
        with part(0.01 if joining else 0.4 if slow else 0.95):
            self._train(forecaster)
        if follows and self.slow:
            with part(0.99 if joining else 0.6):
                for member in self._train_slow_members(forecaster)[0]:
                    forecaster.adopt(member)
        return self._forecast(forecaster)

    def slow_members(self) -> tuple[list[bytes], list[str]]:
        """Those that were trained, and why any others were not or have no weights."""
        with part(0.0):
            unfetched = self._fetch_weights()
        forecaster = self._loaded()
        if forecaster.day != self.day:
            return [], unfetched
        trained, failures = self._train_slow_members(forecaster)
        return [pack(member, self.data) for member in trained], unfetched + failures

    def _fresh(self) -> "Forecaster":
        from pricecast.forecaster import Forecaster

        return Forecaster(self.data.market)

    def _loaded(self) -> "Forecaster":
        forecaster: Forecaster | None = unpack(self.saved, self.data)
        if forecaster is None:
            return self._fresh()
        for saved in self.ready:
            if member := unpack(saved, self.data):
                forecaster.adopt(member)
        return forecaster

    def _train(self, forecaster: "Forecaster", retrain: bool = False) -> None:
        """Once a day, so that a member that hung in the night does not hold up the morning."""
        if forecaster.day != self.day or retrain:
            _import_models(self.data.market)
            guard = self._guard(self.limits.train_seconds)
            forecaster.train(self.data.history, self.day, guard, retrain)

    def _forecast(self, forecaster: "Forecaster") -> tuple[bytes, DayForecast]:
        guard = self._guard(self.limits.forecast_seconds)
        with part(1.0), nullcontext() if self.slow else forecaster.without_slow_members():
            result = forecaster.forecast(self.data.history, self.day, guard)
        return pack(forecaster, self.data), result

    def _train_slow_members(self, forecaster: "Forecaster") -> tuple[list["Member"], list[str]]:
        from pricecast.ensemble.training import trainings

        trained, failures = [], []
        guard = self._guard(self.limits.slow_train_seconds)
        members = forecaster.slow_members(self.day)
        for member, outcome in trainings(members, self.data.history, self.day, guard):
            if not isinstance(outcome, Exception):
                trained.append(outcome)
            elif not isinstance(outcome, NotEnoughHistory):
                failures.append(f"{member.name} ({member.target}) could not be trained: {outcome}")
        return trained, failures

    def _fetch_weights(self) -> list[str]:
        market, failures = self.data.market, []
        guard = self._guard(self.limits.slow_train_seconds)
        for name in sorted({*market.price_members, *market.load_members}):
            if MODELS[name].pretrained:
                try:
                    guard(partial(fetch_weights, market, [name]), f"The download of {name}")
                except PricecastError as error:
                    failures.append(str(error))
        return failures

    def _guard(self, seconds: float) -> "_SharingGuard":
        _load_calendar(self.data, self.day)
        return _SharingGuard(Guard(seconds, self.limits.memory_mb), self.data.history.memo)


@dataclass(frozen=True)
class OutlookTask:
    """All its leads work in one child process. What is saved is its day at lead 1, and itself."""

    data: MarketData
    day: date
    limits: LimitsConfig
    saved: bytes

    def train(self, retrain: bool) -> bytes:
        return self._guarded(lambda: pack((self.day, self._trained(retrain=retrain)), self.data))

    def forecast(self, replay: bool) -> tuple[bytes, "IssuedOutlook"]:
        def work() -> tuple[bytes, "IssuedOutlook"]:
            with part(0.95):
                outlook = self._trained(replay=replay)
            issued = outlook.forecast(self.data.history, self.day)
            return pack((self.day, outlook), self.data), issued

        return self._guarded(work)

    def _trained(self, retrain: bool = False, replay: bool = False) -> "Outlook":
        """As in the backtest, only consecutive replays carry their models on."""
        from pricecast.outlook.days import Outlook

        day, saved = unpack(self.saved, self.data) or (None, None)
        carries_on = not replay or day in (self.day - ONE_DAY, self.day)
        outlook: Outlook = saved if saved and carries_on else Outlook(self.data.market)
        if day != self.day or retrain:
            outlook.train(self.data.history, self.day, retrain)
        return outlook

    def _guarded(self, work: Callable[[], T]) -> T:
        _load_calendar(self.data, self.day)
        return Guard(self.limits.slow_train_seconds, self.limits.memory_mb)(work, "the outlook")


def _import_models(market: Market) -> None:
    """Before the children are forked, each of which would spend seconds on PyTorch."""
    for target in TARGETS:
        for name in market.members(target):
            if not (MODELS[name].slow or MODELS[name].pretrained):
                with suppress(Exception):  # its own child will say why
                    build_for(market, name, target)


def _load_calendar(data: MarketData, day: date) -> None:
    """Likewise, or each child would work out the holidays, and take them with it when it ends."""
    day_types(data.market, data.history.first_day, day + LOAD_LEADS * ONE_DAY)
    keeps_lunar_new_year(data.market)


@dataclass(frozen=True)
class _SharingGuard:
    """Brings back the inputs that a child has worked out, since the next member needs them too."""

    guard: Guard
    memo: dict[Hashable, Any]

    def __call__(self, work: Callable[[], T], label: str) -> T:
        return self._take(self.guard(partial(self._with_additions, work), label))

    def each(self, works: Sequence[Work[T]]) -> Iterator[tuple[int, T | Exception]]:
        sharing = [Work(partial(self._with_additions, w.call), w.label, w.effort) for w in works]
        for position, outcome in self.guard.each(sharing):
            if isinstance(outcome, Exception) and not isinstance(outcome, NotEnoughHistory):
                log.warning("a model failed", work=works[position].label, error=str(outcome))
            yield position, outcome if isinstance(outcome, Exception) else self._take(outcome)

    def _with_additions(self, work: Callable[[], T]) -> tuple[T, dict[Hashable, Any]]:
        before = dict(self.memo)
        result = work()
        return result, {key: new for key, new in self.memo.items() if new is not before.get(key)}

    def _take(self, outcome: tuple[T, dict[Hashable, Any]]) -> T:
        result, added = outcome
        self.memo.update(added)
        return result
