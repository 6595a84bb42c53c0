"""What is wanting in a morning's data, and why: it has not arrived, or it was set aside."""

from dataclasses import dataclass
from datetime import date, timedelta

import numpy as np
import pandas as pd

from ..arrays import Flags, Floats, known_mean
from ..phrases import Phrase, Plural
from ..roles import DEMANDS, POWER, PRICES, TARGET_ROLES, Role
from .anomalies import Fault
from .history import History, Kind
from .series import describe

USUAL_MORNINGS = 28
SLACK_HOURS = 2
STOPPED_DAYS = 5  # an exchange is closed for four over Easter
RECENT_DAYS = 3  # before the delivery day: a fault in these still bears on the forecast
ROUTINE_HOURS = 6  # a meter's faults of no more than this are simply repaired
# By the factor that it makes values larger.
POWER_UNITS = {0.001: "GW", 0.1: "万kW", 0.25: "MWh/15min", 1000: "kW", 1e6: "W"}
PRICE_UNITS = {0.001: "{}/kWh", 0.1: "0.01 {}/kWh", 100: "0.01 {}/MWh", 1000: "{}/GWh"}


@dataclass(frozen=True)
class Shortfall:
    series: str
    reasons: tuple[Phrase, ...]
    lacking: bool  # the models go without values that they usually have
    age: int  # days from the newest valid value's day to the day of issue; 0 if none
    ahead: bool  # the series used to be known for the delivery day
    stopped: bool  # nothing was set aside: it has only not arrived


def review(known: History, day: date) -> list[Shortfall]:
    """`known` is as of the issue time of `day`."""
    found, factor = [], None
    for name in sorted(known.series, key=lambda name: known.market.role(name) not in DEMANDS):
        late = _late(known, name, day, "received")
        set_aside, own_factor = _set_aside(known, name, day, factor)
        if known.market.role(name) in DEMANDS:
            factor = factor or own_factor
        if late or set_aside:
            reasons = [_not_arrived(known, name, day)] if late else []
            lacking = late or _late(known, name, day, "valid")
            age = max(_age(known, name, day, "valid"), 0) if lacking else 0
            found.append(
                Shortfall(
                    name,
                    (*reasons, *set_aside),
                    lacking,
                    age,
                    _was_ahead(known, name),
                    not set_aside,
                )
            )
    return sorted(found, key=lambda each: each.series)


def _late(known: History, name: str, day: date, kind: Kind) -> bool:
    """Whether clearly less is known than usually is at the issue time."""
    first = day - timedelta(days=USUAL_MORNINGS)
    there = ~np.isnan(known.windows(name, first, day, 2, kind))
    # The newest day that the series usually reaches; older holes are merely filled in.
    reached = np.flatnonzero(np.median(there[:-1].sum(2), axis=0) > 0)
    if not len(reached):
        return _has_stopped(known, name, kind)
    hours = there[:, reached[-1]].mean(1) * 24
    # Exchanges close at weekends, so the same weekday counts as usual too.
    usual = min(np.median(hours[:-1]), np.median(hours[:-1:7]))
    return bool(hours[-1] < usual - SLACK_HOURS) or (
        not hours[-1] and _has_stopped(known, name, kind)
    )


def _has_stopped(known: History, name: str, kind: Kind) -> bool:
    """By its publication rule and its own rhythm, however long ago."""
    times, market = known.known_times(name, kind)[-100 * known.market.slots :], known.market
    if not len(times):
        return True
    pauses = np.diff(times.floor("D").unique()[-12:].to_numpy(dtype="datetime64[D]")).astype(int)
    patience = max(STOPPED_DAYS, 1.5 * np.median(pauses) if len(pauses) else 0)
    end = pd.DatetimeIndex([times[-1] + pd.Timedelta(days=patience)])
    return bool(market.publication(name).published_at(end, market.timezone)[0] < known.moment)


def _newest_day(known: History, name: str, kind: Kind) -> date:
    times = known.known_times(name, kind)
    return known.market.day_of(times[-1]) if len(times) else known.first_day


def _age(known: History, name: str, day: date, kind: Kind) -> int:
    return (known.issue_day(day) - _newest_day(known, name, kind)).days


def _was_ahead(known: History, name: str) -> bool:
    last = _newest_day(known, name, "received")
    seen = known.windows(name, last - timedelta(days=USUAL_MORNINGS), last, 0, "received")
    return bool(np.isfinite(seen).mean() > 0.5)


def _not_arrived(known: History, name: str, day: date) -> Phrase:
    if (age := _age(known, name, day, "received")) < 2:
        return Phrase("the newest values of {series} have not arrived", series=name)
    return Phrase(
        "the newest values of {series} have not arrived: the last are {days} days old, from {day}",
        series=name,
        days=age,
        day=_newest_day(known, name, "received"),
    )


