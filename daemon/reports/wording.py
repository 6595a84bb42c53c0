"""The sentences about a day, written once for the mail, the page, the workbook and the terminal."""

from collections.abc import Iterator, Sequence
from datetime import date

from pricecast.arrays import Q05, Q95
from pricecast.market import Market
from pricecast.phrases import Phrase, Plural, clauses, listing, sentences
from pricecast.results import Forecast, Kind
from pricecast.thresholds import KINDS

from ..store.records import Issue, Tally, ThresholdRecord, TrackRecord
from . import formats
from .formats import amount

TARGETS = {"price": Phrase("Price"), "load": Phrase("Load")}


def unit(market: Market, target: str = "price") -> str:
    return formats.unit(market.currency, target)


def day_title(name: str, day: date, news: str) -> str:
    return Phrase("{market} {day}: {news}", market=name, day=formats.day(day), news=news)


def marks(issue: Issue) -> dict[str, str]:
    """What a reader must know before trusting the numbers, by its one-word name."""
    found = caveats(replay=issue.replay, simulated=issue.simulated)
    if issue.late and not issue.replay:
        found[Phrase("late")] = Phrase("This forecast was made after the auction closed.")
    if issue.degraded:
        found[Phrase("degraded")] = formats.sentence(clauses(merged(issue.degraded)))
    return found


def merged(reasons: Sequence[str]) -> Iterator[str]:
    """A file that is late holds up all its series, which need one clause between them."""
    late = Phrase("the newest values of {series} have not arrived", series="").template
    alike = [each for each in reasons if isinstance(each, Phrase) and each.template == late]
    if alike:
        yield Phrase(late, series=listing(formats.term(each.facts["series"]) for each in alike))
    yield from (reason for reason in reasons if reason not in alike)


def caveats(*, replay: bool, simulated: bool) -> dict[str, str]:
    found: dict[str, str] = {}
    if simulated:
        found[Phrase("simulated")] = Phrase("This market and its data are made up.")
    if replay:
        found[Phrase("replay")] = Phrase("A past day, forecast from what was known that morning.")
    return found


def verdict(issue: Issue) -> str:
    if issue.data_faults:
        return Phrase("No warnings, but extreme prices are not ruled out")
    if issue.forecast.price:
        return Phrase("No warnings")
    if "price" in issue.forecast.failures:
        return Phrase("NO PRICE FORECAST")
    return Phrase("Load forecast")


def all_clear(issue: Issue) -> str:
    """What to say when there is no warning to show."""
    risk = issue.forecast.risk
    if risk is None:
        return Phrase("There is no price forecast for this day, so there can be no price warnings.")
    # What is said of the nearest thresholds holds for those beyond them.
    spike = min(risk.of_kind("spike"), key=lambda each: each.threshold)
    low = max(risk.of_kind("low"), key=lambda each: each.threshold)
    chances = Phrase(
        "The chance of a price above {high} {unit} is at most {p_spike} in any interval, "
        "and of one below {low} at most {p_low}.",
        high=formats.exact(spike.threshold),
        low=formats.exact(low.threshold),
        unit=unit(issue.market),
        p_spike=formats.percent(max(spike.chances.max(), 0.01)),
        p_low=formats.percent(max(low.chances.max(), 0.01)),
    )
    if issue.data_faults:
        return sentences([chances, Phrase("Those chances rest on incomplete or faulty data.")])
    return chances


def mean(target: Forecast, market: Market) -> str:
    return Phrase(
        "Mean {mean} {unit}.", mean=amount(target.point.mean()), unit=unit(market, target.target)
    )


def extremes(target: Forecast, market: Market) -> str:
    top, bottom = int(target.point.argmax()), int(target.point.argmin())
    return Phrase(
        "Highest {highest} at {highest_at} (90% range {low} to {high}), "
        "lowest {lowest} at {lowest_at}.",
        highest=amount(target.point[top]),
        highest_at=formats.clock(target.times[top], market.timezone),
        low=amount(target.quantiles[top, Q05]),
        high=amount(target.quantiles[top, Q95]),
        lowest=amount(target.point[bottom]),
        lowest_at=formats.clock(target.times[bottom], market.timezone),
    )


def issue_line(issue: Issue) -> str:
    market = issue.market
    return Phrase(
        "Issued {issued} for the auction at {auction}. Times are local ({zone}), "
        "and an interval is named by its start.",
        issued=formats.stamp(issue.issued_at, market.timezone),
        auction=formats.clock(market.auction_at(issue.forecast.day), market.timezone),
        zone=market.timezone,
    )


def track_record(record: TrackRecord, kinds: Sequence[Kind] = KINDS) -> list[str]:
    if not record.days:
        return [Phrase("No record yet: no forecast for those days has an outcome.")]
    lines = []
    for kind in kinds:
        label = Phrase("Price spikes") if kind == "spike" else Phrase("Low prices")
        if several := [each for each in record.by_threshold if each.kind == kind]:
            lines += [_threshold_record(label, each, record.days) for each in several]
            continue
        tallies = [tally for tally in record.tallies if tally.kind == kind]
        missed = record.missed_spikes if kind == "spike" else record.missed_lows
        lines.append(formats.labelled(label, _fared(tallies, missed)))
    lines.append(
        Plural(
            "From {count:,} day with an outcome.",
            "From {count:,} days with an outcome.",
            count=record.days,
        )
    )
    return [*lines, Phrase("Replays are included.")] if record.with_replays else lines


def _threshold_record(label: str, record: ThresholdRecord, all_days: int) -> str:
    label = formats.beyond(label, record.kind, record.threshold)
    if not record.days:
        return formats.labelled(label, Phrase("no record yet at this threshold."))
    fared = _fared(record.tallies, record.missed)
    if record.days < all_days:
        since = Phrase("This was a threshold on {count:,} of the days.", count=record.days)
        fared = sentences([fared, since])
    return formats.labelled(label, fared)


def _fared(tallies: Sequence[Tally], missed: int) -> str:
    warned = [_tally(tally) for tally in tallies] or [Phrase("no warnings")]
    unwarned = Plural("{count:,} event missed", "{count:,} events missed", count=missed)
    return formats.sentence(clauses([*warned, unwarned]))


def _tally(tally: Tally) -> str:
    facts = {"hits": tally.hits, "total": tally.hits + tally.false_alarms}
    if tally.level == "warning":
        return Phrase("{hits} of {total} warnings came true", **facts)
    return Phrase("{hits} of {total} watches came true", **facts)


def chart_title(target: str, market: Market) -> str:
    return with_unit(TARGETS[target], unit(market, target))


def with_unit(label: str, unit: str) -> str:
    return Phrase("{label}, {unit}", label=label, unit=unit)
