"""What the networks read and learn, made from hourly history."""

from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from datetime import date, timedelta

import numpy as np
import pandas as pd

from ....arrays import Floats, Integers
from ....data.history import History
from ..inputs import Input, Measured
from ..windows import Components, Scale, spread_of

GAIN = 3  # a component is a small share of a scaled series, which the position code would drown


@dataclass(frozen=True)
class Sequences:
    """A row for each day to forecast."""

    past: Floats  # (n, components, hours, channels)
    ahead: Floats  # (n, components, 24, features): what is known about each hour to forecast
    stamps: Floats  # (n, hours + 24, 4)
    base: Floats  # (n, components, 24, outputs): the forecast that the networks correct
    targets: Floats  # like `base`; NaN where unknown

    def __len__(self) -> int:
        return len(self.past)

    def __getitem__(self, rows: slice | Integers) -> "Sequences":
        return Sequences(*(getattr(self, field.name)[rows] for field in fields(self)))

    def error(self, forecast: Floats) -> float:
        """The first output's mean absolute error, of the sum of the components in `forecast`."""
        errors = np.abs(forecast.sum(axis=1) - self.targets.sum(axis=1))[..., 0]
        return float(np.nansum(errors) / max(np.isfinite(errors).sum(), 1))


def time_stamps(days: Sequence[date], days_before: int) -> Floats:
    """(n, hours, 4): hour of day, day of week, day of year and month, each from -0.5 to 0.5."""
    dates = pd.date_range(days[0] - timedelta(days=days_before), days[-1])
    stamps = np.empty((len(dates), 24, 4))
    stamps[..., 0] = np.arange(24) / 23
    by_day = [dates.day_of_week / 6, (dates.day_of_year - 1) / 364, (dates.month - 1) / 11]
    stamps[..., 1:] = np.column_stack(by_day)[:, None]
    spans = [stamps[row : row + days_before + 1].reshape(-1, 4) for row in range(len(days))]
    return np.stack(spans) - 0.5


def same_hours(past: Floats) -> Floats:
    """(n, components, 24, features), for each hour to forecast and every channel.

    The hour's value on the last day read, how the earlier days differed, and where that day ended
    and lay on average.
    """
    count, components, _, channels = past.shape
    *earlier, last = np.moveaxis(past.reshape(count, components, -1, 24, channels), 2, 0)
    whole_day = last[:, :, -1:], last.mean(axis=2, keepdims=True)
    columns = [last, *(day - last for day in earlier), *(x.repeat(24, axis=2) for x in whole_day)]
    return np.asarray(GAIN * np.concatenate(columns, axis=3))


class SequenceMaker:
    """The networks read the first of `outputs` and the `inputs`, and start from yesterday."""

    def __init__(
        self,
        known: History,
        days: Sequence[date],
        components: Components,
        outputs: Sequence[str],
        inputs: Sequence[Input] = (),
    ) -> None:
        self.components, self.outputs = components, outputs
        self.channels = [Measured((outputs[0],)), *inputs]
        self.least_spreads = {
            each: spread_of(each.daily(known, days[0], days[-1])) / 20
            for each in (*self.channels, *(Measured((name,)) for name in outputs))
        }

    def inputs(self, known: History, days: Sequence[date]) -> tuple[Sequences, list[Scale]]:
        """Sequences with no `targets` yet, and each output's scale."""
        scales, shares = {}, {}
        for each, least_spread in self.least_spreads.items():
            windows = each.windows(known, days)
            scales[each] = Scale.of(windows, least_spread)
            shares[each] = scales[each].shares(self._read(each, days, windows))
        outputs = [Measured((name,)) for name in self.outputs]
        past = np.stack([shares[each] for each in self.channels], axis=3)
        base = np.stack([shares[each][..., -24:] for each in outputs], axis=3)
        stamps = time_stamps(days, self.components.days)
        data = Sequences(past, same_hours(past), stamps, base, base * np.nan)
        return data, [scales[each] for each in outputs]

    def training_data(self, known: History, days: Sequence[date]) -> Sequences:
        data, scales = self.inputs(known, days)
        targets = [
            scale.shares(self._outcome(known, target, days))
            for target, scale in zip(self.outputs, scales, strict=True)
        ]
        return replace(data, targets=np.stack(targets, axis=3))

    def _read(self, channel: Input, days: Sequence[date], windows: Floats) -> Floats:
        return self.components.split(windows)

    def _outcome(self, known: History, target: str, days: Sequence[date]) -> Floats:
        return self.components.on(known, target, days)
