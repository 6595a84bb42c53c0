"""The registry of models. A model's module is imported only when the model is built."""

from dataclasses import dataclass
from importlib import import_module
from typing import TYPE_CHECKING

from ..errors import PricecastError
from ..market import DEFAULT_MEMBERS, Market

if TYPE_CHECKING:
    from .protocol import Model


@dataclass(frozen=True)
class Spec:
    """Where a model's class is, and how to schedule it."""

    path: str  # its module and class, from this package
    targets: tuple[str, ...]
    # A slow model trains apart from the others, and no forecast waits for it.
    slow: bool = False


MODELS = {
    "naive": Spec("naive.Naive", ("price", "load")),
    "linear": Spec("linear.Linear", ("price", "load")),
    "trees": Spec("trees.Trees", ("price", "load")),
    "network": Spec("network.Network", ("price", "load")),
    "kernel": Spec("kernel.Kernel", ("price", "load")),
    "eemd_informer": Spec("papers.eemd_informer.EemdInformer", ("price", "load"), slow=True),
    "vmd_cnn_bilstm": Spec("papers.vmd_cnn_bilstm.VmdCnnBilstm", ("price",), slow=True),
    "esn": Spec("papers.esn.Esn", ("price",)),
    "emd_qrf": Spec("papers.emd_qrf.EmdQrf", ("load",), slow=True),
}


def spec_of(name: str, target: str) -> Spec:
    if name in MODELS and target in MODELS[name].targets:
        return MODELS[name]
    choices = ", ".join(known for known, spec in MODELS.items() if target in spec.targets)
    raise PricecastError(f"There is no {target} model named {name!r}. Choose from {choices}.")


def check_members(market: Market) -> None:
    for target in DEFAULT_MEMBERS:
        if not market.members(target):
            raise PricecastError(f"{target}_members is empty. List at least one model.")
        for name in market.members(target):
            spec_of(name, target)


def build(name: str, target: str, **settings: object) -> "Model":
    module, _, class_name = spec_of(name, target).path.rpartition(".")
    model: Model = getattr(import_module(f".{module}", __name__), class_name)(target, **settings)
    return model
