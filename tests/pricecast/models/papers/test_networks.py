import math
from datetime import date

import numpy as np
import pytest
import torch

from pricecast.models.papers.eemd_informer import filter_imfs
from pricecast.models.papers.esn import Esn, Reservoir
from pricecast.models.papers.networks.bilstm import CnnBilstmAttention
from pricecast.models.papers.networks.informer import Informer, prob_sparse
from pricecast.models.papers.networks.sequences import Sequences, time_stamps
from pricecast.models.papers.networks.training import ComponentNetworks, NetworkSettings


def attention_inputs():
    return torch.randn(3, 1, 1, 48, 8, generator=torch.Generator().manual_seed(0))


def copy_task(count, sign=1):
    """Tomorrow is the level of the past, which only the encoder side can tell."""
    level = np.random.default_rng(count).normal(size=(count, 1, 1, 1))
    past, targets = np.tile(level, (1, 1, 48, 1)), sign * np.tile(level, (1, 1, 24, 1))
    return Sequences(past, 0 * targets, np.zeros((count, 72, 4)), 0 * targets, targets)


def test_prob_sparse_attends_fully_for_a_few_queries_and_averages_for_the_rest():
    query, key, value = attention_inputs()
    query[0, 0, 7] *= 20
    result = prob_sparse(query, key, value, torch.arange(12), masked=False)[0, 0]
    full = torch.nn.functional.scaled_dot_product_attention(query, key, value)[0, 0]
    active = torch.isclose(result, full, atol=1e-5).all(dim=1)
    assert active[7]
    assert active.sum() == 3 * math.ceil(math.log(48))
    assert torch.allclose(result[~active], value[0, 0].mean(dim=0))


def test_masked_attention_reads_no_later_value():
    query, key, value = attention_inputs()
    before = prob_sparse(query, key, value, torch.arange(12), masked=True)
    value[:, :, 30:] += 100
    after = prob_sparse(query, key, value, torch.arange(12), masked=True)
    assert torch.equal(before[:, :, :30], after[:, :, :30])
    assert (after[:, :, 30:] > before[:, :, 30:]).all()


def test_each_encoder_stack_distils_to_a_quarter_of_the_input():
    memory = Informer(48, 3, 1, 2).encode(torch.zeros(5, 48, 3), torch.zeros(5, 48, 4))
    assert memory.shape[:2] == (5, 12 + 12)


def test_time_stamps_follow_the_four_equations():
    stamps = time_stamps([date(2018, 12, 31), date(2019, 1, 1)], days_before=1)
    assert stamps[1, 23] == pytest.approx([0.5, -0.5, 0.5, 0.5])  # a Monday's last hour
    assert stamps[1, 24] == pytest.approx([-0.5, 1 / 6 - 0.5, -0.5, -0.5])


def test_training_stops_early_and_keeps_the_best_weights():
    training, contrary = copy_task(64), copy_task(30, sign=-1)
    stopped, once = (
        ComponentNetworks(CnnBilstmAttention, training, NetworkSettings(epochs=epochs))
        for epochs in (1000, 1)
    )
    assert stopped.fit(training, contrary) == 1
    once.fit(training, contrary)
    assert np.array_equal(stopped.predict(contrary), once.predict(contrary))
    steps = next(iter(stopped.optimiser.state.values()))["step"]
    assert steps == 2 * (1 + stopped.settings.patience)


def test_a_refresh_moves_on_a_little_from_the_present_weights():
    samples = copy_task(64)
    networks = ComponentNetworks(CnnBilstmAttention, samples, NetworkSettings(epochs=5))
    networks.fit(samples, samples)
    before = samples.error(networks.predict(samples))
    networks.refresh(samples)
    assert 0.9 * before < samples.error(networks.predict(samples)) < before


def test_the_filter_drops_a_badly_forecast_imf_but_never_the_residue():
    actual = np.random.default_rng(0).normal(size=(20, 4, 24))
    forecast = actual.copy()
    assert filter_imfs(actual, forecast).all()
    forecast[:, [1, 3]] *= -2
    assert filter_imfs(actual, forecast).tolist() == [True, False, True, True]


def test_the_reservoir_has_the_size_sparsity_and_radius_of_the_paper():
    links = Reservoir(3, Esn("price")).links.toarray()
    assert links.shape == (200, 200)
    assert np.mean(links != 0) == pytest.approx(0.05, abs=0.005)
    assert np.abs(np.linalg.eigvals(links)).max() == pytest.approx(0.8)


def test_an_output_feeds_back_into_its_own_hour_and_fades():
    reservoir, inputs, previous = (
        Reservoir(3, Esn("price")),
        np.ones((29, 24, 3)),
        np.zeros((29, 24)),
    )
    calm = reservoir.run(inputs, previous)
    previous[0, 5] = 1
    echo = np.abs(reservoir.run(inputs, previous) - calm).max(axis=2)
    assert np.flatnonzero(echo[1]).tolist() == [5]
    assert echo[-1, 5] < 1e-3 * echo[0, 5]
