"""The registry of models. A model's module is imported only when the model is built."""

from dataclasses import dataclass
from importlib import import_module
from typing import TYPE_CHECKING

from ..errors import PricecastError

if TYPE_CHECKING:
    from .protocol import Model


@dataclass(frozen=True)
class Spec:
    """Where a model's class is, in the module named like the model, and how to schedule it."""

    class_name: str
    targets: tuple[str, ...]
    # A slow model trains apart from the others, and no forecast waits for it.
    slow: bool = False


MODELS = {
    "naive": Spec("Naive", ("price", "load")),
    "linear": Spec("Linear", ("price", "load")),
    "trees": Spec("Trees", ("price", "load")),
    "network": Spec("Network", ("price", "load")),
    "kernel": Spec("Kernel", ("price", "load")),
    "eemd_informer": Spec("EemdInformer", ("price", "load"), slow=True),
    "vmd_cnn_bilstm": Spec("VmdCnnBilstm", ("price",), slow=True),
    "esn": Spec("Esn", ("price",)),
    "emd_qrf": Spec("EmdQrf", ("load",), slow=True),
}

DEFAULT_MEMBERS = {
    "price": ("naive", "linear", "trees", "network", "kernel"),
    "load": ("naive", "linear", "trees", "network", "kernel", "emd_qrf"),
}


def spec_of(name: str, target: str) -> Spec:
    if name in MODELS and target in MODELS[name].targets:
        return MODELS[name]
    choices = ", ".join(known for known, spec in MODELS.items() if target in spec.targets)
    raise PricecastError(f"There is no {target} model named {name!r}. Choose from {choices}.")


def build(name: str, target: str) -> "Model":
    class_name = spec_of(name, target).class_name
    model: Model = getattr(import_module(f"{__name__}.{name}"), class_name)(target)
    return model
