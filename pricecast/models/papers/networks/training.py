"""One network for each component, trained side by side and stopped early."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from copy import deepcopy
from dataclasses import dataclass
from threading import RLock

import numpy as np
import torch
from torch import Tensor, nn

from ....arrays import Floats
from ....progress import part, steps
from ....threads import one_thread
from ..design import ABOVE_ZERO, Design, check_settings
from ..windows import FEWEST_DAYS, WINDOW
from .sequences import Sequences

# (hours, channels, features, outputs) -> a module whose last layer is `head`, and which maps
# one component's `past`, with `ahead` and `stamps`, to (batch, 24, outputs).
Architecture = Callable[[int, int, int, int], nn.Module]

_torch_settings = RLock()


@dataclass(kw_only=True)
class NetworkSettings:
    design: Design = "hybrid"
    days_read: int = 2  # before the day to forecast
    most_days: int = 546
    validation_days: int = 56
    penalty: float = 1.5  # of the linear path
    epochs: int = 12
    patience: int = 3  # epochs
    batch_size: int = 32
    learning_rate: float = 2e-3
    annealed: bool = False  # whether the learning rate falls to nothing over the epochs
    refresh_rate: float = 2e-4
    refresh_steps: int = 2
    component_loss: float = 0.3  # the weight of the components' own errors beside their sum's
    auxiliary_loss: float = 0.3  # the weight of every output but the first

    def check(self, **least: float) -> None:
        """With the lowest values of a model's own settings."""
        counts = "days_read", "validation_days", "epochs", "patience", "batch_size"
        weights = "refresh_rate", "refresh_steps", "component_loss", "auxiliary_loss"
        least |= dict.fromkeys(counts, 1) | dict.fromkeys(weights, 0)
        least |= {"most_days": FEWEST_DAYS, "penalty": ABOVE_ZERO, "learning_rate": ABOVE_ZERO}
        check_settings(self, least, {"days_read": WINDOW})


@contextmanager
def repeatable() -> Iterator[None]:
    """A fixed seed, and one thread, since a sum's last digit depends on how it is shared out."""
    with _torch_settings, one_thread(), torch.random.fork_rng(devices=[]):
        torch.manual_seed(0)
        yield


def _tensor(values: Floats) -> Tensor:
    return torch.from_numpy(np.nan_to_num(values).astype(np.float32))


class ComponentNetworks:
    """Each learns what `base` leaves of its component, starting from no correction at all."""

    def __init__(
        self, architecture: Architecture, data: Sequences, settings: NetworkSettings
    ) -> None:
        self.settings = settings
        _, components, hours, channels = data.past.shape
        sizes = hours, channels, data.ahead.shape[3], data.base.shape[3]
        with repeatable():
            self.networks = nn.ModuleList(architecture(*sizes) for _ in range(components))
        for network in self.networks:
            for weights in network.get_submodule("head").parameters():
                nn.init.zeros_(weights)
        self.optimiser = torch.optim.AdamW(
            self.networks.parameters(), settings.learning_rate, weight_decay=0.05, fused=True
        )

    def fit(self, training: Sequences, validation: Sequences) -> int:
        """Keep the weights of the epoch that did best on `validation`, and return its number."""
        shuffle = np.random.default_rng(0)
        best, best_epoch = np.inf, 0
        with repeatable(), part(0.9):
            for epoch in steps(range(1, self.settings.epochs + 1)):
                if self.settings.annealed:
                    left = 1 - (epoch - 1) / self.settings.epochs
                    self.optimiser.param_groups[0]["lr"] = left * self.settings.learning_rate
                order = shuffle.permutation(len(training))
                for rows in np.array_split(order, max(len(order) // self.settings.batch_size, 1)):
                    self._step(training[rows])
                error = validation.error(self.predict(validation))
                if epoch == 1 or error < best:
                    best, best_epoch, weights = error, epoch, deepcopy(self.networks.state_dict())
                elif epoch - best_epoch >= self.settings.patience:
                    break
        self.networks.load_state_dict(weights)
        return best_epoch

    def refresh(self, recent: Sequences) -> None:
        """A few small steps on from the present weights."""
        self.optimiser.param_groups[0]["lr"] = self.settings.refresh_rate
        with repeatable():
            for _ in range(self.settings.refresh_steps):
                self._step(recent)

    def predict(self, data: Sequences) -> Floats:
        """(n, components, 24, outputs)"""
        with repeatable(), torch.no_grad():
            return self._forward(data).numpy().astype(float)

    def _forward(self, data: Sequences) -> Tensor:
        past, ahead, stamps = _tensor(data.past), _tensor(data.ahead), _tensor(data.stamps)
        changes = [each(past[:, k], ahead[:, k], stamps) for k, each in enumerate(self.networks)]
        return _tensor(data.base) + torch.stack(changes, dim=1)

    def _step(self, batch: Sequences) -> None:
        weight = _tensor(np.isfinite(batch.targets).astype(float))
        weight[..., 1:] *= self.settings.auxiliary_loss
        errors = (self._forward(batch) - _tensor(batch.targets)) * weight
        # Windows disagree on which component a swing belongs to. That noise cancels in the sum.
        loss = errors.sum(dim=1).abs().mean() + self.settings.component_loss * errors.abs().mean()
        loss.backward()  # type: ignore[no-untyped-call]
        nn.utils.clip_grad_norm_(self.networks.parameters(), 1.0, foreach=True)
        self.optimiser.step()
        self.optimiser.zero_grad()
