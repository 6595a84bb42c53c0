"""The maximal information coefficient (Reshef and others, 2011), by their approximate search."""

import numpy as np
from scipy.special import xlogy

from ...arrays import Floats, Integers

GRID_EXPONENT = 0.6  # a grid over n points has at most n ** 0.6 cells
CLUMPS_PER_COLUMN = 15


def mic(x: Floats, y: Floats) -> float:
    """How closely two samples of equal length are related, from 0 to 1, whatever the shape."""
    cells = max(len(x) ** GRID_EXPONENT, 4)
    return max(
        _best_score(across, _equal_bins(along, rows), int(cells / rows))
        for across, along in ((x, y), (y, x))
        for rows in range(2, int(cells / 2) + 1)
    )


def _equal_bins(values: Floats | Integers, bins: int) -> Integers:
    """Each value's bin. Bins are as even as they can be without parting equal values."""
    _, ranks, ties = np.unique(values, return_inverse=True, return_counts=True)
    labels = []
    current, held, left = 0, 0, len(values)
    wanted = left / bins
    for count in ties.tolist():
        if held and abs(held + count - wanted) >= abs(held - wanted):
            current, held = current + 1, 0
            wanted = left / (bins - current)
        labels.append(current)
        held, left = held + count, left - count
    return np.array(labels, dtype=np.int64)[ranks]


def _clump_counts(x: Floats, row: Integers, most: int) -> Floats:
    """(clumps + 1, rows): the points of each row to the left of each cut worth trying."""
    distinct, ranks = np.unique(x, return_inverse=True)
    counts = np.zeros((len(distinct), row.max() + 1))
    np.add.at(counts, (ranks, row), 1)
    # No best cut lies inside a run of points that share a row.
    mixed = (counts > 0).sum(axis=1) > 1
    cut = (np.diff(counts.argmax(axis=1)) != 0) | mixed[1:] | mixed[:-1]
    clump = np.concatenate([[0], np.cumsum(cut)])[ranks]
    if clump.max() >= most:
        clump = _equal_bins(clump, most)
    totals = np.zeros((clump.max() + 2, counts.shape[1]))
    np.add.at(totals, (clump + 1, row), 1)
    return totals.cumsum(axis=0)


def _best_score(x: Floats, row: Integers, most_columns: int) -> float:
    """The highest normalised mutual information that cutting `x` into columns can reach."""
    rows = int(row.max()) + 1
    if rows == 1:
        return 0.0
    left_of = _clump_counts(x, row, CLUMPS_PER_COLUMN * most_columns)
    between = np.maximum(left_of[None] - left_of[:, None], 0)
    size = between.sum(axis=2)
    # cost[a, b]: the rows' entropy in a column from cut a to cut b, times its points.
    cost = xlogy(size, size) - xlogy(between, between).sum(axis=2)
    cost[np.tril_indices(len(cost), -1)] = np.inf
    best, cheapest = 0.0, cost[0]
    for columns in range(2, most_columns + 1):
        cheapest = (cheapest[:, None] + cost).min(axis=0)
        information = (cost[0, -1] - cheapest[-1]) / len(x)
        best = max(best, float(information / np.log(min(columns, rows))))
    return best
