"""From a file to a tidy table."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path, PurePosixPath

import pandas as pd

from .context import Context, Remarks
from .doubts import find_doubts
from .errors import ALL_BLANK, NoTable, NoValues, Unreadable, listing, mapping, setting, within
from .formats import read_tables, unpack
from .limits import MAX_FILE_BYTES, check_file_size
from .naming import mapped_key
from .repeats import merge
from .series import Findings, read_series
from .settings import ReadSettings
from .table import same_words


@dataclass(frozen=True)
class Reading:
    table: pd.DataFrame  # a sorted, unique UTC index named "time"; one float column a series
    doubts: tuple[str, ...] = ()  # why the data looks wrong as a whole
    notes: tuple[str, ...] = ()  # what the reader decided


def read_file(path: Path, settings: ReadSettings, timezone: str | None = None) -> Reading:
    """`timezone` is the market's. It applies to times whose zone nothing else names."""
    with within(path.name or str(path)):
        try:
            check_file_size(path.stat().st_size)
            with path.open("rb") as file:
                data = file.read(MAX_FILE_BYTES + 1)  # a pipe has no size to check first
        except OSError as error:
            raise Unreadable(
                f"cannot open {path}: {error.strerror}. Check the path and its permissions."
            ) from None
    return read_bytes(data, path.name, settings, timezone)


def read_bytes(
    data: bytes, name: str, settings: ReadSettings, timezone: str | None = None
) -> Reading:
    """Raises a PricecastError that starts with the name, and the line where there is one."""
    zone = settings.timezone or timezone
    remarks, findings = Remarks(), Findings()
    with within(name):
        check_file_size(len(data))
        try:
            frames = _read_sheets(data, Context(name, [], zone, settings, remarks), findings)
        except (ValueError, LookupError, OverflowError) as error:
            # A layout that nobody foresaw must not hold up the files after it.
            raise Unreadable(
                f"the layout could not be understood ({error!r}). Save the table as plain CSV."
            ) from error
        _check_mapping(settings, findings)
        table = merge(frames, settings)
        if table.empty:
            raise NoValues(ALL_BLANK)

    seconds = table.index.to_numpy("int64")
    table.index = pd.to_datetime(seconds, unit="s", utc=True).as_unit("us").rename("time")
    remarks.doubts.extend(find_doubts(table, _local_times(table, findings, zone)))
    if not findings.known and not all(series in findings.headers for series in table):
        remarks.doubts.append(
            f"none of {listing(list(table.columns))} is a series that Pricecast knows. "
            f"If one is the price or the load, name it, as in {mapping('HEADER', 'price')}."
        )
    doubts, notes = (
        tuple(f"{name}: {text}" for text in dict.fromkeys(texts))
        for texts in (remarks.doubts, remarks.notes)
    )
    return Reading(table, doubts, notes)


def _read_sheets(data: bytes, context: Context, findings: Findings) -> dict[str, pd.DataFrame]:
    """Cover sheets and read-me files are passed over. A fault in any table refuses the file."""
    wanted = context.settings.sheet
    frames: dict[str, pd.DataFrame] = {}
    passed: list[Unreadable] = []
    seen = []
    for member in unpack(data):
        path = PurePosixPath(member.name)
        whole = wanted is None or wanted in (member.name, path.name, path.stem)
        inner = replace(context, file_name=path.name or context.file_name)
        with _passing_over(passed), within(member.name):
            for cells in read_tables(member.data, context.settings):
                seen.append(cells.sheet or member.name)
                sheet = cells.sheet and f"sheet {cells.sheet}"
                if whole or same_words(cells.sheet, wanted or ""):
                    with _passing_over(passed, member.name), within(sheet):
                        place = f"{member.name} {cells.sheet}".strip() or f"table {len(seen)}"
                        frames[place] = read_series(cells, inner, findings)
    if frames:
        context.remarks.notes.extend(f"passed over {error}" for error in passed)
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


def _check_mapping(settings: ReadSettings, findings: Findings) -> None:
    used = {mapped_key(header, settings.columns) for header in findings.headers}
    for key, series in settings.columns.items():
        if series and key not in used:
            raise Unreadable(
                f"columns (--column) names {key!r}, but the file has "
                f"{listing(list(dict.fromkeys(filter(None, findings.headers))), most=40)}. Correct "
                f"the name; or, if these look garbled, set {setting('encoding', 'NAME')}."
            )


def _local_times(
    table: pd.DataFrame, findings: Findings, zone: str | None
) -> pd.DatetimeIndex | None:
    """The rows' times on the clocks of the file, or else of the market."""
    index = pd.DatetimeIndex(table.index)
    if not findings.offsets:
        return index.tz_convert(zone).tz_localize(None) if zone else None
    offsets = pd.concat(findings.offsets).groupby(level=0).first()
    seconds = offsets.reindex(index.as_unit("s").astype("int64")).ffill().bfill()
    return index.tz_localize(None) + pd.to_timedelta(seconds.to_numpy(), unit="s")
