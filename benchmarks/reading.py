"""How long ten years of quarter-hours in 20 series take to read and to store.

    python -m benchmarks.reading [FORM ...]

Each file is loaded by a fresh process, as a files source would, into an embedded PostgreSQL.
"""

import argparse
import gzip
import io
import multiprocessing
import resource
import tempfile
import time
import zipfile
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from datetime import UTC, datetime
from pathlib import Path
from typing import TypeVar

import numpy as np
import openpyxl
import pandas as pd
import pyarrow as pa
import pyarrow.csv

from pricecast.errors import PricecastError
from pricecast_daemon.config.settings import load_config
from pricecast_daemon.reading import limits
from pricecast_daemon.reading.reader import read_file
from pricecast_daemon.reading.settings import ReadSettings
from pricecast_daemon.sources import build_source
from pricecast_daemon.sources.protocol import Batch, Pull
from pricecast_daemon.store.batches import Receipt, write_batch
from pricecast_daemon.store.database import open_database, transaction
from pricecast_daemon.store.markets import register, source_ids

T = TypeVar("T")

ZONE = "Europe/Berlin"
SERIES = ["price", "load", *(f"input_{number}" for number in range(18))]
CONFIG = """
[markets.m]
timezone = "Europe/Berlin"
[[markets.m.sources]]
kind = "files"
path = "data"
"""


def known_table(years: float) -> pd.DataFrame:
    times = pd.date_range("2015-01-01", periods=int(years * 35_064), freq="15min", tz=ZONE)
    values = np.random.default_rng(0).normal(30_000, 5_000, (len(times), len(SERIES)))
    return pd.DataFrame(values.round(2), index=times.rename("time"), columns=SERIES)


def as_csv(frame: pd.DataFrame, separator: str = ",") -> bytes:
    file = io.BytesIO()
    options = pyarrow.csv.WriteOptions(delimiter=separator, quoting_style="none")
    pyarrow.csv.write_csv(pa.Table.from_pandas(frame, preserve_index=False), file, options)
    return file.getvalue()


def with_utc_text(table: pd.DataFrame) -> pd.DataFrame:
    times = np.datetime_as_string(table.index.tz_convert(None).to_numpy(), "s", "UTC")
    return table.set_axis(pd.Index(times, name="time")).reset_index()


def tidy(table: pd.DataFrame) -> bytes:
    return as_csv(with_utc_text(table))


def german(table: pd.DataFrame) -> bytes:
    """Local time with untagged doubled hours, decimal commas, UTF-16, gzipped."""
    times = table.index.tz_localize(None).strftime("%d_%m_%Y %H:%M").rename("Zeit")
    header, rows = as_csv(table.set_axis(times).reset_index(), ";").decode().split("\n", 1)
    text = f"{header}\n{rows.replace('.', ',').replace('_', '.')}"
    return gzip.compress(text.encode("utf-16"), compresslevel=1)


def long(table: pd.DataFrame) -> bytes:
    return as_csv(with_utc_text(table).melt("time", var_name="series"))


def parquet(table: pd.DataFrame) -> bytes:
    return table.to_parquet()


def xlsx(table: pd.DataFrame) -> bytes:
    """openpyxl would take minutes, so it writes only the frame around the rows."""
    book, frame, file = openpyxl.Workbook(), io.BytesIO(), io.BytesIO()
    book.active.append(["time", *SERIES])
    book.active.append([datetime.now(UTC).replace(tzinfo=None)])  # registers style 1, a date
    book.save(frame)
    days = (table.index.tz_localize(None) - pd.Timestamp("1899-12-30")) / pd.Timedelta(days=1)
    cells = "".join(f'<c r="{chr(66 + n)}{{0}}"><v>{{{n + 2}}}</v></c>' for n in range(len(SERIES)))
    row = f'<row r="{{0}}"><c r="A{{0}}" s="1"><v>{{1}}</v></c>{cells}</row>'
    rows = (row.format(n, *values) for n, values in enumerate(table.set_axis(days).itertuples(), 2))
    with (
        zipfile.ZipFile(frame) as source,
        zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as target,
    ):
        for name in source.namelist():
            text = source.read(name).decode()
            if name.endswith("sheet1.xml"):
                before, after = text.index('<row r="2"'), text.index("</sheetData>")
                text = "".join([text[:before], *rows, text[after:]])
            target.writestr(name, text)
    return file.getvalue()


FORMS = {form.__name__: form for form in (tidy, german, parquet, xlsx, long)}


def write(form: str, years: float, folder: Path) -> None:
    (folder / "data").write_bytes(FORMS[form](known_table(years)))
    (folder / "pricecast.toml").write_text(CONFIG)


def load(years: float, folder: Path) -> str:
    config = load_config(folder / "pricecast.toml")
    ((name, settings),) = config.markets["m"].named_sources.items()
    with open_database(config) as url:
        started, cpu_started = time.perf_counter(), time.process_time()
        (batch,) = build_source(settings, folder).pull(Pull(datetime.now(UTC), ZONE))
        assert isinstance(batch, Batch), batch
        read = time.perf_counter()
        with transaction(url) as db:
            source_id = source_ids(db, register(db, "m", config.markets["m"]))[name]
            stored = write_batch(db, Receipt(source_id, datetime.now(UTC), ZONE), batch)
        ended, cpu = time.perf_counter(), time.process_time() - cpu_started
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    expected = known_table(years)
    assert stored == expected.size
    assert (batch.table.index == expected.index).all()
    assert np.array_equal(batch.table[SERIES], expected)
    size = (folder / "data").stat().st_size / 1e6
    return f"{size:.0f} | {read - started:.1f} | {ended - read:.1f} | {cpu:.1f} | {peak:.0f}"


def refuse(folder: Path) -> str:
    """A small gzip file that unpacks to twice the limit."""
    piece = gzip.compress(b"0" * 10**7)
    (folder / "data").write_bytes(piece * (2 * limits.MAX_UNPACKED_BYTES // 10**7))
    started = time.process_time()
    try:
        read_file(folder / "data", ReadSettings())
    except PricecastError as error:
        return f"Refused after {time.process_time() - started:.1f} s of CPU: {error}"
    raise AssertionError("the file was read")


def in_new_process(work: Callable[..., T], *arguments: object) -> T:
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(work, *arguments).result()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("forms", nargs="*", metavar="FORM", help=f"any of {', '.join(FORMS)}")
    forms = parser.parse_args().forms or FORMS
    print("| Form | Years | File, MB | Read, s | Store, s | CPU, s | Peak memory, MB |")
    print("|---|---|---|---|---|---|---|")
    for form in forms:
        for years in (2.5, 5, 10) if form == "tidy" else (10,):
            with tempfile.TemporaryDirectory() as folder:
                in_new_process(write, form, years, Path(folder))
                figures = in_new_process(load, years, Path(folder))
            print(f"| {form} | {years} | {figures} |", flush=True)
    with tempfile.TemporaryDirectory() as folder:
        print(refuse(Path(folder)))


if __name__ == "__main__":
    main()
