"""All that is said of whole days and of the week, for the mail, the page and the terminal."""

from collections.abc import Sequence
from dataclasses import dataclass

from pricecast.market import Market
from pricecast.phrases import Phrase, clauses, listing, sentences
from pricecast.results import Estimate, Forecast, Kind, Week, WholeDay
from pricecast.thresholds import KINDS

from ..store.database import AnyRow
from ..store.records import Issue
from ..store.week_queries import PriceDay, WeekAhead, own_day, qualifying_leads
from . import formats, wording
from .formats import amount, number, percent
from .tables import KIND_NAMES, Table

TINTED = 0.5  # the chance from which a day stands out


@dataclass(frozen=True)
class MailedWeek:
    title: str
    picture: bytes  # a PNG
    table: Table
    days: list[str]  # the table in sentences, for plain text
    notes: list[str]


def title(market: Market) -> str:
    return wording.with_unit(Phrase("The week ahead"), wording.unit(market))


def summary(issue: Issue, target: Forecast) -> str:
    """A target of the issue's own day, taken as a whole."""
    whole = whole_day(issue) if target.target == "price" else []
    level, *chances = whole or [wording.mean(target, issue.market)]
    return sentences([level, wording.extremes(target, issue.market), *chances])


def whole_day(issue: Issue) -> list[str]:
    """The issue's own day, in two sentences."""
    day = own_day(issue)
    if day is None:
        return []
    chances = Phrase(
        "Chance of any price above {high}: {p_spike}. Of any below {low}: {p_low}.",
        high=formats.exact(day.spike_above),
        low=formats.exact(day.low_below),
        p_spike=formats.chance(day.chance("spike")),
        p_low=formats.chance(day.chance("low")),
    )
    return [whole_day_prices(day.whole, issue.market), chances]


def whole_day_prices(whole: WholeDay, market: Market) -> str:
    return Phrase(
        "Base {base} {unit} (90% range {low} to {high}), peak hours ({hours}) {peak}, "
        "off-peak {off_peak}, spread from lowest to highest {spread}.",
        base=amount(whole.base.value),
        unit=wording.unit(market),
        low=amount(whole.base.q05),
        high=amount(whole.base.q95),
        hours="{:02}:00-{:02}:00".format(*market.peak_hours),
        peak=amount(whole.peak.value),
        off_peak=amount(whole.off_peak.value),
        spread=amount(whole.spread.value),
    )


def chance_of_any(day: PriceDay, kind: Kind, market: Market) -> str:
    facts = {
        "chance": formats.chance(day.chance(kind)),
        "threshold": formats.exact(day.threshold(kind)),
        "unit": wording.unit(market),
        "price": _with_range(day.whole.highest if kind == "spike" else day.whole.lowest),
    }
    if kind == "spike":
        return Phrase(
            "{chance} chance of at least one price above {threshold} {unit} on this day. "
            "Its highest price is forecast at {price}.",
            **facts,
        )
    return Phrase(
        "{chance} chance of at least one price below {threshold} {unit} on this day. "
        "Its lowest price is forecast at {price}.",
        **facts,
    )


def days_table(week: WeekAhead, brief: bool = False) -> Table:
    """A brief one fits a phone or a terminal. The full one adds what matters less."""
    header = [Phrase("Date"), Phrase("Base"), Phrase("90% range")]
    header += [Phrase("Any spike"), Phrase("Any low")]
    header += [Phrase("Peak hours"), Phrase("Off-peak"), Phrase("Highest"), Phrase("Lowest")]
    rows = [
        [
            _short_day(day),
            number(day.whole.base.value),
            _range(day.whole.base),
            *(formats.chance(day.chance(kind)) for kind in KINDS),
            *(number(each.value) for each in (day.whole.peak, day.whole.off_peak)),
            *(number(each.value) for each in (day.whole.highest, day.whole.lowest)),
        ]
        for day in week.days
    ]
    tones = {row: kind for row, day in enumerate(week.days) if (kind := likely_kind(day))}
    width = 5 if brief else len(header)
    return Table(header[:width], [row[:width] for row in rows], range(1, width), tones)


