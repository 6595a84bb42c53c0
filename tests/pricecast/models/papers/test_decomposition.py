import pickle

import numpy as np
import pytest
from vmdpy import VMD

from pricecast.models.papers.decomposition import cache
from pricecast.models.papers.decomposition.cache import WindowCache
from pricecast.models.papers.decomposition.emd import Eemd, Emd
from pricecast.models.papers.decomposition.vmd import Vmd, vmd

METHODS = [Emd(), Eemd(trials=2), Vmd()]


def tones(length):
    time = np.arange(length) + 0.5
    return np.array([np.cos(2 * np.pi * time / period) for period in (100, 8, 3)])


def windows(count, seed=0):
    day = 10 * np.sin(np.arange(24) * np.pi / 12)
    return day + np.random.default_rng(seed).normal(size=(count, 14, 24))


class Counting:
    names = ("whole",)
    calls = 0

    def __repr__(self):
        return "Counting()"

    def __call__(self, signal, slots):
        Counting.calls += 1
        return signal[None].copy()


@pytest.fixture(autouse=True)
def empty_cache(monkeypatch):
    monkeypatch.setattr(cache, "shared", {})
    Counting.calls = 0


def test_vmd_agrees_with_vmdpy():
    signal = tones(400).sum(axis=0) + np.random.default_rng(0).normal(0, 0.1, 400)
    expected, _, centres = VMD(signal, 2000, 0, 3, 0, 1, 1e-10)
    modes, found = vmd(signal, [0, 1 / 6, 1 / 3], 2000)
    assert modes == pytest.approx(expected, abs=2e-3)
    assert found == pytest.approx(centres[-1], abs=1e-5)


def test_vmd_keeps_the_newest_sample_of_an_odd_length():
    signal = tones(401).sum(axis=0)
    modes, _ = vmd(signal, [0, 1 / 6, 1 / 3], 2000)
    assert modes[:, 50:-50] == pytest.approx(tones(401)[:, 50:-50], abs=0.05)
    signal[-1] += 5
    assert vmd(signal, [0, 1 / 6, 1 / 3], 2000)[0].sum(axis=0)[-1] > modes.sum(axis=0)[-1] + 1


@pytest.mark.parametrize("method", METHODS, ids=repr)
def test_components_are_fixed_in_number_and_sum_to_any_window(method):
    ramp, spike = np.arange(336.0), np.where(np.arange(336) == 330, 4000.0, -5)
    awkward = np.array([np.zeros(336), np.full(336, 40.1), ramp, spike]).reshape(4, 14, 24)
    all_windows = np.vstack([windows(1), awkward])
    components = WindowCache(method, days=2).split(all_windows)
    assert components.shape == (5, len(method.names), 48)
    assert components.sum(axis=1) == pytest.approx(all_windows[:, -2:].reshape(5, 48), abs=2e-3)


def test_emd_puts_each_swing_in_the_band_of_its_period():
    hours = np.arange(14 * 24)
    swings = np.array([np.sin(2 * np.pi * hours / period) for period in (4.3, 24, 90)])
    bands = Emd()(swings.sum(axis=0), 24)
    share = bands @ swings.T / (swings**2).sum(axis=1)
    assert share == pytest.approx(np.eye(4, 3), abs=0.1)


def test_a_window_is_decomposed_once_unless_it_is_revised():
    kept, some = WindowCache(Counting(), days=1), windows(3)
    kept.split(some)
    cache.shared.clear()
    kept = pickle.loads(pickle.dumps(kept))
    kept.split(some)
    assert Counting.calls == 3
    some[0, 0, 0] += 1
    kept.split(some)
    assert Counting.calls == 4


def test_renewing_forgets_the_windows_that_are_no_longer_used():
    kept, some = WindowCache(Counting(), days=1), windows(3)
    kept.split(some)
    with kept.renewed():
        kept.split(some[1:])
    cache.shared.clear()
    kept.split(some)
    assert Counting.calls == 4


def test_a_window_with_gaps_has_no_components():
    some = windows(2)
    some[0, 3, 3] = np.nan
    assert np.isnan(WindowCache(Vmd(), days=1).split(some)).all(axis=(1, 2)).tolist() == [1, 0]


def test_workers_give_the_same_digits_as_one_process(monkeypatch):
    alone = WindowCache(Vmd(), days=1).split(windows(4))
    cache.shared.clear()
    monkeypatch.setattr(cache, "WORTH_WORKERS", 1)
    monkeypatch.setattr(cache, "cpu_count", lambda: 2)
    assert np.array_equal(WindowCache(Vmd(), days=1).split(windows(4)), alone)
