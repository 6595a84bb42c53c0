"""Decomposing many windows: each only once, and on several cores when that pays."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from hashlib import blake2b
from typing import Protocol

import numpy as np
from joblib import Parallel, cpu_count, delayed, parallel_config

from ....arrays import Floats, Singles
from ....progress import part, steps

MOST_WORKERS = 4
WORTH_WORKERS = 400  # windows; fewer are done before new processes have started
_WINDOWS_A_FIT = 500  # so many take about as long as the rest of a training
MOST_SHARED = 20_000  # windows, about 30 MB

# Models in one process, such as a market's price and load models, meet the same windows.
shared: dict[bytes, Singles] = {}


class Method(Protocol):
    """Its `repr` must name every setting, since that is part of the cache's key."""

    @property
    def names(self) -> tuple[str, ...]: ...

    def __call__(self, signal: Floats, slots: int) -> Floats:
        """Components (len(names), n) that sum to `signal`, the slowest last."""


def split_window(method: Method, window: Floats, days: int) -> Singles:
    """The last `days` days of each component of a (length, slots) window without gaps."""
    slots = window.shape[1]
    level, spread = window.mean(), window.std()
    components = np.zeros((len(method.names), days * slots))
    if spread > 1e-9 * abs(level):
        # Both methods mirror the signal at its end, which bends the newest and most telling
        # values. Repeating the last day moves that bend into a part that is thrown away.
        *_, day_before, last_day = window
        repeat = last_day + (last_day[-1] - day_before[-1]) * np.linspace(1, 0, slots)
        signal = (np.append(window, repeat) - level) / spread
        components = method(signal, slots)[:, -(days + 1) * slots : -slots] * spread
    components[-1] += level
    return components.astype(np.float32)


class WindowCache:
    """Keyed by a window's values, so a revised window is never answered with a stale result.

    It pickles with its model, so that a retraining decomposes only the windows that are new.
    """

    def __init__(self, method: Method, days: int) -> None:
        self.method, self.names, self.days = method, method.names, days
        self._current: dict[bytes, Singles] = {}
        self._earlier: dict[bytes, Singles] = {}

    def split(self, windows: Floats) -> Floats:
        """(n, length, slots) -> (n, components, days * slots); NaN for a window with gaps."""
        whole = np.flatnonzero(np.isfinite(windows).all(axis=(1, 2)))
        keys = [self._key(windows[row]) for row in whole]
        new = {}
        for key, row in zip(keys, whole, strict=True):
            tail = self._current.get(key, self._earlier.get(key, shared.get(key)))
            if tail is None:
                new[key] = windows[row]
            else:
                self._current[key] = tail
        found = dict(zip(new, self._decompose(list(new.values())), strict=True))
        self._current.update(found)
        if len(shared) > MOST_SHARED:
            shared.clear()
        shared.update(found)

        shape = (len(windows), len(self.names), self.days * windows.shape[2])
        tails = np.full(shape, np.nan)
        for key, row in zip(keys, whole, strict=True):
            tails[row] = self._current[key]
        return tails

    @contextmanager
    def renewed(self) -> Iterator[None]:
        """Forget, at the end, every window that was not asked for inside."""
        self._earlier, self._current = self._earlier | self._current, {}
        yield
        self._earlier = {}

    def _key(self, window: Floats) -> bytes:
        settings = repr((self.method, self.days, window.shape)).encode()
        return blake2b(settings + window.tobytes(), digest_size=16).digest()

    def _decompose(self, windows: Sequence[Floats]) -> list[Singles]:
        workers = min(cpu_count(), MOST_WORKERS) if len(windows) >= WORTH_WORKERS else 1
        if workers == 1:
            with part(len(windows) / (len(windows) + _WINDOWS_A_FIT)):
                return [split_window(self.method, window, self.days) for window in steps(windows)]
        with parallel_config("loky", inner_max_num_threads=1, idle_worker_timeout=5):
            work = (delayed(split_window)(self.method, window, self.days) for window in windows)
            return list(Parallel(workers)(work))
