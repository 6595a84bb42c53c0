"""Known providers' exports: how to tell each, and what its files leave unsaid.

To add one, add an entry to `_PROVIDERS`.
"""

import re
from dataclasses import dataclass, fields
from typing import Any

from .settings import DateOrder, DecimalMark, StartOrEnd


@dataclass(frozen=True)
class Areas:
    """Prices of several areas side by side. Only the home area's is read without a mapping."""

    headers: str  # a pattern for every such price
    home: str
    zones: tuple[str, ...]  # of markets that can be taken to mean the home area


@dataclass(frozen=True)
class LaterAuctions:
    """Rows that are left out unless `where` names their column."""

    header: str
    cells: str  # a pattern


@dataclass(frozen=True)
class Provider:
    name: str = ""

    # The signature. These are patterns, and all must be found.
    headers: tuple[str, ...] = ()  # each in some header
    title: str = ""
    file_name: str = ""

    # As the settings of the same names.
    timezone: str | None = None
    date_order: DateOrder | None = None
    stamps: StartOrEnd | None = None
    decimal: DecimalMark | None = None  # for a file whose numbers could be read either way

    header: tuple[str, ...] = ()  # for a file that has none
    price: str = ""  # a pattern for the price's header, where the vocabulary lacks it
    subject: str = ""  # of headers that name none, such as "Day-ahead (MW)"
    implied: tuple[str, str] = ("", "")  # a qualifier, and a pattern for the series that it is of
    areas: Areas | None = None
    later_auctions: LaterAuctions | None = None
    no_plant: str = ""  # a cell that counts as 0 in a sum, since there was no such plant then
    spare_hour_last: bool = False  # hour 25 is the second of the doubled hours
    caution: str = ""  # a warning for users who have mapped no column


_BERLIN, _MADRID = "Europe/Berlin", "Europe/Madrid"
_SMARD_GERMAN = "(?i:original ?aufl|berechnete aufl)"
SMARD_SUFFIX = f"(?:{_SMARD_GERMAN}|(?i:(?:original|calculated) resolution))"
_SMARD_NAME = r"^(Realisiert|Prognostiziert|Actual_|Forecasted_)\w+(_\d{12}){2}"
_SMARD_LOAD = r"(?i)^(netzlast|grid load|gesamt|total|residual ?l)"
_SMARD_PRICES = Areas(rf"/MWh\].*{SMARD_SUFFIX}", "Germany", (_BERLIN, "Europe/Luxembourg"))
_ENTSOE_FORECAST = "^GUI_WIND_SOLAR_GENERATION_FORECAST_"
_OMIE_PRICES = Areas("^Precio marginal", "Spain", (_MADRID,))

_PROVIDERS = (
    Provider("SMARD", (SMARD_SUFFIX, "^Start date$"), decimal="."),
    Provider("SMARD", (_SMARD_GERMAN,), decimal=","),
    Provider("SMARD", (SMARD_SUFFIX,), timezone=_BERLIN, areas=_SMARD_PRICES),
    Provider("SMARD", file_name=_SMARD_NAME),
    Provider("ENTSO-E", file_name=f"{_ENTSOE_FORECAST}SOLAR", subject="solar"),
    Provider("ENTSO-E", file_name=f"{_ENTSOE_FORECAST}ONSHORE", subject="wind"),
    # Values from different files are never added up, so offshore wind keeps a name of its own.
    Provider("ENTSO-E", file_name=f"{_ENTSOE_FORECAST}OFFSHORE", subject="wind_offshore"),
    # It writes the day first in every language.
    Provider("ENTSO-E", (r"^MTU \(|^Time \(CET/CEST\)",), date_order="dmy"),
    Provider(
        "ENTSO-E", ("^MTU",), later_auctions=LaterAuctions("sequence", "(?i)^(sequence )*[2-9]$")
    ),
    Provider("ENTSO-E", (r"^MTU|^Time \(CET/CEST\)|Actual Aggregated",), no_plant="n/e"),
    Provider("CAISO", ("(?i)^OPR.HR$",), spare_hour_last=True),
    Provider("AEMO", ("^SETTLEMENTDATE$", "^REGION(ID)?$"), timezone="Etc/GMT-10", stamps="end"),
    Provider("AEMO", title=r"^NEMP\.WORLD", timezone="Etc/GMT-10", stamps="end"),
    Provider("IESO", ("^Hour$", "^(Ontario Demand|HOEP)$"), timezone="Etc/GMT+5"),
    Provider("ERCOT", ("^Delivery ?Date$", "^(DSTFlag|Repeated Hour Flag)$"), date_order="mdy"),
    Provider("ISO-NE", ("^Hour Ending$", "^Location ID$"), date_order="mdy"),
    Provider("MISO", ("^Node$", "^HE 24$"), date_order="mdy"),
    Provider("NYISO", ("^Time Stamp$", "^PTID$"), date_order="mdy"),
    Provider("PJM", ("^datetime_beginning_(ept|utc)$",), date_order="mdy"),
    Provider("SPP", ("^GMTIntervalEnd$",), date_order="mdy", stamps="end"),
    Provider("JEPX", ("^時刻コード$",), timezone="Asia/Tokyo", price="^システムプライス"),
    Provider(
        "OMIE",
        title="^MARGINALPDBC",
        header=(
            *("year", "month", "day", "period"),
            *("Precio marginal Portugal (EUR/MWh)", "Precio marginal España (EUR/MWh)"),
        ),
    ),
    Provider(
        "OMIE",
        title="^MARGINALPDBC|^OMI?E.? - Mercado de electricidad",
        timezone=_MADRID,
        date_order="dmy",
        price="^Precio marginal .*[Ee]spa",
        areas=_OMIE_PRICES,
    ),
)

# These apply only once an entry above has named the provider.
_VARIANTS = (
    # SMARD's headers are the same for forecasts and actuals, and for generation and pumping.
    Provider("SMARD", file_name="(?i)stromverbrauch|consumption", subject="load"),
    Provider("SMARD", file_name="(?i)intraday", implied=("intraday", "")),
    Provider("SMARD", file_name="(?i)prognostiziert|forecasted", implied=("forecast", "")),
    Provider("SMARD", ("(?i)^photovoltai(k und|cs and) wind",), implied=("forecast", "")),
    Provider("SMARD", (_SMARD_LOAD,), implied=("intake", "storage_discharge")),
    Provider(
        "SMARD",
        (r"(?i)^residual ?l",),
        file_name="(?i)^(?!.*(realisiert|actual|prognostiziert|forecasted|intraday))",
        caution="SMARD's load forecast has these same headers; they were read as actuals. Keep "
        "SMARD's file name, or map the load's column to load or load_forecast (--column).",
    ),
)


def find_provider(headers: list[str], title: list[str], file_name: str) -> Provider:
    """What the entries that match say together. Where they differ, the first counts."""

    def matches(entry: Provider) -> bool:
        return (
            all(any(re.search(sign, header) for header in headers) for sign in entry.headers)
            and any(re.search(entry.title, line) for line in title or [""])
            and re.search(entry.file_name, file_name) is not None
        )

    entries = list(filter(matches, _PROVIDERS))
    names = {entry.name for entry in entries}
    entries += [entry for entry in _VARIANTS if entry.name in names and matches(entry)]
    said: dict[str, Any] = {}
    for entry in entries:
        for field in fields(Provider):
            if (value := getattr(entry, field.name)) != field.default:
                said.setdefault(field.name, value)
    return Provider(**said)
