"""One network for each component, trained side by side and stopped early."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from copy import deepcopy
from threading import Lock

import numpy as np
import torch
from torch import Tensor, nn

from ...arrays import Floats
from .samples import Samples

# (hours, channels, features, outputs) -> a module whose last layer is `head`, and which maps
# one component's `past`, with `ahead` and `stamps`, to (batch, 24, outputs).
Architecture = Callable[[int, int, int, int], nn.Module]

BATCH = 32
RATE = 2e-3
PATIENCE = 3  # epochs
WARM_RATE = 2e-4
WARM_STEPS = 2
OWN_LOSS = 0.3  # the weight of the components' own errors beside that of their sum
BESIDE_LOSS = 0.3  # the weight of every output but the first

_torch_settings = Lock()


@contextmanager
def repeatable() -> Iterator[None]:
    """A fixed seed, and one thread, since a sum's last digit depends on how it is shared out."""
    with _torch_settings, torch.random.fork_rng(devices=[]):
        threads = torch.get_num_threads()
        torch.set_num_threads(1)
        torch.manual_seed(0)
        try:
            yield
        finally:
            torch.set_num_threads(threads)


def _tensor(values: Floats) -> Tensor:
    return torch.from_numpy(np.nan_to_num(values).astype(np.float32))


class ComponentNetworks:
    """Each learns what `base` leaves of its component, starting from no correction at all."""

    def __init__(self, architecture: Architecture, samples: Samples) -> None:
        _, components, hours, channels = samples.past.shape
        sizes = hours, channels, samples.ahead.shape[2], samples.base.shape[3]
        with repeatable():
            self.networks = nn.ModuleList(architecture(*sizes) for _ in range(components))
        for network in self.networks:
            for weights in network.get_submodule("head").parameters():
                nn.init.zeros_(weights)
        self.optimiser = torch.optim.AdamW(
            self.networks.parameters(), RATE, weight_decay=0.05, fused=True
        )

    def fit(
        self, training: Samples, validation: Samples, epochs: int, patience: int = PATIENCE
    ) -> int:
        """Keep the weights of the epoch that did best on `validation`, and return its number."""
        shuffle = np.random.default_rng(0)
        best, best_epoch = np.inf, 0
        with repeatable():
            for epoch in range(1, epochs + 1):
                order = shuffle.permutation(len(training))
                for rows in np.array_split(order, max(len(order) // BATCH, 1)):
                    self._step(training[rows])
                error = validation.error(self._predict(validation))
                if epoch == 1 or error < best:
                    best, best_epoch, weights = error, epoch, deepcopy(self.networks.state_dict())
                elif epoch - best_epoch >= patience:
                    break
        self.networks.load_state_dict(weights)
        return best_epoch

    def refresh(self, recent: Samples) -> None:
        """A few small steps on from the present weights."""
        self.optimiser.param_groups[0]["lr"] = WARM_RATE
        with repeatable():
            for _ in range(WARM_STEPS):
                self._step(recent)

    def predict(self, samples: Samples) -> Floats:
        """(n, components, 24, outputs)"""
        with repeatable():
            return self._predict(samples)

    def _predict(self, samples: Samples) -> Floats:
        with torch.no_grad():
            return self._forward(samples).numpy().astype(float)

    def _forward(self, samples: Samples) -> Tensor:
        past, ahead, stamps = _tensor(samples.past), _tensor(samples.ahead), _tensor(samples.stamps)
        changes = [network(past[:, k], ahead, stamps) for k, network in enumerate(self.networks)]
        return _tensor(samples.base) + torch.stack(changes, dim=1)

    def _step(self, batch: Samples) -> None:
        weight = _tensor(np.isfinite(batch.targets).astype(float))
        weight[..., 1:] *= BESIDE_LOSS
        errors = (self._forward(batch) - _tensor(batch.targets)) * weight
        # Windows disagree on which component a swing belongs to. That noise cancels in the sum.
        loss = errors.sum(dim=1).abs().mean() + OWN_LOSS * errors.abs().mean()
        loss.backward()  # type: ignore[no-untyped-call]
        nn.utils.clip_grad_norm_(self.networks.parameters(), 1.0, foreach=True)
        self.optimiser.step()
        self.optimiser.zero_grad()
