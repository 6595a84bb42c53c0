"""`pricecast run`."""

import sys
from typing import TYPE_CHECKING, Annotated

import typer

from pricecast.errors import PricecastError

from . import cycle
from .options import Day, Json, MarketName, start, warn
from .progress import show_progress

if TYPE_CHECKING:
    from ..jobs.run_once import Run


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
    no_mail: Annotated[
        bool, typer.Option("--no-mail", help="Send and queue nothing, on any channel.")
    ] = False,
    as_json: Json = False,
    no_slow: Annotated[
        bool, typer.Option("--no-slow", help="Leave the slow models out of this forecast.")
    ] = False,
) -> None:
    """Run one whole cycle now, or as of the issue time of --day."""
    from ..jobs import run_once
    from ..jobs.context import register_markets, utc_now
    from ..store.database import open_database

    if no_slow and train_slow:
        raise PricecastError("--no-slow and --train-slow contradict each other. Give one of them.")
    config = start(context).muted() if no_mail else start(context)
    names = config.select(market)
    with open_database(config) as url, cycle.workers(config.workers) as executor:
        contexts = register_markets(config, url, utc_now, names)
        runs = [run_once.Run.of(each, executor, day, not no_slow) for each in contexts]
        with show_progress([each.runner for each in runs]) as display:

            def show_days() -> None:
                with display.paused():
                    _show(runs, as_json)

            undelivered = run_once.cycle(runs, show_days)
            if not as_json:
                with display.paused():
                    cycle.show_weeks(runs)
            if train_slow:
                run_once.train_slow_members(runs)
        if not no_slow:
            _mention_slow_members(runs)
        for each in runs:
            for notice in each.notices():
                warn(f"{each.runner.context.name}: {notice}")
    # On a cluster it is the workers that need the weights, and the slow job fetches them there.
    if config.scheduler_address is None:
        _fetch_weights(runs)
    errors = []
    for each in runs:
        name, failures = each.runner.context.name, each.runner.failures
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

    if issues := list(filter(None, (each.issue() for each in runs))):
        terminal.print_days(issues, as_json, cycle.output_paths(runs))
        sys.stdout.flush()


def _fetch_weights(runs: "list[Run]") -> None:
    """Last of all, so that no forecast or mail waits for a download."""
    from pricecast.models import fetch_weights

    for each in runs:
        context, market = each.runner.context, each.runner.context.calendar
        if "slow members" in each.runner.failures:  # it has just tried
            continue
        try:
            for name in fetch_weights(market, market.price_members + market.load_members):
                print(f"Downloaded {name}. It joins the next forecast.", file=sys.stderr)
        except PricecastError as error:
            warn(f"{context.name}: {error}")


def _mention_slow_members(runs: "list[Run]") -> None:
    from ..jobs.runner import slow_members_day

    live = [each.runner for each in runs if each.made_live_forecast]
    waiting = [each.context for each in live if slow_members_day(each.context, each.due())]
    if names := sorted({name for context in waiting for name in context.slow_members}):
        print(
            f"Slow models ({', '.join(names)}) are trained by `pricecast serve`, "
            "or by `pricecast run --train-slow`.",
            file=sys.stderr,
        )
