"""The two designs of each model, and the limits of their settings."""

from collections.abc import Callable, Mapping
from functools import wraps
from typing import Any, Literal, TypeVar, get_args

from ...errors import PricecastError

# "hybrid" adds a linear path and its features to the paper's method; "paper" is the method alone.
Design = Literal["hybrid", "paper"]
ABOVE_ZERO = 1e-9

T = TypeVar("T")


def paper_defaults(**defaults: object) -> Callable[[type[T]], type[T]]:
    """Give a model's paper design other defaults than its fields have, which are the hybrid's."""

    def decorate(model: type[T]) -> type[T]:
        build = model.__init__

        @wraps(build)
        def with_defaults(self: T, *target: Any, **settings: Any) -> None:
            paper = settings.get("design") == "paper"
            build(self, *target, **(defaults | settings if paper else settings))

        model.__init__ = with_defaults  # type: ignore[method-assign, assignment]
        return model

    return decorate


def check_settings(
    model: object, least: Mapping[str, float], most: Mapping[str, float] | None = None
) -> None:
    """Refuse an unknown design, and any setting outside its limits. None is the model's choice."""
    settings = vars(model)
    if settings["design"] not in get_args(Design):
        raise PricecastError(f'design cannot be {settings["design"]!r}. Use "hybrid" or "paper".')
    for key, limit in least.items():
        if settings[key] is not None and settings[key] < limit:
            wanted = "above 0" if limit == ABOVE_ZERO else f"at least {limit:g}"
            raise PricecastError(f"{key} cannot be {settings[key]:g}. It must be {wanted}.")
    for key, limit in (most or {}).items():
        if settings[key] is not None and settings[key] > limit:
            raise PricecastError(
                f"{key} cannot be {settings[key]:g}. It must be at most {limit:g}."
            )
