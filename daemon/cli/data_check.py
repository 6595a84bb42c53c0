"""`pricecast data check`."""

import typer

from pricecast.errors import PricecastError

from .options import Json, MarketName, start, warn


def check(context: typer.Context, market: MarketName = None, as_json: Json = False) -> None:
    """Show what the models will see: each series' role, span, step, gaps, age and faults."""
    from pricecast.data.notices import notices
    from pricecast.data.summary import summarise

    from ..jobs.backtests import read_data
    from ..jobs.context import utc_now
    from ..reports.documents import to_json
    from ..reports.series import series_document
    from . import terminal

    config = start(context)
    documents, errors = [], []
    for name in config.select(market):
        try:
            history = read_data(config, name, warn).history
        except PricecastError as error:
            errors.append(f"{name}: {error}")
            continue
        summaries, found = summarise(history, utc_now()), notices(history)
        if not as_json:
            terminal.print_series(name, history, summaries, config.language_of(name))
        for notice in found.values():
            warn(f"{name}: {notice}")
        documents.append(
            {
                "market": name,
                "timezone": history.market.timezone,
                "resolution": history.market.resolution,
                "series": [series_document(each) for each in summaries],
                "unused": history.unused,
                "notices": found,
            }
        )
    if as_json:
        print(to_json({"markets": documents}))
    if errors:
        raise PricecastError("\n".join(errors))