def likely_kind(day: PriceDay) -> Kind | None:
    kind = max(KINDS, key=day.chance)
    return kind if day.chance(kind) >= TINTED else None


def notes(week: WeekAhead, market: Market) -> list[str]:
    """What the chances mean, how old the outlook is, and what is wrong with it."""
    later = [day for day in week.days if day.lead > 1]
    lines: list[str] = [
        Phrase(
            "Base is the day's mean. The chances are of at least one price above {high}, "
            "or below {low}. The days at risk are coloured.",
            high=formats.exact(later[0].spike_above),
            low=formats.exact(later[0].low_below),
        ),
        Phrase(
            "The days from {day} on are from the outlook issued {issued}.",
            day=formats.day(later[0].day),
            issued=formats.stamp(week.issued_at, market.timezone),
        ),
    ]
    if degraded := [day for day in later if day.degraded]:
        why = clauses(wording.merged([*dict.fromkeys(r for d in degraded for r in d.degraded)]))
        days = listing(map(_short_day, degraded))
        lines.append(Phrase("Degraded for {days}: {why}", days=days, why=formats.sentence(why)))
    return lines + [
        Phrase("A day is left out: {why}", why=formats.sentence(why)) for why in week.failures
    ]


def for_mail(week: WeekAhead, market: Market, language: str) -> MailedWeek:
    from . import charts, fonts

    table = days_table(week, brief=True)
    days = [
        Phrase(
            "{day}: base {base} ({range}), any spike {p_spike}, any low {p_low}",
            **dict(zip(("day", "base", "range", "p_spike", "p_low"), row, strict=True)),
        )
        for row in table.rows
    ]
    picture = charts.png(charts.week_chart(fonts.lettering(language), week.days))
    return MailedWeek(title(market), picture, table, [*days], notes(week, market))


def later_week(week: Week) -> str:
    label = Phrase(
        "Week {week}, {first:%d %b} to {last:%d %b}",
        week=week.week,
        first=week.first,
        last=week.last,
    )
    parts = [
        formats.sentence(_with_range(week.price))
        if week.price
        else Phrase("not shown, as {why}.", why=week.withheld)
    ]
    if week.mae is not None:
        parts.append(
            Phrase(
                "Backtest error {mae}, against {theirs} for the last four weeks' mean.",
                mae=number(week.mae, 1),
                theirs=number(week.recent_mean_mae, 1),
            )
        )
    return formats.labelled(label, sentences(parts))


def accuracy_table(leads: Sequence[AnyRow]) -> Table:
    header = (
        Phrase("Days ahead"),
        Phrase("Days scored"),
        Phrase("MAE"),
        Phrase("Pinball loss"),
        Phrase("In the 90% range"),
        Phrase("Spike skill"),
        Phrase("Low skill"),
    )
    rows = [
        (
            *(number(row.lead), number(row.days), number(row.mae, 1), number(row.pinball, 1)),
            *(percent(row.coverage), number(row.spike_skill, 2), number(row.low_skill, 2)),
        )
        for row in leads
    ]
    return Table(header, rows, range(7))


def accuracy_notes(leads: Sequence[AnyRow]) -> list[str]:
    lines: list[str] = [
        Phrase(
            "Skill scores the chance of any spike or low price: 0 is no better than knowing how "
            "often they happen, and 1 is perfect."
        )
    ]
    if any(row.live_days < row.days for row in leads):
        lines.append(Phrase("Replays are included."))
    for kind in KINDS:
        if qualified := qualifying_leads(leads, kind):
            text = Phrase(
                "skilled enough for an early notice at {leads} days ahead.",
                leads=listing(map(str, qualified)),
            )
        else:
            text = Phrase("the record is still too short or too weak for early notices.")
        lines.append(formats.labelled(KIND_NAMES[kind], text))
    return lines


def _short_day(day: PriceDay) -> str:
    return Phrase("{day:%a %d}", day=day.day)


def _range(price: Estimate) -> str:
    return Phrase("{low} to {high}", low=number(price.q05), high=number(price.q95))


def _with_range(price: Estimate) -> str:
    return Phrase("{value} (90% range {range})", value=number(price.value), range=_range(price))
