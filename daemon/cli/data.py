"""`pricecast data`: the commands on a market's stored values."""

import typer

from .corrections import accept, correct, forget
from .data_check import check

data = typer.Typer(help="Look at a market's data, and put it right.", no_args_is_help=True)
for command in (check, forget, correct, accept):
    data.command()(command)
