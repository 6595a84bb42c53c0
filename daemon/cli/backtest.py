"""`pricecast backtest`: past days, forecast one by one as the service would have."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from datetime import date
from enum import StrEnum
from functools import partial
from pathlib import Path
from typing import Annotated

import typer

from pricecast.errors import PricecastError

from .options import Json, check_writable, parse_day, start, warn


class Target(StrEnum):
    PRICE = "price"
    LOAD = "load"


class Horizon(StrEnum):
    DAY = "day"
    MONTH = "30d"


def backtest(
    context: typer.Context,
    first: Annotated[
        date, typer.Option("--from", metavar="D", parser=parse_day, help="First day.")
    ],
    last: Annotated[date, typer.Option("--to", metavar="D", parser=parse_day, help="Last day.")],
    markets: Annotated[
        list[str] | None,
        typer.Option("--market", metavar="M", help="Default: all. Several run in parallel."),
    ] = None,
    target: Annotated[
        Target | None, typer.Option(help="Default: price, if the market has prices.")
    ] = None,
    model: Annotated[str, typer.Option(metavar="NAME", help="The blend, or one model.")] = "blend",
    horizon: Annotated[Horizon, typer.Option(help="30d scores the load outlook.")] = Horizon.DAY,
    out: Annotated[Path | None, typer.Option(metavar="F.csv", help="Write every interval.")] = None,
    report: Annotated[Path | None, typer.Option(metavar="F.html", help="Write a page.")] = None,
    as_json: Json = False,
    leads: Annotated[
        int | None,
        typer.Option(metavar="N", min=1, max=7, help="Score 1 to N days ahead. Default: 1."),
    ] = None,
    out_days: Annotated[
        Path | None, typer.Option(metavar="F.csv", help="Write every day's prices as a whole.")
    ] = None,
) -> None:
    """Replay past days one by one, and print the scores."""
    from pricecast.data.notices import notices
    from pricecast.evaluation.backtest import leads_up_to
    from pricecast.market import LOAD_LEADS

    from ..jobs.backtests import Backtest, read_data, run_backtests
    from . import terminal

    config = start(context)
    names = config.select(*markets or ())
    if last < first:
        raise PricecastError(f"--to ({last}) is before --from ({first}). Swap them.")
    if len(names) > 1 and (out or out_days or report):
        raise PricecastError(
            "--out, --out-days and --report take one market. Choose it with --market."
        )
    if leads and horizon is Horizon.MONTH:
        raise PricecastError("--horizon 30d scores the 30th day alone. Leave out --leads.")
    for path in (out, out_days, report):
        check_writable(path)
    chosen = [LOAD_LEADS] if horizon is Horizon.MONTH else leads_up_to(leads or 1)
    plan = partial(Backtest.plan, first, last, target and target.value, model, chosen)
    tests = {name: plan(read_data(config, name, warn)) for name in names}
    if out_days and tests[names[0]].target != "price":
        raise PricecastError("--out-days writes prices, and this backtest is of the load.")
    for name, test in tests.items():
        for notice in notices(test.data.history).values():
            warn(f"{name}: {notice}")
    with _bar() as progress:
        replayed = run_backtests(config, tests, progress)
    for name, test in tests.items():
        described = name, test.data.market, replayed[name], test.target, test.model
        if out:
            frame = replayed[name].intervals if leads else replayed[name].first_lead
            columns = frame.drop(columns=["spike_above", "low_below"], errors="ignore")
            columns.to_csv(out, index_label="time", date_format="%Y-%m-%dT%H:%M:%SZ")
        if out_days:
            replayed[name].days.to_csv(out_days, index=False)
        if report:
            from ..reports.pages import backtest_page

            report.write_text(backtest_page(*described, config.language_of(name)), encoding="utf-8")
        terminal.print_backtest(*described, as_json)


@contextmanager
def _bar() -> Iterator[Callable[[int, int], None]]:
    from rich.console import Console
    from rich.progress import MofNCompleteColumn, Progress

    columns = *Progress.get_default_columns(), MofNCompleteColumn()
    with Progress(*columns, console=Console(stderr=True), redirect_stdout=False) as bar:
        task = bar.add_task("Backtest", total=None)
        try:
            yield lambda done, total: bar.update(task, completed=done, total=total)
        except PricecastError:
            bar.remove_task(task)
            raise
