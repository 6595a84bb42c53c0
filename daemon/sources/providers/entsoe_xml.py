"""Reads the ENTSO-E transparency platform's XML documents."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime
from xml.etree.ElementTree import Element

import numpy as np
import pandas as pd
from defusedxml.ElementTree import fromstring

from ..errors import BadReply, expecting
from ..tables import add_parts, empty_table, stack

QUARTERS = {"PT15M": 1, "PT30M": 2, "PT60M": 4, "PT1H": 4}
QUARTER = pd.Timedelta(minutes=15)
LONGEST_PERIOD = pd.Timedelta(days=400)
# A year of quarter-hours in 50 series. A few bytes of curve type A03 could stand for far more.
MOST_QUARTERS = 50 * 366 * 96
# The platform has been seen to drop what follows this many points.
CUT_AT = 1000


@dataclass(frozen=True)
class Period:
    part: str  # "total", or a production type such as "B19" or "B10 consumed"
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
        wanted = [series for series in all_series if _is_coupled_day_ahead(series)]
        spans = [_span(period) for series in wanted for period in series.iterfind("{*}Period")]
        if sum((end - start) // QUARTER for start, end in spans) > MOST_QUARTERS:
            raise BadReply("The reply stands for far more intervals than were asked for.")
        periods = tuple(period for series in wanted for period in _periods(series))
        return Document(periods, len(all_series), any(map(_is_cut, wanted)))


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


def _is_coupled_day_ahead(series: Element) -> bool:
    sequence = _text(series, "classificationSequence_AttributeInstanceComponent.position")
    return sequence in ("", "1") and _text(series, "contract_MarketAgreement.type") in ("", "A01")


def _is_cut(series: Element) -> bool:
    points = series.findall("{*}Period/{*}Point")
    return len(points) == CUT_AT or (bool(points) and _text(points[-1], "position") == str(CUT_AT))


def _span(period: Element) -> tuple[pd.Timestamp, pd.Timestamp]:
    start, end = (
        pd.Timestamp(datetime.fromisoformat(_text(period, f"timeInterval/{edge}"))).tz_convert(
            "UTC"
        )
        for edge in ("start", "end")
    )
    if not start <= end <= start + LONGEST_PERIOD:
        raise ValueError(f"a period runs from {start} to {end}")
    return start, end


def _periods(series: Element) -> Iterable[Period]:
    unit = _text(series, "quantity_Measure_Unit.name") or _text(series, "price_Measure_Unit.name")
    amount = "price.amount" if _text(series, "price_Measure_Unit.name") else "quantity"
    if unit != ("MAW" if amount == "quantity" else "MWH"):
        raise ValueError(f"the unit is {unit!r}")
    part = _text(series, "MktPSRType/psrType") or "total"
    if part != "total" and _text(series, "outBiddingZone_Domain.mRID"):
        part += " consumed"
    repeats_omitted = _text(series, "curveType") == "A03"
    periods = series.findall("{*}Period")
    for period in periods:
        start, end = _span(period)
        quarters = QUARTERS[_text(period, "resolution")]
        values = np.full((end - start) // (quarters * QUARTER), np.nan)
        for point in period.iterfind("{*}Point"):
            position = int(point.findtext("{*}position", ""))
            if not 1 <= position <= len(values):
                raise ValueError(f"position {position} lies outside its period")
            values[position - 1] = float(point.findtext(f"{{*}}{amount}", ""))
        times = pd.date_range(start, periods=len(values) * quarters, freq=QUARTER, unit="ns")
        by_quarter = pd.Series(values.repeat(quarters), times)
        if repeats_omitted:
            # What was cut off is unknown, not repeated.
            cut = period is periods[-1] and _is_cut(series)
            by_quarter = by_quarter.ffill(limit_area="inside" if cut else None)
        yield Period(part, quarters, by_quarter)
