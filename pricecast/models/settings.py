"""Checks a user's settings for a model against the parameters of its constructor."""

import inspect
import math
from collections.abc import Mapping

from ..errors import PricecastError


def checked_settings(name: str, model: type, given: Mapping[str, object]) -> dict[str, object]:
    """Each value in the type that the model takes, such as a tuple for a list."""
    from pydantic import TypeAdapter, ValidationError
    from pydantic_core import to_json

    if not isinstance(given, Mapping):
        raise PricecastError(f"models.{name} must be a table of settings, not {given!r}.")
    parameters = dict(inspect.signature(model, eval_str=True).parameters)
    del parameters["target"]
    settings = {}
    for key, value in given.items():
        if key not in parameters:
            raise PricecastError(
                f"The model {name} has no setting {key!r}. Choose from {', '.join(parameters)}."
            )
        if isinstance(value, float) and not math.isfinite(value):
            raise PricecastError(f"models.{name}.{key} must be a finite number.")
        adapter: TypeAdapter[object] = TypeAdapter(parameters[key].annotation)
        try:
            # As JSON, a list passes for a tuple, and still no text passes for a number.
            settings[key] = adapter.validate_json(to_json(value, fallback=repr), strict=True)
        except ValidationError as error:
            why = error.errors()[0]["msg"]
            raise PricecastError(f"models.{name}.{key} cannot be {value!r}. {why}.") from None
    return settings
