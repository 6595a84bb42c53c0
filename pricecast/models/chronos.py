"""Chronos-2, a transformer that was pretrained on other series and is not trained here."""

from dataclasses import dataclass
from datetime import date, timedelta
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from ..arrays import LEVELS, Q50, Floats
from ..data.day_types import day_types
from ..data.history import History
from ..errors import NotEnoughHistory, PricecastError
from ..features.drivers import WINDOW_DAYS, Driver, choose_inputs, driver_windows
from ..features.lags import lag
from ..phrases import Phrase
from ..threads import one_thread
from .pretrained import local_folder
from .protocol import Prediction

MAX_CONTEXT_DAYS = 341  # the model reads 8,192 hours
MAX_HORIZON_DAYS = 14


@dataclass(eq=False)
class Chronos:
    target: str
    model: str = "amazon/chronos-2"  # a name on the Hugging Face hub, or a folder
    context_days: int = 42

    retrain_days = 365

    def __post_init__(self) -> None:
        if not self.model.strip():
            raise PricecastError("model is empty. Give a hub name or a folder.")
        if not 2 <= self.context_days <= MAX_CONTEXT_DAYS:
            raise PricecastError(
                f"context_days must be from 2 to {MAX_CONTEXT_DAYS}, not {self.context_days}."
            )

    def fit(self, known: History, day: date) -> None:
        """Nothing is learned. The weights are looked for at each forecast, and join once there."""

    def refresh(self, known: History, day: date) -> None:
        """The newest days reach it as its context."""

    def predict(self, known: History, day: date) -> Prediction:
        folder = local_folder(self.model)
        known = known.hourly()
        hours = np.append(known.window(self.target, day, self.context_days), np.full(24, np.nan))
        there = np.flatnonzero(~np.isnan(hours))
        if len(there) < 24 or len(hours) - there[-1] - 1 > MAX_HORIZON_DAYS * 24:
            raise NotEnoughHistory(
                Phrase(
                    "it needs a day's worth of {series}, and some from the last {days} days",
                    series=self.target,
                    days=MAX_HORIZON_DAYS,
                )
            )
        # Load ends on the morning before, so the horizon takes in the rest of that day.
        start, end = there[0], there[-1] + 1
        covariates, inputs = _covariates(known, self.target, day, self.context_days)
        quantiles = _quantiles(
            folder,
            hours[start:end],
            {name: values.ravel()[start:] for name, values in covariates.items()},
            len(hours) - end,
        )[-24:]
        return Prediction(quantiles[:, Q50].copy(), quantiles, {"inputs": inputs})


def _covariates(
    known: History, target: str, day: date, days: int
) -> tuple[dict[str, Floats], tuple[str, ...]]:
    """Each (days + 1, 24) and ending with `day`; and the series that were read."""
    chosen = choose_inputs(known, target, day)
    inputs = {target, *(source for driver in chosen.drivers for source in driver.sources)}
    covariates = {driver.name: _driver_days(known, driver, day, days) for driver in chosen.drivers}
    # Each covariate costs as much time as the price itself, and these act through their sum.
    if target == "price" and chosen.supply and "load" in covariates:
        covariates["net_load"] = covariates.pop("load") - sum(map(covariates.pop, chosen.supply))
    for name in chosen.early_prices:
        # An estimate would be taken for the real thing, so a missing one is left out.
        values = known.windows(name, day, day, days)
        if np.isfinite(lag(values, 0)).mean() > 0.5:
            covariates[name] = values[0]
            inputs.add(name)
    off = day_types(known.market, day - timedelta(days=days), day)["day_off"].to_numpy(float)
    covariates["day_off"] = np.repeat(off[:, None], 24, axis=1)
    return covariates, tuple(sorted(inputs))


def _driver_days(known: History, driver: Driver, day: date, days: int) -> Floats:
    """(days + 1, 24), from as many of the driver's windows as that takes."""
    ends = [day - timedelta(days=back) for back in range(0, days + 1, WINDOW_DAYS + 1)]
    windows = [driver_windows(known, driver, end, end)[0] for end in reversed(ends)]
    return np.concatenate(windows)[-days - 1 :]


def _quantiles(folder: Path, past: Floats, covariates: dict[str, Floats], horizon: int) -> Floats:
    """(horizon, 99). The covariates span the past and the horizon."""
    import torch

    task = {
        "target": past,
        "past_covariates": {name: values[:-horizon] for name, values in covariates.items()},
        "future_covariates": {name: values[-horizon:] for name, values in covariates.items()},
    }
    # Its data loader draws a seed, which must not move anyone else's random numbers.
    with one_thread(), torch.random.fork_rng(devices=[]):
        [quantiles], _ = _pipeline(folder).predict_quantiles([task], horizon, LEVELS.tolist())
    return np.sort(quantiles[0].numpy().astype(float), axis=1)


@cache
def _pipeline(folder: Path) -> Any:
    """The weights are mapped from their file and not copied, so processes share their memory."""
    from chronos.chronos2 import Chronos2Model, Chronos2Pipeline
    from transformers.utils import logging

    logging.disable_progress_bar()
    try:
        model, report = Chronos2Model.from_pretrained(
            folder, local_files_only=True, use_safetensors=True, output_loading_info=True
        )
    except Exception as error:
        raise PricecastError(f"{folder} holds no readable Chronos-2 model: {error}") from error
    if report["missing_keys"]:  # they would be filled with random numbers
        raise PricecastError(f"{folder} holds only a part of a Chronos-2 model's weights")
    return Chronos2Pipeline(model)
