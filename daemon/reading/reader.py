"""From a file to a tidy table."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from pathlib import Path, PurePosixPath

import pandas as pd

from .checks import check_table
from .conventions import Conventions
from .errors import ALL_BLANK, NoTable, NoValues, Unreadable, listing, setting, within
from .formats.detection import read_tables
from .formats.unpacking import Unpacker
from .layout.repeated_times import merge_tables
from .limits import MAX_FILE_BYTES, check_file_size
from .series import read_series
from .settings import ISSUED_AT, ReadSettings
from .state import ReadState
from .table import Integers, same_words
from .values.series_names import mapped_key


@dataclass(frozen=True)
class Reading:
    # A sorted UTC index named "time", and one float column a series. Only with a column
    # `issued_at` (UTC; NaT where blank) may a time have several rows, in the order of their issue.
    table: pd.DataFrame
    warnings: tuple[str, ...] = ()  # why the data looks wrong as a whole
    notes: tuple[str, ...] = ()  # what the reader decided
    conventions: Conventions = field(default_factory=Conventions)


def read_file(
    path: Path,
    settings: ReadSettings,
    timezone: str | None = None,
    known: Mapping[str, str] | None = None,
) -> Reading:
    """`timezone` is the market's. It applies to times whose zone nothing else names.

    `known` has the conventions that the source's other files have shown.
    """
    with within(path.name or str(path)):
        try:
            check_file_size(path.stat().st_size)
            with path.open("rb") as file:
                data = file.read(MAX_FILE_BYTES + 1)  # a pipe has no size to check first
        except OSError as error:
            raise Unreadable(
                f"cannot open {path}: {error.strerror}. Check the path and its permissions."
            ) from None
    return read_bytes(data, path.name, settings, timezone, known)


def read_bytes(
    data: bytes,
    name: str,
    settings: ReadSettings,
    timezone: str | None = None,
    known: Mapping[str, str] | None = None,
) -> Reading:
    """Raises a PricecastError that starts with the name, and the line where there is one."""
    state = ReadState(name, settings, settings.timezone or timezone, Conventions(known or {}))
    with within(name):
        check_file_size(len(data))
        try:
            frames = _read_sheets(data, state)
        except (ValueError, LookupError, OverflowError) as error:
            # A layout that nobody foresaw must not hold up the files after it.
            raise Unreadable(
                f"the layout could not be understood ({error!r}). Save the table as plain CSV."
            ) from error
        _check_mapping(state)
        table = merge_tables(frames, settings)
        if table.empty:
            raise NoValues(ALL_BLANK)

    if ISSUED_AT in table.index.names:
        table = table.sort_index().reset_index(ISSUED_AT)
        table[ISSUED_AT] = _moments(table[ISSUED_AT].to_numpy("int64"))
    table.index = _moments(table.index.to_numpy("int64")).rename("time")
    warnings, notes = (
        tuple(f"{name}: {text}" for text in dict.fromkeys(texts))
        for texts in (state.warnings + check_table(newest_values(table), state), state.notes)
    )
    return Reading(table, warnings, notes, state.conventions)


def newest_values(table: pd.DataFrame) -> pd.DataFrame:
    """A reading's series, with one row for each time."""
    return table.drop(columns=ISSUED_AT).groupby(level=0).last() if ISSUED_AT in table else table


def _moments(seconds: Integers) -> pd.DatetimeIndex:
    return pd.DatetimeIndex(seconds.astype("datetime64[s]"), tz="UTC").as_unit("us")


def _read_sheets(data: bytes, state: ReadState) -> dict[str, pd.DataFrame]:
    """Cover sheets and read-me files are passed over. A fault in any table refuses the file."""
    wanted = state.settings.sheet
    frames: dict[str, pd.DataFrame] = {}
    passed: list[Unreadable] = []
    seen: list[str] = []
    for member, content in Unpacker().members(data):
        path = PurePosixPath(member)
        whole = wanted is None or wanted in (member, path.name, path.stem)
        inner = replace(state, file_name=path.name or state.file_name)
        with _passing_over(passed), within(member):
            for cells in read_tables(content, state.settings):
                place = f"{member} {cells.sheet}".strip() or f"table {len(seen) + 1}"
                seen.append(cells.sheet or member)
                sheet = cells.sheet and f"sheet {cells.sheet}"
                if whole or wanted == place or same_words(cells.sheet, wanted or ""):
                    with _passing_over(passed, member), within(sheet):
                        frames[place] = read_series(cells, inner)
    if frames:
        state.notes.extend(f"passed over {error}" for error in passed)
        return frames
    if passed:
        raise next((error for error in passed if isinstance(error, NoValues)), passed[0])
    if wanted and any(seen):
        raise Unreadable(f"sheet (--sheet) is {wanted!r}, but the file has {listing(seen)}.")
    if wanted and seen:
        raise Unreadable(f"sheet (--sheet) is {wanted!r}, but the file has no sheets. Remove it.")
    raise NoTable("the file holds no CSV, Excel or Parquet table. Check what was exported.")


@contextmanager
def _passing_over(passed: list[Unreadable], place: str = "") -> Iterator[None]:
    try:
        yield
    except (NoTable, NoValues) as error:
        error.places[:0] = [place] if place else []
        passed.append(error)


def _check_mapping(state: ReadState) -> None:
    used = {mapped_key(header, state.settings.columns) for header in state.headers}
    for key, series in state.settings.columns.items():
        if series and key not in used:
            raise Unreadable(
                f"columns (--column) names {key!r}, but the file has "
                f"{listing(list(dict.fromkeys(filter(None, state.headers))), most=40)}. Correct "
                f"the name; or, if these look garbled, set {setting('encoding', 'NAME')}."
            )
