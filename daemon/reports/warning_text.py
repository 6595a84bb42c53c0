"""All that is said of a warning, written once for the mail, the page, the workbook and terminal."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime
from functools import reduce

from pricecast.arrays import Q05, Q95
from pricecast.market import Market
from pricecast.phrases import Phrase, clauses, listing, sentences
from pricecast.results import Forecast, Kind, Level, LoadRange, PriceWarning
from pricecast.thresholds import extremity

from ..store.records import Issue
from . import formats
from .formats import amount

SPANS_IN_HEADLINE = 3

_EVENTS = {
    "spike": Phrase("price spike"),
    "low": Phrase("low price"),
    "negative": Phrase("negative price"),
}
_TITLES = {
    ("spike", "warning"): Phrase("Price spike warning"),
    ("spike", "watch"): Phrase("Price spike watch"),
    ("low", "warning"): Phrase("Low price warning"),
    ("low", "watch"): Phrase("Low price watch"),
    ("negative", "warning"): Phrase("Negative price warning"),
    ("negative", "watch"): Phrase("Negative price watch"),
}


@dataclass(frozen=True)
class WarningText:
    """A warning in words."""

    kind: Kind
    level: Level
    title: str  # "Price spike warning", with its threshold if there are several
    hours: str
    chance: str  # "87%"
    peak: str  # "310 EUR/MWh"
    chance_line: str
    any_line: str  # the chance of a crossing anywhere in its hours, where that is another figure
    peak_line: str
    tail_line: str  # how far the price could go
    band_line: str  # the price's 90% range at the peak
    details: dict[str, str]  # label: sentences

    @property
    def heading(self) -> str:
        return _with_hours(self.title, self.hours)

    @property
    def lines(self) -> list[str]:
        """All but the heading, as plain text."""
        details = (formats.labelled(label, text) for label, text in self.details.items())
        prices = sentences([self.peak_line, self.band_line])
        return [*filter(None, [self.chance_line, self.any_line, prices, self.tail_line]), *details]


def title(kind: Kind, level: Level, threshold: float, market: Market) -> str:
    return _told_apart(_TITLES[_event(kind, threshold), level], kind, threshold, market)


def event_name(kind: Kind, threshold: float, market: Market) -> str:
    return _told_apart(_EVENTS[_event(kind, threshold)], kind, threshold, market)


def _told_apart(name: str, kind: Kind, threshold: float, market: Market) -> str:
    """The name with its threshold, if the market has another of that kind."""
    if all(other == threshold for other in market.thresholds(kind)):
        return name
    return formats.beyond(name, kind, threshold)


def _event(kind: Kind, threshold: float) -> str:
    return "negative" if kind == "low" and threshold <= 0 else kind


def title_of(warning: PriceWarning, market: Market) -> str:
    return title(warning.kind, warning.level, warning.threshold, market)


def depth(warning: PriceWarning, market: Market) -> int:
    """How many of the market's thresholds a price passes on its way to this warning's."""
    kind = warning.kind
    own = extremity(kind, warning.threshold)
    return sum(extremity(kind, other) < own for other in market.thresholds(kind))


def _gravity(warning: PriceWarning, market: Market) -> tuple[bool, int]:
    """Sorts warnings before watches, and within a level the furthest threshold first."""
    return warning.level != "warning", -depth(warning, market)


def _with_hours(name: str, hours: str) -> str:
    return Phrase("{title} {hours}", title=name, hours=hours)


def _hours(warning: PriceWarning, market: Market) -> str:
    return formats.hours(warning.starts_at, warning.ends_at, market.timezone)


def _price(figure: str, market: Market) -> str:
    return Phrase("{amount} {unit}", amount=figure, unit=formats.unit(market.currency))


def names(warnings: Sequence[PriceWarning], market: Market) -> str:
    """Titles and hours alone."""
    return clauses(
        _with_hours(name, _spans([w for w in warnings if title_of(w, market) == name], market))
        for name in dict.fromkeys(title_of(warning, market) for warning in warnings)
    )


def headline(warnings: Sequence[PriceWarning], market: Market) -> str:
    """Kind, hours, peak and chance of each kind's gravest warnings, the gravest kind first.

    Other thresholds follow by name, if they are at the same level or further out.
    """
    ranked = sorted(warnings, key=lambda w: (*_gravity(w, market), -w.probability))
    parts, besides = [], []
    for kind in dict.fromkeys(warning.kind for warning in ranked):
        of_kind = [warning for warning in ranked if warning.kind == kind]
        first = of_kind[0]
        alike = [w for w in of_kind if (w.level, w.threshold) == (first.level, first.threshold)]
        parts.append(_headline_of(alike, market))
        besides += [
            w
            for w in of_kind
            if w not in alike
            and (w.level == first.level or depth(w, market) > depth(first, market))
        ]
    return clauses([*parts, names(besides, market)] if besides else parts)


def _headline_of(alike: Sequence[PriceWarning], market: Market) -> str:
    first, peaks = alike[0], [warning.peak for warning in alike]
    facts = {"name": names(alike, market), "chance": formats.chance(first.probability)}
    if first.kind == "spike":
        peak = _price(amount(max(peaks)), market)
        return Phrase("{name}, peak {peak}, {chance} chance", peak=peak, **facts)
    peak = _price(amount(min(peaks)), market)
    return Phrase("{name}, low {peak}, {chance} chance", peak=peak, **facts)


def _spans(warnings: Sequence[PriceWarning], market: Market) -> str:
    """The warnings' hours, short enough for a subject however many there are."""
    if len(warnings) <= SPANS_IN_HEADLINE:
        hours = (_hours(w, market) for w in sorted(warnings, key=lambda w: w.starts_at))
        return reduce(lambda a, b: Phrase("{first} & {second}", first=a, second=b), hours)
    start, end = min(w.starts_at for w in warnings), max(w.ends_at for w in warnings)
    span = formats.hours(start, end, market.timezone)
    return Phrase("{count} times in {hours}", count=len(warnings), hours=span)


