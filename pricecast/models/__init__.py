"""The registry of models. A model's module is imported only when the model is built."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from importlib import import_module
from typing import TYPE_CHECKING

from ..data.grid import TARGETS
from ..errors import PricecastError
from ..market import DEFAULT_MEMBERS, PRICE_LEADS, Market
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
    later: tuple[str, ...] = ()  # the targets that it also forecasts at leads 2 to 7
    stand_in: str | None = None  # else the member that takes its place there
    # Of the weight there, before any is learned: errors that last for days teach weights slowly.
    share: float = 0.0
    far: str | None = None  # the class that takes its place beyond them
    effort: float = 1.0  # of its first training, against the others': for the progress shown
    night: int = 0  # the weekday of its retraining for the price; for the load, three days later


MODELS = {
    "naive": Spec("naive.Naive", TARGETS, early_price=True, later=TARGETS, effort=0.2),
    "linear": Spec("linear.Linear", TARGETS, early_price=True, later=TARGETS, night=1),
    "trees": Spec("trees.Trees", TARGETS, early_price=True, later=TARGETS, effort=3, night=2),
    "network": Spec(
        "network.Network", TARGETS, early_price=True, stand_in="usual", effort=3, night=3
    ),
    "kernel": Spec("kernel.Kernel", TARGETS, early_price=True, later=("price",), night=4),
    "recent": Spec("recent.Recent", ("price",), learns=False, later=("price",), effort=0.3),
    "usual": Spec("usual.Usual", ("price",), later=("price",), share=0.3),
    "chronos": Spec("chronos.Chronos", TARGETS, pretrained=True, learns=False, early_price=True),
    "eemd_informer": Spec(
        "papers.eemd_informer.EemdInformer", TARGETS, slow=True, effort=8, night=1
    ),
    "vmd_cnn_bilstm": Spec("papers.vmd_cnn_bilstm.VmdCnnBilstm", ("price",), slow=True, night=2),
    "esn": Spec("papers.esn.Esn", ("price",), night=3),
    "emd_qrf": Spec(
        "papers.emd_qrf.EmdQrf",
        ("load",),
        slow=True,
        stand_in="seasonal",
        far="papers.far_load.FarLoad",
        night=5,  # so Tuesday, on which no later lead of the price trains
    ),
    "seasonal": Spec("papers.seasonal_load.SeasonalLoad", ("load",), later=("load",)),
}
_FEW_TREES = {"retrain_days": 91, "rounds": 80, "learning_rate": 0.15, "leaves": 16}
# At leads 2 to 7 the price is mostly noise, so smaller models do better, and cost less. The load
# must then be learned from the calendar, which takes a freer fit.
LATER_SETTINGS: dict[str, Mapping[str, Mapping[str, object]]] = {
    "price": {
        "linear": {
            "variants": [{"half_life": 700, "penalty": 150, "sharing": 0.6, "softness": 1.1}]
        },
        "trees": _FEW_TREES,
        "kernel": {"noise": 0.8},
        "recent": {"days": 14},
    },
    "load": {
        "linear": {"variants": [{"half_life": 700, "penalty": 1, "sharing": 0.3, "softness": 1.3}]},
        "trees": _FEW_TREES,
    },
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


def members_at(market: Market, target: str, lead: int) -> tuple[str, ...]:
    """The market's members that reach so far; if none does, the default ones that do."""
    for listed in (market.members(target), DEFAULT_MEMBERS[target]):
        near = 1 < lead <= PRICE_LEADS
        stand_ins = [spec_of(name, target).stand_in for name in listed if near]
        names = [*listed, *(name for name in stand_ins if name and target in MODELS[name].targets)]
        if reaching := [name for name in dict.fromkeys(names) if reaches(name, target, lead)]:
            return tuple(reaching)
    return ()


def reaches(name: str, target: str, lead: int) -> bool:
    spec = spec_of(name, target)
    return lead == 1 or (target in spec.later if lead <= PRICE_LEADS else spec.far is not None)


def build(name: str, target: str, **settings: object) -> "Model":
    model: Model = _class_at(spec_of(name, target).path)(target, **settings)
    return model


def build_for(market: Market, name: str, target: str, lead: int = 1) -> "Model":
    """With the market's settings for it."""
    spec = spec_of(name, target)
    if lead > PRICE_LEADS and spec.far:
        model: Model = _class_at(spec.far)()
        return model
    settings: dict[str, object] = {}
    for table in (LATER_SETTINGS[target] if lead > 1 else {}, market.models):
        if name in table:
            settings |= checked_settings(name, _class_at(spec.path), table[name])
    try:
        return build(name, target, **settings)
    except PricecastError as error:  # it starts with the name of a setting
        raise PricecastError(f"models.{name}.{error}") from None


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


def _class_at(path: str) -> type:
    module, _, class_name = path.rpartition(".")
    found: type = getattr(import_module(f".{module}", __name__), class_name)
    return found
