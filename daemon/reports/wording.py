"""The sentences about a day, written once for the mail, the page and the terminal."""

from collections.abc import Sequence
from dataclasses import dataclass

from pricecast.arrays import Q05, Q95
from pricecast.market import Market
from pricecast.results import Forecast, Kind, Level, PriceWarning

from . import formats
from .briefing import RECORD_DAYS, Briefing, Record
from .formats import amount

KINDS: tuple[Kind, ...] = ("spike", "low")
SPANS_IN_HEADLINE = 3


@dataclass(frozen=True)
class Notice:
    """A warning in words."""

    kind: Kind
    level: Level
    title: str  # "Price spike warning"
    hours: str
    chance: str
    event: str  # "above 200 EUR/MWh"
    extreme: str  # "peak" or "low"
    peak: str
    peak_at: str
    details: dict[str, str]  # label: sentence


def unit(market: Market, target: str = "price") -> str:
    return f"{formats.one_line(market.currency)}/MWh" if target == "price" else "MW"


def title(warning: PriceWarning) -> str:
    return f"{'Price spike' if warning.kind == 'spike' else 'Low price'} {warning.level}"


def hours(warning: PriceWarning, market: Market) -> str:
    return formats.hours(warning.starts_at, warning.ends_at, market.timezone)


def marks(briefing: Briefing) -> dict[str, str]:
    """What a reader must know before trusting the numbers, by its one-word name."""
    found = caveats(replay=briefing.replay, simulated=briefing.simulated)
    if briefing.late and not briefing.replay:
        found["late"] = "This forecast was made after the auction closed."
    if briefing.degraded:
        found["degraded"] = formats.sentence("; ".join(r.rstrip(".") for r in briefing.degraded))
    return found


def caveats(*, replay: bool, simulated: bool) -> dict[str, str]:
    found = {}
    if simulated:
        found["simulated"] = "This market and its data are made up."
    if replay:
        found["replay"] = "A past day, forecast from what was known that morning."
    return found


def headline(warnings: Sequence[PriceWarning], market: Market) -> str:
    """Kind, hours, peak and chance of each kind's gravest warnings, the gravest kind first."""
    ranked = by_gravity(warnings)
    phrases = []
    for kind in dict.fromkeys(warning.kind for warning in ranked):
        first, *others = (warning for warning in ranked if warning.kind == kind)
        alike = [first, *(warning for warning in others if warning.level == first.level)]
        phrases.append(_phrase(sorted(alike, key=lambda warning: warning.starts_at), market))
    return "; ".join(phrases)


def by_gravity(warnings: Sequence[PriceWarning]) -> list[PriceWarning]:
    return sorted(warnings, key=lambda warning: (warning.level != "warning", -warning.probability))


def _phrase(alike: Sequence[PriceWarning], market: Market) -> str:
    first = alike[0]
    if len(alike) <= SPANS_IN_HEADLINE:
        spans = " & ".join(hours(warning, market) for warning in alike)
    else:
        whole = formats.hours(first.starts_at, alike[-1].ends_at, market.timezone)
        spans = f"{len(alike)} times in {whole}"
    peaks = [warning.peak for warning in alike]
    peak = f"peak {amount(max(peaks))}" if first.kind == "spike" else f"low {amount(min(peaks))}"
    chance = formats.chance(max(warning.probability for warning in alike))
    return f"{title(first)} {spans}, {peak} {unit(market)}, {chance} chance"


def notices(briefing: Briefing, warnings: Sequence[PriceWarning]) -> list[Notice]:
    """Warnings before watches, and each level in the order of the day."""
    ordered = sorted(warnings, key=lambda warning: (warning.level != "warning", warning.starts_at))
    market = briefing.market
    return [
        Notice(
            kind=warning.kind,
            level=warning.level,
            title=title(warning),
            hours=hours(warning, market),
            chance=formats.chance(warning.probability),
            event=_event(warning.kind, warning.threshold, market),
            extreme="peak" if warning.kind == "spike" else "low",
            peak=f"{amount(warning.peak)} {unit(market)}",
            peak_at=formats.clock(warning.peak_at, market.timezone),
            details=_details(warning, briefing),
        )
        for warning in ordered
    ]


