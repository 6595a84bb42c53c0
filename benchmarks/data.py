"""Where the benchmarks find real data and keep their results."""

import os
from pathlib import Path

import pandas as pd

ROOT = Path(__file__).resolve().parents[1]
DATA = Path(os.environ.get("PRICECAST_DATA", ROOT.parent / "shared" / "data"))
CACHE = ROOT / ".cache"


def read_table(name: str) -> pd.DataFrame:
    """A tidy file under the data folder, such as "markets/spain.csv"."""
    path = DATA / name
    if not path.exists():
        raise SystemExit(f"{path} is missing. Point PRICECAST_DATA at the data folder.")
    table = pd.read_csv(path, index_col="time")
    table.index = pd.to_datetime(table.index, utc=True)
    return table
