"""What a backtest's scores do not cover."""

from collections import Counter
from collections.abc import Sequence
from datetime import date

import numpy as np
import pandas as pd

from ..phrases import Phrase, Plural
from .history import History
from .series import describe


def left_out(
    frame: pd.DataFrame, history: History, target: str, skipped: Sequence[date]
) -> list[str]:
    """`skipped` are the days that had no forecast."""
    times = pd.DatetimeIndex(frame.index[frame["actual"].isna()])
    received = ~np.isnan(history.actuals(target, times, "received"))
    findings = history.actuals(target, times[received], "findings")
    faults = Counter("other unit" if np.isnan(f) else describe(f)[0].name for f in findings)
    sentences = [
        Phrase(
            "{count} of {total} intervals are not scored: their {series} was set aside ({fault}).",
            count=count,
            total=len(frame),
            series=target,
            fault=fault.lower().replace("_", " "),
        )
        for fault, count in faults.most_common()
    ]
    if count := int((~received).sum()):
        sentences.append(
            Phrase(
                "{count} of {total} intervals are not scored: the data has no {series} for them.",
                count=count,
                total=len(frame),
                series=target,
            )
        )
    if skipped:
        sentences.append(
            Plural(
                "{day} had no forecast, and is not scored.",
                "{count} days from {day} on had no forecast, and are not scored.",
                count=len(skipped),
                day=skipped[0],
            )
        )
    return list(sentences)