def _event(kind: Kind, threshold: float, market: Market) -> str:
    return f"{'above' if kind == 'spike' else 'below'} {formats.exact(threshold)} {unit(market)}"


def _details(warning: PriceWarning, briefing: Briefing) -> dict[str, str]:
    per_mwh = unit(briefing.market)
    at = formats.clock(warning.peak_at, briefing.market.timezone)
    details = {}
    if warning.reason:
        details["Why"] = formats.one_line(warning.reason)
    if price := briefing.forecast.price:
        low, high = price.quantiles[price.times.get_loc(warning.peak_at)][[Q05, Q95]]
        details[f"Price at {at}"] = f"{amount(low)} to {amount(high)} {per_mwh} (90% range)."
    if load := warning.load_range:
        details[f"Load at {at}"] = (
            f"{amount(load.low)} to {amount(load.high)} MW (90% range). Expect "
            f"{amount(load.price_at_low)} {per_mwh} at its low end and "
            f"{amount(load.price_at_high)} at its high end."
        )
    if warning.similar_days:
        days = ", ".join(
            f"{amount(similar.price)} on {formats.day(similar.day)}"
            for similar in warning.similar_days
        )
        details["Similar days"] = f"These hours reached {days}."
    return details


def all_clear(briefing: Briefing) -> str:
    """What to say when there is no warning to show."""
    risk = briefing.forecast.risk
    if risk is None:
        return "There is no price forecast for this day, so there can be no price warnings."
    return (
        f"The chance of a price {_event('spike', risk.spike_above, briefing.market)} is at most "
        f"{formats.percent(max(risk.p_spike.max(), 0.01))} in any interval, and of one below "
        f"{formats.exact(risk.low_below)} at most {formats.percent(max(risk.p_low.max(), 0.01))}."
    )


def summary(target: Forecast, market: Market) -> str:
    """The day's mean, and its highest and lowest interval."""
    top, bottom = int(target.point.argmax()), int(target.point.argmin())
    low, high = target.quantiles[top, [Q05, Q95]]
    return (
        f"Mean {amount(target.point.mean())} {unit(market, target.target)}. "
        f"Highest {amount(target.point[top])} at "
        f"{formats.clock(target.times[top], market.timezone)} "
        f"(90% range {amount(low)} to {amount(high)}), "
        f"lowest {amount(target.point[bottom])} at "
        f"{formats.clock(target.times[bottom], market.timezone)}."
    )


def issue_line(briefing: Briefing) -> str:
    market = briefing.market
    auction = market.auction_at(briefing.forecast.day)
    return (
        f"Issued {formats.stamp(briefing.issued_at, market.timezone)} for the auction at "
        f"{formats.clock(auction, market.timezone)}. Times are local ({market.timezone})."
    )


def track_record(record: Record, kinds: Sequence[Kind] = KINDS) -> list[str]:
    if not record.days:
        return [f"No record yet: no forecast of the last {RECORD_DAYS} days has an outcome."]
    lines = []
    for kind in kinds:
        parts = [
            f"{tally.hits} of {tally.hits + tally.false_alarms} "
            f"{'warnings' if tally.level == 'warning' else 'watches'} came true"
            for tally in record.tallies
            if tally.kind == kind
        ]
        missed = record.missed_spikes if kind == "spike" else record.missed_lows
        lines.append(
            f"{'Price spikes' if kind == 'spike' else 'Low prices'}: "
            f"{' and '.join(parts) or 'none was warned of'}; "
            f"{formats.count(missed, 'event')} came unannounced."
        )
    replays = ", replays included" if record.with_replays else ""
    return [*lines, f"From {formats.count(record.days, 'day')} with an outcome{replays}."]


def verdict(briefing: Briefing) -> str:
    return "No warnings" if briefing.forecast.price else "Load forecast only"


def chart_title(target: str, market: Market) -> str:
    return f"{target.capitalize()}, {unit(market, target)}"
