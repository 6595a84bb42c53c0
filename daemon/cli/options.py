"""What the commands share."""

import sys
from dataclasses import dataclass
from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from pricecast.errors import PricecastError

if TYPE_CHECKING:
    from ..config.settings import Config


@dataclass(frozen=True)
class Options:
    config: Path | None
    verbose: bool


def start_logging(context: typer.Context, verbose: bool = False) -> None:
    """A command reports its own failures, so its log keeps to crashes and progress."""
    from ..logs import configure_logging

    configure_logging("info" if verbose or context.obj.verbose else "error")


def start(context: typer.Context, verbose: bool = False) -> "Config":
    from ..config.settings import load_config

    start_logging(context, verbose)
    return load_config(context.obj.config)


def warn(message: str) -> None:
    from ..config.credentials import scrub

    print(f"Warning: {scrub(message)}", file=sys.stderr)


def check_writable(path: Path | None) -> None:
    """Before the work, not after it."""
    if path and (path.is_dir() or not path.parent.is_dir()):
        raise PricecastError(f"Cannot write {path}. Name a file in a folder that exists.")


def parse_day(text: str) -> date:
    try:
        day = date.fromisoformat(text)
    except ValueError:
        raise typer.BadParameter(f"{text!r} is not a date such as 2025-05-11.") from None
    if not 1970 < day.year < 2200:
        raise typer.BadParameter(f"{text!r} is not between the years 1971 and 2199.")
    return day


Json = Annotated[bool, typer.Option("--json", help="Print JSON, for scripts.")]
MarketName = Annotated[
    str | None, typer.Option("--market", metavar="M", help="A market's name in the config.")
]
Day = Annotated[
    date | None,
    typer.Option("--day", metavar="D", parser=parse_day, help="A delivery day, as YYYY-MM-DD."),
]
File = Annotated[Path, typer.Argument(metavar="FILE", help="An archive in pg_dump's format.")]
