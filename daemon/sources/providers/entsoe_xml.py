"""Reads the ENTSO-E transparency platform's XML documents."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime
from xml.etree.ElementTree import Element

import numpy as np
import pandas as pd
from defusedxml.ElementTree import fromstring

from pricecast.arrays import Floats

from ..errors import BadReply, expecting
from ..tables import add_parts, empty_table, stack
from .replies import number, read_each

QUARTERS = {"PT15M": 1, "PT30M": 2, "PT60M": 4, "PT1H": 4}
QUARTER = pd.Timedelta(minutes=15)
LONGEST_PERIOD = pd.Timedelta(days=400)
# A year of quarter-hours in 50 series. A few bytes of curve type A03 could stand for far more.
MOST_QUARTERS = 50 * 366 * 96
# The platform has been seen to drop what follows this many points.
CUT_AT = 1000
EARLY = "sequence 2"  # EXAA's auction, before the coupled one


@dataclass(frozen=True)
class Period:
    part: str  # "total", EARLY, or a production type such as "B19" or "B10 consumed"
    quarters: int  # in one interval
    values: "pd.Series[float]"  # by quarter-hour, so that unlike resolutions can be added


@dataclass(frozen=True)
class Document:
    periods: tuple[Period, ...] = ()
    series_count: int = 0  # with those that were left out: pages are counted in these
    cut: bool = False
    refusal: str | None = None


def parse(body: bytes) -> Document:
    with expecting("an ENTSO-E document"):
        root = fromstring(body, forbid_dtd=True)
        kind = root.tag.rpartition("}")[2]
        if kind == "Acknowledgement_MarketDocument":
            # Every refusal has reason 999 too, so the text decides.
            reason = root.findtext("{*}Reason/{*}text", "").strip()
            code = root.findtext("{*}Reason/{*}code", "").strip()
            no_data = "no matching data" in reason.lower() or (code == "999" and not reason)
            return Document(refusal=None if no_data else reason or f"reason {code}")
        if kind not in ("Publication_MarketDocument", "GL_MarketDocument"):
            raise ValueError(f"it is {kind!r}")
        all_series = root.findall("{*}TimeSeries")
        wanted = [series for series in all_series if _is_day_ahead(series)]
        found = [(series, period) for series in wanted for period in series.iterfind("{*}Period")]
        spans = read_each(found, lambda each: _span(each[1]))
        if sum((end - start) // QUARTER for start, end in spans) > MOST_QUARTERS:
            raise BadReply("The reply stands for far more intervals than were asked for.")
        periods = read_each(found, lambda each: _period(*each))
        has_points = any(period.find("{*}Point") is not None for _, period in found)
        if has_points and all(period.values.isna().all() for period in periods):
            raise ValueError("no point has a position, a number and a known unit")
        return Document(tuple(periods), len(all_series), any(map(_is_cut, wanted)))


def to_table(
    periods: Sequence[Period], series: Mapping[str, Sequence[str]], needed: Iterable[str] = ()
) -> pd.DataFrame:
    """Each series at the resolution it came in. Where periods overlap, the finer one counts."""
    columns = []
    for name, parts in series.items():
        own = sorted((p for p in periods if p.part in parts), key=lambda period: -period.quarters)
        if not own:
            continue
        values = stack(period.values.to_frame(period.part) for period in own)
        values = values.reindex(columns=list({p.part for p in own} | set(needed) & set(parts)))
        starts = own[0].values.index[:0].append([p.values.index[:: p.quarters] for p in own])
        columns.append(add_parts(values, {name: parts})[values.index.isin(starts)])
    return stack(columns) if columns else empty_table()


def _text(element: Element, path: str) -> str:
    text = element.findtext("/".join(f"{{*}}{tag}" for tag in path.split("/")), "")
    return text.strip()


def _sequence(series: Element) -> str:
    return _text(series, "classificationSequence_AttributeInstanceComponent.position") or "1"


def _is_day_ahead(series: Element) -> bool:
    contract = _text(series, "contract_MarketAgreement.type")
    return _sequence(series) in ("1", "2") and contract in ("", "A01")


def _is_cut(series: Element) -> bool:
    points = series.findall("{*}Period/{*}Point")
    last = number(_text(points[-1], "position")) if points else 0
    return CUT_AT in (len(points), last)


def _span(period: Element) -> tuple[pd.Timestamp, pd.Timestamp]:
    with expecting("an ENTSO-E period"):
        start, end = (
            pd.Timestamp(datetime.fromisoformat(_text(period, f"timeInterval/{edge}")))
            for edge in ("start", "end")
        )
        if not start <= end <= start + LONGEST_PERIOD:
            raise ValueError(f"a period runs from {start} to {end}")
        return start.tz_convert("UTC"), end.tz_convert("UTC")


def _part(series: Element) -> str:
    if kind := _text(series, "MktPSRType/psrType"):
        return f"{kind} consumed" if _text(series, "outBiddingZone_Domain.mRID") else kind
    return EARLY if _sequence(series) == "2" else "total"


def _period(series: Element, period: Element) -> Period:
    """What cannot be read is NaN, so that no sum passes for whole without it."""
    start, end = _span(period)
    quarters = QUARTERS.get(_text(period, "resolution"))
    times = pd.date_range(start, periods=(end - start) // QUARTER, freq=QUARTER, unit="ns")
    values = np.full(len(times), np.nan)
    if quarters and (amount := _amount(series)):
        read = _points(series, period, amount, len(times) // quarters).repeat(quarters)
        values[: len(read)] = read
    return Period(_part(series), quarters or 1, pd.Series(values, times))


def _amount(series: Element) -> str | None:
    """The tag that holds the values, if they are in the usual unit."""
    if _text(series, "price_Measure_Unit.name") == "MWH":
        return "price.amount"
    return "quantity" if _text(series, "quantity_Measure_Unit.name") == "MAW" else None


def _points(series: Element, period: Element, amount: str, size: int) -> Floats:
    values, given = np.full(size, np.nan), np.zeros(size, dtype=bool)
    following = 0
    for point in period.iterfind("{*}Point"):
        position = number(point.findtext("{*}position", ""))
        if position.is_integer() and 1 <= position <= size:
            following = int(position)
            values[following - 1] = number(point.findtext(f"{{*}}{amount}", ""))
            given[following - 1] = True
        else:
            # It could be any of the next positions, so the last value may not be carried on.
            given[following : following + 1] = True
    if _text(series, "curveType") != "A03":
        return values
    if _is_cut(series) and period is series.findall("{*}Period")[-1]:
        given[following:] = True  # what was cut off is unknown, not repeated
    return values[np.maximum.accumulate(np.where(given, np.arange(size), 0))]
