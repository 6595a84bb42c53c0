"""One short pull of a source, to see whether it works. Nothing is stored."""

from dataclasses import dataclass, field
from datetime import date, datetime
from zoneinfo import ZoneInfo

import pandas as pd

from pricecast.data.readings import ISSUED_AT
from pricecast.errors import PricecastError

from ..config.credentials import scrub
from ..config.settings import Config
from ..config.sources import SourceSettings
from . import build_source
from .protocol import Batch, Pull
from .tables import DAY, local_days, stack


@dataclass(frozen=True)
class Sample:
    """One series on the day that was asked for. The numbers are NaN if it has no values then."""

    series: str
    count: int
    lowest: float
    highest: float
    newest: pd.Timestamp  # of any day, on the market's clock


@dataclass
class Trial:
    day: date
    samples: list[Sample] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    faults: list[str] = field(default_factory=list)


def try_source(settings: SourceSettings, config: Config, timezone: str, now: datetime) -> Trial:
    """From yesterday on. Files in a folder are all read, since their names tell no day."""
    trial = Trial(now.astimezone(ZoneInfo(timezone)).date() - DAY)
    source = build_source(settings.model_copy(update={"since": trial.day}), config.folder)
    tables = []
    try:
        for item in source.pull(Pull(now, timezone, state_dir=config.state_dir)):
            if isinstance(item, Batch):
                tables.append(item.table)
                trial.notes += item.warnings
            else:
                (trial.notes if item.pending else trial.faults).append(scrub(item.message))
    except PricecastError as error:
        trial.faults.append(scrub(str(error)))
    # Of several versions of a value, the newest.
    table = stack([stack(tables).drop(columns=ISSUED_AT, errors="ignore")])
    on_the_day = table[local_days(table, timezone) == pd.Timestamp(trial.day)]
    for name in sorted(table.columns):
        values, newest = on_the_day[name].dropna(), table[name].dropna().index[-1]
        trial.samples.append(
            Sample(name, len(values), values.min(), values.max(), newest.tz_convert(timezone))
        )
    if not trial.faults:
        _note_silence(trial, getattr(settings, "series", ()))
    return trial


def _note_silence(trial: Trial, asked: tuple[str, ...]) -> None:
    came = {sample.series for sample in trial.samples}
    if not came:
        trial.faults.append(
            f"Nothing came back for {trial.day} or later. A wrong place gets the same answer as "
            "a day that is not yet published, so check the source's zone, address or query."
        )
    elif silent := [name for name in asked if name not in came]:
        trial.notes.append(
            f"Nothing came back for {', '.join(silent)}. If the provider does not have that for "
            "this place, take it out of the source's series."
        )
