"""A quantile regression forest over forecast errors.

Each leaf keeps a histogram rather than its samples. quantile-forest is as accurate, but takes
four to five times the time and the space (benchmarks/error_forest.py), for every market and day.
"""

import numpy as np
from scipy.special import ndtr
from sklearn import config_context
from sklearn.tree import DecisionTreeRegressor

from ..arrays import LEVELS, Floats, Singles

TREES = 40
ROWS_A_TREE = 3000
LEAF_ROWS = 25
# Bins are narrow in the tails, where the warnings are decided.
_EDGE_LEVELS = ndtr(np.linspace(-3.4, 3.4, 49))


class ErrorForest:
    @config_context(skip_parameter_validation=True)  # type: ignore[untyped-decorator]
    def __init__(self, context: Singles, errors: Floats) -> None:
        """`context` is (n, features) and `errors` is (n,)."""
        self._edges = np.quantile(errors, _EDGE_LEVELS)
        count = len(self._edges) - 1
        bins = (np.searchsorted(self._edges, errors) - 1).clip(0, count - 1)
        # Trees split on means, so each tail is a target of its own to make them see spread.
        targets = np.column_stack(
            [errors.clip(0, 6), errors.clip(-6, 0), np.abs(errors).clip(0, 6)]
        )
        random = np.random.default_rng(0)
        self._trees = []
        for seed in range(TREES):
            rows = random.choice(len(errors), min(len(errors) // 2, ROWS_A_TREE), replace=False)
            tree = DecisionTreeRegressor(
                splitter="random", min_samples_leaf=LEAF_ROWS, max_features=0.5, random_state=seed
            ).fit(context[rows], targets[rows], check_input=False)
            cells = tree.tree_.apply(context) * count + bins
            histograms = np.bincount(cells, minlength=tree.tree_.node_count * count)
            self._trees.append((tree, histograms.reshape(-1, count).astype(np.uint16)))

    def quantiles(self, context: Singles) -> Floats:
        """(n, 99)."""
        counts = np.array([leaves[tree.tree_.apply(context)] for tree, leaves in self._trees])
        shares = np.zeros((len(context), len(self._edges)))
        shares[:, 1:] = (counts / counts.sum(2, keepdims=True)).sum(0)
        return np.array([np.interp(LEVELS, row, self._edges) for row in shares.cumsum(1) / TREES])
