"""Our error forest against quantile-forest: python -m benchmarks.error_forest

Both are grown on the ledger of a linear forecast of lago_de, and asked for its last 90 days.
"""

import pickle
import time
from datetime import date

import numpy as np
from quantile_forest import RandomForestQuantileRegressor

from pricecast.arrays import LEVELS
from pricecast.data.history import History
from pricecast.ensemble.error_forest import LEAF_ROWS, ROWS_A_TREE, TREES, ErrorForest
from pricecast.forecaster import Forecaster
from pricecast.market import Market, days_between

from .data import read_table


class Library:
    def __init__(self, features, errors):
        self.forest = RandomForestQuantileRegressor(
            TREES,
            max_samples=ROWS_A_TREE,
            max_features=0.5,
            min_samples_leaf=LEAF_ROWS,
            max_samples_leaf=None,
            random_state=0,
        ).fit(features, errors)

    def quantiles(self, features):
        return self.forest.predict(features, LEVELS.tolist(), weighted_quantile=False)


def main():
    market = Market(timezone="UTC", country="DE")
    history = History(market, read_table("markets/lago_de.csv").loc["2014-01-01":])
    forecaster = Forecaster(market, ["price"], "linear")
    for day in days_between(date(2014, 12, 1), date(2015, 12, 31))[::7]:
        forecaster.step(history, day, reasons=False)
    ledger = {day: entry.features for day, entry in forecaster._blends["price"]._ledger.items()}
    features = np.array([each.table for each in ledger.values()])
    errors = np.array(
        [(history.actual_days("price", d, d)[0] - f.point) / f.unit for d, f in ledger.items()]
    )
    for forest in (ErrorForest, Library):
        started = time.process_time()
        grown = forest(np.vstack(features[:-90]), errors[:-90].ravel())
        growing, started = time.process_time() - started, time.process_time()
        shortfall = errors[-90:, :, None] - [grown.quantiles(day) for day in features[-90:]]
        asking = (time.process_time() - started) / 90
        pinball = np.maximum(LEVELS * shortfall, (LEVELS - 1) * shortfall).mean()
        print(
            f"{forest.__name__}: pinball {pinball:.4f}, {growing:.2f} s to grow, "
            f"{1000 * asking:.1f} ms a day, {len(pickle.dumps(grown)) / 1e6:.1f} MB"
        )


if __name__ == "__main__":
    main()