def in_order(warnings: Sequence[PriceWarning], market: Market) -> list[PriceWarning]:
    """The gravest first. Those at the nearest thresholds keep the order of the day."""

    def rank(warning: PriceWarning) -> tuple[bool, int, float, datetime]:
        chance = warning.probability if depth(warning, market) else 0
        return *_gravity(warning, market), -chance, warning.starts_at

    return sorted(warnings, key=rank)


def share_hours(one: PriceWarning, other: PriceWarning) -> bool:
    """Whether two warnings are of one kind and have an interval in common."""
    meet = one.starts_at < other.ends_at and other.starts_at < one.ends_at
    return meet and one.kind == other.kind


def describe(issue: Issue, warnings: Sequence[PriceWarning]) -> list[WarningText]:
    """Hours that lie in several thresholds' warnings are explained once, under the gravest."""
    price, market = issue.forecast.price, issue.market
    if price is None:
        return []
    texts = []
    explained: list[PriceWarning] = []
    for warning in in_order(warnings, market):
        details = {}
        if not any(share_hours(warning, other) for other in explained):
            explained.append(warning)
            details = _details(warning, market)
        texts.append(_describe(warning, price, market, details))
    return texts


def _describe(
    warning: PriceWarning, price: Forecast, market: Market, details: dict[str, str]
) -> WarningText:
    chance, peak = formats.chance(warning.probability), _price(amount(warning.peak), market)
    at = formats.clock(warning.peak_at, market.timezone)
    risk = {"chance": chance, "threshold": _price(formats.exact(warning.threshold), market)}
    if warning.kind == "spike":
        chance_line = Phrase("{chance} chance above {threshold} in the likeliest interval.", **risk)
        peak_line = Phrase("Expected peak {peak} at {time}.", peak=peak, time=at)
    else:
        chance_line = Phrase("{chance} chance below {threshold} in the likeliest interval.", **risk)
        peak_line = Phrase("Expected low {peak} at {time}.", peak=peak, time=at)
    low, high = price.quantiles[price.times.searchsorted(warning.peak_at), [Q05, Q95]]
    return WarningText(
        kind=warning.kind,
        level=warning.level,
        title=title_of(warning, market),
        hours=_hours(warning, market),
        chance=chance,
        peak=peak,
        chance_line=chance_line,
        any_line=_any(warning),
        peak_line=peak_line,
        tail_line=_tail(warning, market),
        band_line=Phrase(
            "The price's 90% range then is {low} to {high}.", low=amount(low), high=amount(high)
        ),
        details=details,
    )


def _any(warning: PriceWarning) -> str:
    chance = formats.chance(warning.p_any or warning.probability)
    if chance == formats.chance(warning.probability):
        return ""
    return Phrase("{chance} chance that it happens at least once in these hours.", chance=chance)


def _tail(warning: PriceWarning, market: Market) -> str:
    if warning.one_in_ten is None:
        return ""
    floor, cap = market.bounds("price")
    spike, figure = warning.kind == "spike", warning.one_in_ten
    limit = cap if spike else floor
    # No price passes the market's limit, so neither the words nor the rounding may say so.
    write = formats.exact if abs(figure - limit) < 1 else amount
    price = _price(write(figure), market)
    if abs(figure - limit) < 0.005:
        if spike:
            return Phrase("How far it could go: at least 1 in 10 at the cap, {price}.", price=price)
        return Phrase("How far it could go: at least 1 in 10 at the floor, {price}.", price=price)
    if spike:
        return Phrase("How far it could go: 1 in 10 above {price}.", price=price)
    return Phrase("How far it could go: 1 in 10 below {price}.", price=price)


def _details(warning: PriceWarning, market: Market) -> dict[str, str]:
    details: dict[str, str] = {}
    if warning.reason:
        details[Phrase("Why")] = formats.sentence(warning.reason)
    if warning.load_range:
        at = formats.clock(warning.peak_at, market.timezone)
        details[Phrase("Load at {time}", time=at)] = _load(warning.load_range, market)
    if warning.similar_days:
        days = listing(
            Phrase("{price} on {day}", price=amount(each.price), day=formats.day(each.day))
            for each in warning.similar_days
        )
        details[Phrase("Similar days")] = (
            Phrase("In these hours the highest price was {days}.", days=days)
            if warning.kind == "spike"
            else Phrase("In these hours the lowest price was {days}.", days=days)
        )
    return details


def _load(load: LoadRange, market: Market) -> str:
    """One difference, since a price for each end would be taken for the price's own range."""
    span = Phrase(
        "{low} to {high} MW (90% range, by Pricecast's own forecast).",
        low=amount(load.low),
        high=amount(load.high),
    )
    rise = load.price_at_high - load.price_at_low
    if rise < 1:  # a price that falls as load rises is the models' noise
        return span
    effect = Phrase(
        "From the bottom of that range to the top, load alone adds about {rise} to the price.",
        rise=_price(formats.number(rise), market),
    )
    return sentences([span, effect])


def levels(issue: Issue) -> str:
    """How a watch differs from a warning."""
    if not issue.levels_known:
        return Phrase("A watch is the lower level: its event is less likely than a warning's.")
    return Phrase(
        "A warning means a chance of {warning} or more. A watch is the lower level, from {watch}.",
        warning=formats.percent(issue.market.warning_probability),
        watch=formats.percent(issue.market.watch_probability),
    )
