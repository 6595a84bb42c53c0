"""What only the whole history can tell, worked out in a worker and kept for the service."""

from pricecast.data.notices import notices
from pricecast.data.summary import summarise

from ..sources.lateness import late_series
from ..store.alerts import write_notices
from ..store.arrivals import read_arrivals
from ..store.database import transaction
from ..store.markets import lock_market
from ..store.summaries import write_summaries
from .context import Context


def check_data(context: Context) -> None:
    """The notices become alerts at the next review, and the summaries are shown in the report."""
    history, now = context.data().history, context.clock()
    found, summaries = notices(history), summarise(history, now)
    with transaction(context.url) as db:
        found |= late_series(history.market, read_arrivals(db, context.market_id, now))
        lock_market(db, context.market_id)
        write_notices(db, context.market_id, found)
        write_summaries(db, context.market_id, summaries, now)
