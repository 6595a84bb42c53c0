"""Real data, which lies beside the project and is not part of it."""

import pytest

from benchmarks.data import DATA


def shared_file(name):
    path = DATA / name
    if not path.exists():
        pytest.skip(f"needs the real data file {name}, which is not in {DATA}")
    return path
