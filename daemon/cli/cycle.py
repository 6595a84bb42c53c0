"""The commands that set the cycle up and run it."""

import os
import shlex
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from pricecast.errors import PricecastError

from .options import Day, Json, MarketName, start, start_logging, warn
from .waiting import telling_of_long_jobs

if TYPE_CHECKING:
    from ..jobs.run_once import Run
    from ..runtime.executor import Executor

DEMO_QUERY = (
    "SELECT local_time, round(forecast) AS price, round(100 * p_spike) AS spike_percent "
    "FROM dispatch.price_forecast WHERE delivery_day = '{day}' ORDER BY 1"
)


def demo(
    context: typer.Context,
    folder: Annotated[Path, typer.Option(help="Where its files go.")] = Path("pricecast-demo"),
    as_json: Json = False,
) -> None:
    """Run the real cycle on a simulated market, offline."""
    from ..demo import demo_config, run_demo
    from ..store.database import open_database
    from . import terminal

    start_logging(context)
    with demo_config(folder) as config, open_database(config) as url, _workers() as executor:
        print("Simulating a market, and warming up the models on its past.", file=sys.stderr)
        for last in run_demo(config, url, executor):
            print(f"Pulled, repaired, trained and forecast for {last.day}.", file=sys.stderr)
        program = "pricecast" if _on_path() else sys.argv[0]
        command = shlex.join([program, "--config", str(folder / "pricecast.toml"), "sql"])
        notes = _notes([last]) | {"query": f'{command} "{DEMO_QUERY.format(day=last.day)}"'}
        terminal.print_days(list(filter(None, [last.briefing()])), as_json, notes)


def init(
    context: typer.Context,
    preset: Annotated[
        str, typer.Option(metavar="NAME", help="de-lu needs no key; docs/sources.md has the rest.")
    ] = "default",
) -> None:
    """Write a commented config."""
    from ..config.presets import render_preset
    from ..config.settings import config_path

    text, path = render_preset(preset), config_path(context.obj.config)
    try:
        with path.open("x", encoding="utf-8") as file:
            file.write(text)
    except FileExistsError:
        raise PricecastError(
            f"{path} exists already. Move it away, or name another file with --config."
        ) from None
    print(f"Wrote {path}. Look it over, then try `pricecast run`.")


def serve(context: typer.Context) -> None:
    """Run the cycle on schedule, until stopped."""
    from .. import service

    service.serve(start(context, verbose=True))


def run(
    context: typer.Context,
    market: MarketName = None,
    day: Day = None,
    train_slow: Annotated[
        bool,
        typer.Option(
            "--train-slow", help="Then train the slow models, as `serve` does each night."
        ),
    ] = False,
    as_json: Json = False,
) -> None:
    """Run one whole cycle now, or as of the issue time of --day."""
    from ..jobs import run_once
    from ..jobs.context import enrol, utc_now
    from ..store.database import open_database

    config = start(context)
    names = config.select(market)
    with open_database(config) as url, _workers() as executor:
        runs = [run_once.Run.of(each, executor, day) for each in enrol(config, url, utc_now, names)]
        with telling_of_long_jobs([each.turn for each in runs]):
            undelivered = run_once.cycle(runs, lambda: _show(runs, as_json))
            if train_slow:
                run_once.train_slow_members(runs)
        _mention_slow_members(runs)
    errors = []
    for each in runs:
        name, failures = each.turn.context.name, each.turn.failures
        if why := failures.pop("forecast", None):
            errors.append(f"No forecast for {name} on {each.day}. {why}")
        for job, why in failures.items():
            warn(f"{name}, {job}: {why}")
    if undelivered:
        errors.append(f"{' '.join(dict.fromkeys(undelivered))} The mail stays queued.")
    if errors:
        raise PricecastError("\n".join(errors))


def _show(runs: "list[Run]", as_json: bool) -> None:
    from . import terminal

    if briefings := list(filter(None, (each.briefing() for each in runs))):
        terminal.print_days(briefings, as_json, _notes(runs))
        sys.stdout.flush()


def _mention_slow_members(runs: "list[Run]") -> None:
    from ..jobs.runner import slow_members_day

    turns = [each.turn for each in runs if not each.replay and "forecast" not in each.turn.failures]
    waiting = [turn.context for turn in turns if slow_members_day(turn.context, turn.due())]
    if names := sorted({name for context in waiting for name in context.slow_members}):
        print(
            f"Slow models ({', '.join(names)}) are trained by `pricecast serve`, "
            "or by `pricecast run --train-slow`.",
            file=sys.stderr,
        )


@contextmanager
def _workers() -> Iterator["Executor"]:
    """Jobs that are still running when the command is interrupted are abandoned."""
    from ..runtime.executor import make_executor

    stop = threading.Event()
    with make_executor(stop=stop) as executor:
        try:
            yield executor
        finally:
            stop.set()


def _notes(runs: "list[Run]") -> dict[str, str]:
    """Where to find what was written."""
    from ..jobs.delivery import mail_folder
    from ..jobs.notices import thread_of
    from ..store.database import transaction
    from ..store.messages import read_thread

    first = runs[0]
    context = first.turn.context
    if len(runs) > 1:
        return {"reports": str(context.report_path.parent)}
    # The page in the state folder is of the newest day, which a replay need not be.
    notes = {} if first.replay else {"report": str(context.report_path)}
    with transaction(context.url) as db:
        thread = read_thread(db, context.market_id, thread_of(first.day, first.replay))
    if thread and not context.config.email.host:
        folder = mail_folder(context.config)
        notes["email"] = str(folder.file_of(f"Message-ID: {thread[-1].message_id}".encode()))
    return notes


def _on_path() -> bool:
    return str(Path(sys.argv[0]).parent) in os.get_exec_path()
