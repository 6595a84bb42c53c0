"""The registry of models. A model's module is imported only when the model is built."""

from collections.abc import Iterable
from dataclasses import dataclass
from importlib import import_module
from typing import TYPE_CHECKING

from ..errors import PricecastError
from ..market import DEFAULT_MEMBERS, Market
from .pretrained import fetch
from .settings import checked_settings

if TYPE_CHECKING:
    from .protocol import Model


@dataclass(frozen=True)
class Spec:
    """Where a model's class is, and how to schedule it."""

    path: str  # its module and class, from this package
    targets: tuple[str, ...]
    # A slow model trains apart from the others, and no forecast waits for it.
    slow: bool = False
    # A pretrained model's setting `model` names its weights.
    pretrained: bool = False
    learns: bool = True  # from long history; one that does not is trusted from its first day
    early_price: bool = False  # whether it can start from one


MODELS = {
    "naive": Spec("naive.Naive", ("price", "load"), early_price=True),
    "linear": Spec("linear.Linear", ("price", "load"), early_price=True),
    "trees": Spec("trees.Trees", ("price", "load"), early_price=True),
    "network": Spec("network.Network", ("price", "load"), early_price=True),
    "kernel": Spec("kernel.Kernel", ("price", "load"), early_price=True),
    "recent": Spec("recent.Recent", ("price",), learns=False),
    "chronos": Spec(
        "chronos.Chronos", ("price", "load"), pretrained=True, learns=False, early_price=True
    ),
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
    for name in market.models:
        if name not in MODELS:
            raise PricecastError(
                f"models.{name}: there is no such model. Choose from {', '.join(MODELS)}."
            )
        build_for(market, name, MODELS[name].targets[0])


def build(name: str, target: str, **settings: object) -> "Model":
    model: Model = _class_of(spec_of(name, target))(target, **settings)
    return model


def build_for(market: Market, name: str, target: str) -> "Model":
    """With the market's settings for it."""
    if name not in market.models:
        return build(name, target)
    settings = checked_settings(name, _class_of(spec_of(name, target)), market.models[name])
    return build(name, target, **settings)


def fetch_weights(market: Market, names: Iterable[str]) -> list[str]:
    """Download what the pretrained among these models lack, and name them; or say why not."""
    fetched = []
    for name in sorted(name for name in set(names) if MODELS[name].pretrained):
        try:
            if fetch(vars(build_for(market, name, MODELS[name].targets[0]))["model"]):
                fetched.append(name)
        except PricecastError as error:
            raise PricecastError(f"{name} cannot forecast, as {error}.") from error
    return fetched


def _class_of(spec: Spec) -> type:
    module, _, class_name = spec.path.rpartition(".")
    found: type = getattr(import_module(f".{module}", __name__), class_name)
    return found
