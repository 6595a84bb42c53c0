"""Model inputs for a range of delivery days, each built from what was known at its issue time."""

from dataclasses import dataclass, fields
from datetime import date, timedelta
from itertools import compress, groupby
from operator import attrgetter

import numpy as np

from ..arrays import Flags, Floats, Singles
from ..data.history import History
from ..errors import NotEnoughHistory
from ..market import days_between
from ..phrases import Phrase
from .common import Features
from .drivers import Inputs
from .load import load_features
from .price import price_features

TRAINING_DAYS = 1456
BEYOND_BOUND = 0.7  # in units of a sample's scale
_CHUNK_DAYS = 48  # keeps the windows small enough for the processor's cache


@dataclass(frozen=True)
class Samples:
    """`n` days. Models learn the target as asinh((value - centre) / scale)."""

    names: tuple[str, ...]  # of the columns of `pooled`: curves, then by_hour, then by_day
    centre: Floats  # (n, 24)
    scale: Floats  # (n, 1)
    curves: Singles  # (n, 24, c): the inputs whose whole day's shape matters to each hour
    by_hour: Singles  # (n, 24, h)
    by_day: Singles  # (n, d)
    usable: Flags  # (n,): enough of the target's own past was known
    per_megawatt: Floats  # (n, 24): the price's recent response to load; zero for load itself

    def __getitem__(self, rows: slice) -> "Samples":
        return Samples(self.names, *(getattr(self, part)[rows] for part in _ARRAYS))

    def encode(self, values: Floats) -> Floats:
        return np.asarray(np.arcsinh((values - self.centre) / self.scale))

    def decode(self, coded: Floats) -> Floats:
        """(24,) or (24, levels) for a single day."""
        return np.asarray((np.sinh(coded.clip(-8, 8)).T * self.scale[0] + self.centre[0]).T)

    def pooled(self) -> Singles:
        """(n, 24, all inputs)."""
        daily = np.broadcast_to(self.by_day[:, None], (len(self.by_day), 24, self.by_day.shape[1]))
        return np.concatenate([self.curves, self.by_hour, daily], axis=2)


_ARRAYS = [part.name for part in fields(Samples) if part.name != "names"]


@dataclass(frozen=True)
class TrainingSet:
    samples: Samples
    actual: Floats  # (n, 24), NaN where there is no valid value
    age: Floats  # (n,), in days


def sample_of(known: History, inputs: Inputs, day: date) -> Samples:
    [sample] = _samples(known.hourly(), inputs, day, day)
    if not sample.usable[0]:
        raise nothing_recent(inputs.target, day)
    return sample


def training_set(
    known: History, inputs: Inputs, day: date, at_least: int, at_most: int = TRAINING_DAYS
) -> TrainingSet:
    known = known.hourly()
    last = known.issue_day(day)
    first = min(last, max(known.first_day, last - timedelta(days=min(at_most, TRAINING_DAYS) - 1)))
    days = _samples(known, inputs, first, last)
    actual = known.actual_days(inputs.target, first, last)
    keep = np.concatenate([each.usable for each in days]) & (np.isfinite(actual).sum(1) >= 12)
    require_days(inputs.target, int(keep.sum()), at_least)
    samples, actual = _join(list(compress(days, keep))), actual[keep]
    # A price on the floor or the cap would have gone further without it.
    floor, cap = known.market.bounds(inputs.target)
    actual = actual + BEYOND_BOUND * samples.scale * ((actual >= cap) * 1.0 - (actual <= floor))
    age = np.arange(len(keep), 0, -1, dtype=float)
    return TrainingSet(samples, actual, age[keep])


def build_ahead(known: History, inputs: Inputs, first: date, last: date) -> None:
    """For `sample_of` to find. A week of them costs little more than a day."""
    _samples(known.hourly(), inputs, first, last)


def nothing_recent(series: str, day: date) -> NotEnoughHistory:
    return NotEnoughHistory(
        Phrase("no {series} is known for the weeks before {day}", series=series, day=day)
    )


def require_days(series: str, days: int, needed: int) -> None:
    if days < needed:
        raise NotEnoughHistory(
            Phrase(
                "it needs {needed} days of {series} to learn from, and has {days}",
                needed=needed,
                series=series,
                days=days,
            )
        )


def _samples(known: History, inputs: Inputs, first: date, last: date) -> list[Samples]:
    """One for each day. It is final once its issue time has passed, and so is built only once."""
    kept = known.memo if known.moment >= known.issue_at(last) else {}
    describe = price_features if inputs.target == "price" else load_features
    name = f"{inputs} at lead {known.lead}"  # as text, which keeps its hash
    keys = {day: (name, day) for day in days_between(first, last)}
    for there, days in groupby(keys, lambda day: keys[day] in kept):
        run = [] if there else list(days)
        for start in range(0, len(run), _CHUNK_DAYS):
            chunk = run[start : start + _CHUNK_DAYS]
            built = _stack(describe(known, inputs, chunk[0], chunk[-1]))
            kept.update((keys[day], built[row : row + 1]) for row, day in enumerate(chunk))
    return [kept[key] for key in keys.values()]


def _stack(built: Features) -> Samples:
    def stack(columns: list[tuple[str, Floats]]) -> Singles:
        stacked = np.stack([values for _, values in columns], axis=-1)
        return np.nan_to_num(stacked).clip(-10, 10).astype(np.float32)

    curves = [column for family in built.curves for column in family.items()]
    others = [column for family in built.columns for column in family.items()]
    by_hour = [(name, values) for name, values in others if values.ndim == 2]
    by_day = [(name, values) for name, values in others if values.ndim == 1]
    names = _unique([name for name, _ in curves + by_hour + by_day])
    arrays = stack(curves), stack(by_hour), stack(by_day)
    return Samples(names, built.centre, built.scale, *arrays, built.usable, built.per_megawatt)


def _unique(names: list[str]) -> tuple[str, ...]:
    """Numbers the repeats: a user's series may be called as one of ours is, such as net_load."""
    if len(set(names)) == len(names):
        return tuple(names)
    repeats = [names[:position].count(name) for position, name in enumerate(names)]
    return tuple(f"{name}_{n + 1}" if n else name for name, n in zip(names, repeats, strict=True))


def _join(parts: list[Samples]) -> Samples:
    arrays = (np.concatenate(list(map(attrgetter(name), parts))) for name in _ARRAYS)
    return Samples(parts[0].names, *arrays)
