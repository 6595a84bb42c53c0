"""Lays a series' readings onto the grid, each version at the moment it became known."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from ..arrays import Flags, Integers, known_mean
from ..market import Market
from .grid import Grid
from .readings import MINUTE, UNSTATED, Readings, interval_lengths, nanoseconds
from .versions import NEVER, Versions, runs


@dataclass(frozen=True)
class Placed:
    """Each array has one entry an interval."""

    versions: Versions
    due: Integers  # when the publication rule expects it
    fresh: Flags  # a new value starts here, rather than a coarser one going on
    confirmed: Flags
    length: int  # of the newest values' own intervals


def place(name: str, readings: Readings, market: Market, grid: Grid) -> Placed:
    """Finer values are averaged, and coarser ones held for as long as they apply."""
    lengths = readings.lengths
    if not lengths.all():
        lengths = np.where(lengths > 0, lengths, interval_lengths(name, readings.starts))
        lengths = np.where(lengths > 0, lengths, grid.step)
    # A revision may replace a part of an interval, so versions are first kept by part.
    step = max(int(np.gcd.reduce(np.append(np.unique(lengths), grid.step))) // MINUTE, 1)
    parts = grid.step // MINUTE // int(np.gcd(step, grid.step // MINUTE))
    size = len(grid.starts) * parts
    first = (readings.starts - grid.starts[0]) // (grid.step // parts)
    rest_of_day = grid.day_ends[grid.day[first // parts]] * parts - first
    counts = np.clip(lengths // (grid.step // parts), 1, rest_of_day)
    rows, cells = runs(first, counts)

    corrected = np.zeros(size, dtype=bool)
    corrected[cells[readings.confirmed[rows]]] = True
    kept = readings.confirmed[rows] | ~corrected[cells]
    rows, cells = rows[kept], cells[kept]

    ends = pd.DatetimeIndex(grid.starts + grid.step, tz="UTC")
    due = nanoseconds(market.publication(name).published_at(ends, market.timezone))
    due = np.maximum.accumulate(due)
    known_at = _known_at(readings[rows], cells, due[((first + counts - 1) // parts)[rows]], size)
    versions = Versions(size, cells, known_at, readings.values[rows])
    fresh = np.zeros(len(grid.starts), dtype=bool)
    fresh[first // parts] = True
    return Placed(
        versions.merged(parts, known_mean),
        due,
        fresh,
        np.asarray(corrected.reshape(-1, parts).any(1)),
        int(np.median(lengths[np.argsort(readings.starts, kind="stable")[-24:]])),
    )


def _known_at(readings: Readings, cells: Integers, due: Integers, size: int) -> Integers:
    """A first version counts from its rule, so that backfills work; a later one from its receipt.

    One that says when it was issued counts from then. A correction says that the older versions
    were never true, so it counts as a first one.
    """
    first_receipt = np.full(size, NEVER)
    np.minimum.at(first_receipt, cells, readings.received_at)
    revision = (readings.received_at > first_receipt[cells]) & ~readings.confirmed
    by_rule = np.where(revision, np.maximum(due, readings.received_at), due)
    return np.where(readings.issued_at == UNSTATED, by_rule, readings.issued_at)
