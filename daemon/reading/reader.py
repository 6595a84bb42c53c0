"""From a file to a tidy table."""

import io
from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from pricecast.errors import PricecastError

from .settings import ReadSettings


@dataclass(frozen=True)
class Reading:
    table: pd.DataFrame  # a sorted, unique UTC index named "time"; one float column a series
    doubts: tuple[str, ...] = ()  # why the data looks wrong as a whole
    notes: tuple[str, ...] = ()  # what the reader decided


def read_file(path: Path, settings: ReadSettings, timezone: str | None = None) -> Reading:
    try:
        return read_bytes(path.read_bytes(), path.name, settings, timezone)
    except OSError as error:
        raise PricecastError(f"{path}: {error.strerror}.") from None


def read_bytes(
    data: bytes, name: str, settings: ReadSettings, timezone: str | None = None
) -> Reading:
    try:
        table = pd.read_csv(io.BytesIO(data), index_col="time", float_precision="round_trip")
        table.index = pd.to_datetime(table.index, utc=True, format="ISO8601")
        table = table.rename(columns=settings.columns).astype(float)
    except ValueError as error:
        raise PricecastError(f"{name}: not a tidy table ({error}).") from None
    return Reading(table.groupby("time").last().dropna(how="all").dropna(how="all", axis=1))
