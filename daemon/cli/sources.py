"""`pricecast sources`."""

import typer

from pricecast.errors import PricecastError

from .options import MarketName, start

sources = typer.Typer(help="Try a market's sources.", no_args_is_help=True)


@sources.command()
def test(context: typer.Context, market: MarketName = None) -> None:
    """Ask each source for yesterday, and print what came back or what to fix. Stores nothing."""
    from ..jobs.context import utc_now
    from ..sources.trial import try_source
    from .terminal import print_trial

    config = start(context)
    failed = []
    for name in config.select(market):
        settings = config.markets[name]
        for source_name, source in settings.named_sources.items():
            trial = try_source(source, config, settings.timezone, utc_now())
            print_trial(f"{name}: {source_name}", trial)
            if trial.faults:
                failed.append(f"{source_name} of {name}")
    if failed:
        raise PricecastError(f"These sources need attention: {', '.join(failed)}.")
