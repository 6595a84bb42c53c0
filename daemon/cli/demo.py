"""`pricecast demo`."""

import os
import shlex
import sys
from pathlib import Path
from typing import Annotated

import typer

from . import cycle
from .options import Json, start_logging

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
    with (
        demo_config(folder) as config,
        open_database(config) as url,
        cycle.workers(config.workers) as executor,
    ):
        print("Simulating a market, and warming up the models on its past.", file=sys.stderr)
        for last in run_demo(config, url, executor):
            print(f"Pulled, repaired, trained and forecast for {last.day}.", file=sys.stderr)
        program = "pricecast" if _on_path() else sys.argv[0]
        command = shlex.join([program, "--config", str(folder / "pricecast.toml"), "sql"])
        notes = cycle.output_paths([last])
        notes["query"] = f'{command} "{DEMO_QUERY.format(day=last.day)}"'
        issues = list(filter(None, [last.issue()]))
        if as_json:
            terminal.print_days(issues, as_json, notes)
        else:
            terminal.print_days(issues)
            cycle.show_weeks([last])
            terminal.print_notes(notes)


def _on_path() -> bool:
    return str(Path(sys.argv[0]).parent) in os.get_exec_path()
