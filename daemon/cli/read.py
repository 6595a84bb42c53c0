"""`pricecast read`: a file as a files source would take it."""

import sys
from pathlib import Path
from typing import Annotated

import typer

from pricecast.errors import PricecastError

from .spreadsheet import as_text

Text = str | None
Texts = list[str] | None


def _option(name: str, metavar: str, description: str) -> object:
    return typer.Option(name, metavar=metavar, help=description, show_default=False)


def read(
    context: typer.Context,
    file: Annotated[Path, typer.Argument(help="CSV, TSV, Excel or Parquet; also zip or gzip.")],
    timezone: Annotated[
        Text, _option("--timezone", "TZ", "The zone of times for which the file names none.")
    ] = None,
    column: Annotated[
        Texts,
        _option("--column", "HEADER=series", "Name a column; * is a row-per-day table's values."),
    ] = None,
    where: Annotated[
        Texts, _option("--where", "HEADER=value", "Row filter: keep only rows with this value.")
    ] = None,
    unit: Annotated[
        Texts, _option("--unit", "series=UNIT", "The unit in the file, such as load=kW.")
    ] = None,
    date_order: Annotated[
        Text, _option("--date-order", "dmy|mdy|ymd", "Whether day, month or year comes first.")
    ] = None,
    stamps: Annotated[
        Text, _option("--stamps", "start|end", "Which end of its interval a time names.")
    ] = None,
    interval: Annotated[
        Text, _option("--interval", "1h|30min|15min|5min", "The length of an interval.")
    ] = None,
    decimal: Annotated[Text, _option("--decimal", ".|,", "The decimal mark.")] = None,
    encoding: Annotated[Text, _option("--encoding", "NAME", "The text's encoding.")] = None,
    sheet: Annotated[
        Text, _option("--sheet", "NAME", "Read only this sheet, or this file of an archive.")
    ] = None,
    missing: Annotated[
        Texts, _option("--missing", "MARK", "A further mark for a missing value, such as -9999.")
    ] = None,
    repeats: Annotated[
        Text, _option("--repeats", "first|last", "Which row counts when a time has two values.")
    ] = None,
    padded_days: Annotated[
        bool, typer.Option("--padded-days", help="Drop values in the hour that clocks skip.")
    ] = False,
    market: Annotated[
        Text, _option("--market", "NAME", "Use this market's settings, wherever the file lies.")
    ] = None,
) -> None:
    """Print a file as a tidy table, with the settings of its source in the config."""
    from pydantic import ValidationError

    from ..config.settings import config_path, load_config
    from ..reading.reader import read_file
    from ..reading.settings import ReadSettings
    from ..sources.preview import preview

    given = {
        "timezone": timezone,
        "columns": _pairs("--column", column),
        "where": _pairs("--where", where),
        "units": _pairs("--unit", unit),
        "date_order": date_order,
        "stamps": stamps,
        "interval": interval,
        "decimal": decimal,
        "encoding": encoding,
        "sheet": sheet,
        "missing": missing or (),
        "repeats": repeats,
        "padded_days": padded_days,
    }
    try:
        settings = ReadSettings.model_validate(given)
    except ValidationError as error:
        first = error.errors()[0]
        key = str(first["loc"][0])
        flag = {"columns": "column", "units": "unit"}.get(key, key.replace("_", "-"))
        raise PricecastError(f"--{flag}: {first['msg'].removeprefix('Value error, ')}.") from None

    config, named = None, context.obj.config is not None or market is not None
    try:
        if named or config_path().exists():
            config = load_config(context.obj.config)
    except PricecastError as error:
        if named:
            raise
        print(f"Warning: the config was not used. {error}", file=sys.stderr)
    reading = (
        preview(file, settings, config, market, named) if config else read_file(file, settings)
    )
    for note in reading.notes:
        print(f"Note: {note}", file=sys.stderr)
    for warning in reading.warnings:
        print(f"Warning: {warning}", file=sys.stderr)
    table = reading.table.rename(columns=as_text)
    table.to_csv(sys.stdout, date_format="%Y-%m-%dT%H:%M:%SZ", lineterminator="\n")


def _pairs(flag: str, texts: Texts) -> dict[str, str]:
    pairs = {}
    for text in texts or ():
        key, equals, value = text.rpartition("=")
        if not equals:
            raise PricecastError(f"{flag} {text!r} has no '='. Write it as {flag} 'NAME=value'.")
        pairs[key.strip()] = value.strip()
    return pairs