def _set_aside(
    known: History, name: str, day: date, beside: float | None
) -> tuple[list[Phrase], float | None]:
    """A reason for each kind of fault that matters this morning, and any change of unit."""
    tomorrow = known.issue_day(day) + timedelta(days=1)
    first = min(tomorrow, _newest_day(known, name, "received")) - timedelta(days=RECENT_DAYS)
    findings = known.days(name, first, day, "findings")
    if np.isnan(findings).all():
        return [], None
    faults = np.zeros(findings.shape, int)
    for finding in np.unique(findings[~np.isnan(findings)]):
        faults[findings == finding] = describe(finding)[0]
    faults[faults == Fault.GAP] = Fault.NONE
    received, role = known.days(name, first, day, "received"), known.market.role(name)
    hours = (faults != Fault.NONE).mean(1) * 24
    matters = (hours > ROUTINE_HOURS) | (role is Role.PRICE)
    matters[-1] = True
    if name in TARGET_ROLES or not matters[:-1].any():
        matters[-1 - known.lead] |= _late(known, name, day, "valid")
    faults[~matters] = Fault.NONE

    # Hours that are all too large or too small by far are the start of a day in another unit.
    far = np.isin(faults, (Fault.OTHER_UNIT, Fault.OUTLIER)) & (hours > ROUTINE_HOURS)[:, None]
    factor = _factor(known, name, first, received, far) if far.any() else None
    if factor and not 0.4 < factor < 2.5:
        faults[far] = Fault.OTHER_UNIT
    reasons = []
    for fault in np.unique(faults[faults != Fault.NONE]):
        rows = faults == fault
        since = first + timedelta(days=int(rows.any(1).argmax()))
        if fault == Fault.OTHER_UNIT:
            shared = beside if role in POWER - DEMANDS else None
            reasons.append(_in_other_unit(known, name, since, shared or factor or 1))
        elif fault == Fault.IMPOSSIBLE and role is Role.PRICE:
            reasons += beyond_bounds(known, received[rows]) or [
                _in_words(Fault.IMPOSSIBLE, name, since)
            ]
        else:
            reasons.append(_in_words(Fault(fault), name, since))
    return reasons, factor if (faults == Fault.OTHER_UNIT).any() else None


def beyond_bounds(known: History, prices: Floats) -> list[Phrase]:
    floor, cap = known.market.bounds("price")
    reasons: list[Phrase] = []
    if count := int((prices > cap).sum()):
        reasons.append(
            Plural(
                "{count} price exceeds price_cap ({cap:g}) and was set aside",
                "{count} prices exceed price_cap ({cap:g}) and were set aside",
                count=count,
                cap=cap,
            )
        )
    if count := int((prices < floor).sum()):
        reasons.append(
            Plural(
                "{count} price is below price_floor ({floor:g}) and was set aside",
                "{count} prices are below price_floor ({floor:g}) and were set aside",
                count=count,
                floor=floor,
            )
        )
    return reasons


def _factor(known: History, name: str, first: date, received: Floats, rows: Flags) -> float | None:
    """How many times the usual these values are."""
    past = known.days(
        name, first - timedelta(days=USUAL_MORNINGS), first + timedelta(days=RECENT_DAYS), "valid"
    )
    usual = np.broadcast_to(known_mean(np.abs(past), axis=0), received.shape)[rows].mean()
    return float(np.abs(received[rows]).mean() / usual) if usual > 0 else None


def _in_other_unit(known: History, name: str, since: date, factor: float) -> Phrase:
    role = known.market.role(name)
    units = POWER_UNITS if role in POWER else PRICE_UNITS if role in PRICES else {}
    facts = {"series": name, "day": since, "factor": float(f"{factor:.1g}")}
    near = min(units, key=lambda each: abs(np.log(factor / each)), default=None)
    if near is None or abs(np.log(factor / near)) > np.log(1.7 if role in DEMANDS else 3):
        return Phrase(
            "{series} for {day} is about {factor:g} times its usual size, as if in another "
            "unit, and was set aside",
            **facts,
        )
    return Phrase(
        "{series} for {day} is about {factor:g} times its usual size, as if its unit were "
        "{unit}, and was set aside",
        **facts,
        unit=units[near].format(known.market.currency),
    )


def _in_words(fault: Fault, series: str, day: date) -> Phrase:
    facts = {"series": series, "day": day}
    return {
        Fault.FALSE_ZERO: Phrase(
            "{series} has false zeros on {day}, which were set aside", **facts
        ),
        Fault.OUTLIER: Phrase("{series} has wild values on {day}, which were set aside", **facts),
        Fault.STUCK: Phrase("{series} stuck at one value on {day}, and was set aside", **facts),
        Fault.IMPOSSIBLE: Phrase(
            "{series} has impossible values on {day}, which were set aside", **facts
        ),
        Fault.PLACEHOLDER: Phrase(
            "{series} has placeholders such as 9999 on {day}, which were set aside", **facts
        ),
        Fault.FROZEN: Phrase(
            "{series} has one value for all of {day}, which was set aside", **facts
        ),
        Fault.COPIED: Phrase(
            "{series} for {day} is a copy of an earlier day, and was set aside", **facts
        ),
    }[fault]
