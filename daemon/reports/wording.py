"""The sentences about a day, written once for the mail, the page and the terminal."""

from collections.abc import Sequence
from dataclasses import dataclass

from pricecast.arrays import Q05, Q95
from pricecast.market import Market
from pricecast.results import Forecast, Kind, Level, PriceWarning

from ..store.records import Issue, TrackRecord
from . import formats
from .formats import amount

KINDS: tuple[Kind, ...] = ("spike", "low")
SPANS_IN_HEADLINE = 3


@dataclass(frozen=True)
class WarningText:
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
    band: str  # the price's 90% range at the peak
    details: dict[str, str]  # label: sentence

    @property
    def lines(self) -> list[str]:
        """All but the title and the hours, as plain text."""
        return [
            f"Expected {self.extreme} {self.peak} at {self.peak_at} ({self.band}).",
            f"{self.chance} chance of a price {self.event}.",
            *(f"{label}: {sentence}" for label, sentence in self.details.items()),
        ]


def unit(market: Market, target: str = "price") -> str:
    return f"{formats.one_line(market.currency)}/MWh" if target == "price" else "MW"


def title(warning: PriceWarning) -> str:
    return f"{kind_name(warning.kind, warning.threshold).capitalize()} {warning.level}"


def kind_name(kind: Kind, threshold: float) -> str:
    if kind == "spike":
        return "price spike"
    return "negative price" if threshold <= 0 else "low price"


def reached(kind: Kind) -> str:
    return "reached" if kind == "spike" else "fell to"


def hours(warning: PriceWarning, market: Market) -> str:
    return formats.hours(warning.starts_at, warning.ends_at, market.timezone)


def marks(issue: Issue) -> dict[str, str]:
    """What a reader must know before trusting the numbers, by its one-word name."""
    found = caveats(replay=issue.replay, simulated=issue.simulated)
    if issue.late and not issue.replay:
        found["late"] = "This forecast was made after the auction closed."
    if issue.degraded:
        found["degraded"] = formats.sentence("; ".join(r.rstrip(".") for r in issue.degraded))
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
    ranked = _by_gravity(warnings)
    phrases = []
    for kind in dict.fromkeys(warning.kind for warning in ranked):
        first, *others = (warning for warning in ranked if warning.kind == kind)
        alike = [first, *(warning for warning in others if warning.level == first.level)]
        phrases.append(_phrase(alike, market))
    return "; ".join(phrases)


def _by_gravity(warnings: Sequence[PriceWarning]) -> list[PriceWarning]:
    return sorted(warnings, key=lambda warning: (warning.level != "warning", -warning.probability))


def spans(warnings: Sequence[PriceWarning], market: Market) -> str:
    """The warnings' hours, short enough for a subject however many there are."""
    if len(warnings) <= SPANS_IN_HEADLINE:
        ordered = sorted(warnings, key=lambda warning: warning.starts_at)
        return " & ".join(hours(warning, market) for warning in ordered)
    start, end = min(w.starts_at for w in warnings), max(w.ends_at for w in warnings)
    return f"{len(warnings)} times in {formats.hours(start, end, market.timezone)}"


def _phrase(alike: Sequence[PriceWarning], market: Market) -> str:
    first, peaks = alike[0], [warning.peak for warning in alike]
    peak = f"peak {amount(max(peaks))}" if first.kind == "spike" else f"low {amount(min(peaks))}"
    chance = formats.chance(max(warning.probability for warning in alike))
    return f"{title(first)} {spans(alike, market)}, {peak} {unit(market)}, {chance} chance"


