"""What a model that decomposes its target saw in the data, for staff to look at."""

from dataclasses import dataclass

from .arrays import Floats


@dataclass(frozen=True)
class Relevance:
    """How closely an input has moved with the target, by the MIC of each recent day."""

    name: str
    mic: float  # the median
    strong_days: float  # the share of days above `Insight.strong_mic`
    kept: bool


@dataclass(frozen=True)
class Component:
    name: str
    values: Floats  # by the hour of the local clock, over whole days up to the delivery day
    kept: bool


@dataclass(frozen=True)
class Insight:
    components: tuple[Component, ...]  # fastest first; they sum to the target
    inputs: tuple[Relevance, ...] = ()  # strongest first
    strong_mic: float | None = None  # None if the model does not choose its inputs
