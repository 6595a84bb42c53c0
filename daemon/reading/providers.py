"""What SMARD's and ENTSO-E's headers leave to the file's name, or to each other."""

import re

from .context import Context
from .errors import Unreadable, mapping
from .settings import DecimalMark
from .table import words
from .units import parse_unit
from .vocabulary import SMARD_ENGLISH, SMARD_GERMAN, Meaning, bare, understand

SMARD_FILE = re.compile(r"(Realisiert|Prognostiziert|Actual_|Forecasted_)\w+_\d{12}_\d{12}")
ENTSOE_FORECAST_FILE = re.compile(r"GUI_WIND_SOLAR_GENERATION_FORECAST_(SOLAR|ONSHORE|OFFSHORE)")


def is_smard(headers: list[str]) -> bool:
    return any(SMARD_GERMAN.search(h) or SMARD_ENGLISH.search(h) for h in headers)


def usual_mark(headers: list[str]) -> DecimalMark | None:
    """The provider's decimal mark, for a file whose numbers could be read either way."""
    if not is_smard(headers):
        return None
    return "." if "Start date" in headers else "," if SMARD_GERMAN.search(headers[-1]) else None


def is_zone_price(header: str) -> bool:
    unit = parse_unit(header)
    return is_smard([header]) and unit is not None and unit.kind == "price"


def in_smard(
    headers: list[str], meanings: list[Meaning | None], chosen: list[str | None], context: Context
) -> list[Meaning | None]:
    """SMARD's headers are the same for forecasts and actuals, and name zones for prices."""
    if re.search("stromverbrauch|consumption", words(context.file_name)):
        meanings = [
            Meaning("load", 0) if bare(header) in ("gesamt", "total") else meaning
            for header, meaning in zip(headers, meanings, strict=True)
        ]
    zones = [header for header in headers if is_zone_price(header)]
    series = {meaning.series for meaning in meanings if meaning}
    if zones and "price" not in chosen:
        if len(zones) == 1:
            return [
                Meaning("price", 0) if h in zones else m
                for h, m in zip(headers, meanings, strict=True)
            ]
        remedy = mapping(re.split(r" ?\[", zones[-1])[0], "price")
        if "price" not in series:
            raise Unreadable(
                f"the file has the prices of several zones. Choose one, as in {remedy}."
            )
        if context.zone not in (None, "UTC", "Europe/Berlin", "Europe/Luxembourg"):
            context.remarks.doubts.append(
                f"Germany's price was taken, though the zone is {context.zone}. "
                f"Choose one, as in {remedy}."
            )

    file_name = words(context.file_name)
    if "intraday" in file_name:
        addition = "intraday"
    elif re.search("prognostiziert|forecasted", file_name) or "renewables" in series:
        addition = "forecast"
    else:
        addition = "consumption" if series & {"load", "residual_load"} else ""
        unnamed = not re.search("realisiert|actual", file_name) and not any(chosen)
        if series == {"load", "residual_load"} and unnamed:
            context.remarks.doubts.append(
                "SMARD's load forecast has these same headers; they were read as actuals. Keep "
                f"SMARD's file name, or set {mapping(bare(headers[0]), 'load_forecast')}."
            )
    changed = series - {"price"} if addition != "consumption" else {"storage_discharge"}
    return [
        understand(f"{bare(header)} {addition} [MW]") if m and m.series in changed else m
        for header, m in zip(headers, meanings, strict=True)
    ]


def in_entsoe_forecast(headers: list[str], context: Context) -> list[Meaning | None]:
    """The new site has a file for each kind of plant, with headers such as "Day-ahead (MW)"."""
    if "OFFSHORE" not in context.file_name:
        plant = "solar" if "FORECAST_SOLAR" in context.file_name else "wind"
        return [understand(f"{plant} {header}") for header in headers]
    # Values from different files are never added up, so offshore wind keeps a name of its own.
    meanings = [understand(f"wind {header}") for header in headers]
    return [m and Meaning(m.series.replace("wind", "wind_offshore"), 0) for m in meanings]