def describe_warnings(issue: Issue, warnings: Sequence[PriceWarning]) -> list[WarningText]:
    """Warnings before watches, and each level in the order of the day."""
    ordered = sorted(warnings, key=lambda warning: (warning.level != "warning", warning.starts_at))
    market, price = issue.market, issue.forecast.price
    if price is None:
        return []
    return [
        WarningText(
            kind=warning.kind,
            level=warning.level,
            title=title(warning),
            hours=hours(warning, market),
            chance=formats.chance(warning.probability),
            event=_event(warning.kind, warning.threshold, market),
            extreme="peak" if warning.kind == "spike" else "low",
            peak=f"{amount(warning.peak)} {unit(market)}",
            peak_at=formats.clock(warning.peak_at, market.timezone),
            band=_band(price, int(price.times.searchsorted(warning.peak_at))),
            details=_details(warning, market),
        )
        for warning in ordered
    ]


def _event(kind: Kind, threshold: float, market: Market) -> str:
    return f"{'above' if kind == 'spike' else 'below'} {formats.exact(threshold)} {unit(market)}"


def _band(target: Forecast, row: int) -> str:
    low, high = target.quantiles[row, [Q05, Q95]]
    return f"90% range {amount(low)} to {amount(high)}"


def _details(warning: PriceWarning, market: Market) -> dict[str, str]:
    per_mwh, at = unit(market), formats.clock(warning.peak_at, market.timezone)
    details = {}
    if warning.reason:
        details["Why"] = formats.one_line(warning.reason)
    if load := warning.load_range:
        at_low, at_high = amount(load.price_at_low), amount(load.price_at_high)
        ends = "either end" if at_low == at_high else f"its low end and {at_high} at its high end"
        details[f"Load at {at}"] = (
            f"{amount(load.low)} to {amount(load.high)} MW (90% range). "
            f"Expect {at_low} {per_mwh} at {ends}."
        )
    if warning.similar_days:
        days = ", ".join(
            f"{amount(similar.price)} on {formats.day(similar.day)}"
            for similar in warning.similar_days
        )
        details["Similar days"] = f"In these hours the price {reached(warning.kind)} {days}."
    return details


def all_clear(issue: Issue) -> str:
    """What to say when there is no warning to show."""
    risk = issue.forecast.risk
    if risk is None:
        return "There is no price forecast for this day, so there can be no price warnings."
    return (
        f"The chance of a price {_event('spike', risk.spike_above, issue.market)} is at most "
        f"{formats.percent(max(risk.p_spike.max(), 0.01))} in any interval, and of one below "
        f"{formats.exact(risk.low_below)} at most {formats.percent(max(risk.p_low.max(), 0.01))}."
    )


def summary(target: Forecast, market: Market) -> str:
    """The day's mean, and its highest and lowest interval."""
    top, bottom = int(target.point.argmax()), int(target.point.argmin())
    return (
        f"Mean {amount(target.point.mean())} {unit(market, target.target)}. "
        f"Highest {amount(target.point[top])} at "
        f"{formats.clock(target.times[top], market.timezone)} "
        f"({_band(target, top)}), "
        f"lowest {amount(target.point[bottom])} at "
        f"{formats.clock(target.times[bottom], market.timezone)}."
    )


def issue_line(issue: Issue) -> str:
    market = issue.market
    auction = market.auction_at(issue.forecast.day)
    return (
        f"Issued {formats.stamp(issue.issued_at, market.timezone)} for the auction at "
        f"{formats.clock(auction, market.timezone)}. Times are local ({market.timezone})."
    )


def track_record(record: TrackRecord, kinds: Sequence[Kind] = KINDS) -> list[str]:
    if not record.days:
        return ["No record yet: no forecast for those days has an outcome."]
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
            f"{' and '.join(parts) or 'no warnings'}; "
            f"{formats.count(missed, 'event')} missed."
        )
    replays = ", replays included" if record.with_replays else ""
    return [*lines, f"From {formats.count(record.days, 'day')} with an outcome{replays}."]


def verdict(issue: Issue) -> str:
    if issue.forecast.price:
        return "No warnings"
    return "NO PRICE FORECAST" if "price" in issue.forecast.failures else "Load forecast"


def chart_title(target: str, market: Market) -> str:
    return f"{target.capitalize()}, {unit(market, target)}"
