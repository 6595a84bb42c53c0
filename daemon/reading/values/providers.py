"""Known providers' exports: how to tell each, and what its headers leave unsaid."""

import re
from dataclasses import dataclass

from ..errors import Unreadable, mapping
from ..settings import DecimalMark
from ..state import ReadState
from ..table import words
from ..units import parse_unit
from .vocabulary import SMARD_GERMAN, SMARD_SUFFIX, Meaning, core_words, recognise

_BERLIN = "Europe/Berlin"
_ENTSOE_FORECAST = "GUI_WIND_SOLAR_GENERATION_FORECAST_"


@dataclass(frozen=True)
class Provider:
    """An export's signature, and the settings that follow from it."""

    name: str = ""
    headers: tuple[str, ...] = ()  # patterns, each found in some header
    file_name: str = ""  # a pattern for its start
    timezone: str | None = None
    decimal: DecimalMark | None = None  # for a file whose numbers could be read either way
    subject: str = ""  # of headers that name none, such as "Day-ahead (MW)"


_PROVIDERS = (
    Provider("SMARD", headers=(SMARD_SUFFIX, "^Start date$"), timezone=_BERLIN, decimal="."),
    Provider("SMARD", headers=(SMARD_GERMAN,), timezone=_BERLIN, decimal=","),
    Provider("SMARD", headers=(SMARD_SUFFIX,), timezone=_BERLIN),
    Provider("SMARD", file_name=r"(Realisiert|Prognostiziert|Actual_|Forecasted_)\w+(_\d{12}){2}"),
    Provider("ENTSO-E", file_name=f"{_ENTSOE_FORECAST}SOLAR", subject="solar"),
    Provider("ENTSO-E", file_name=f"{_ENTSOE_FORECAST}ONSHORE", subject="wind"),
    # Values from different files are never added up, so offshore wind keeps a name of its own.
    Provider("ENTSO-E", file_name=f"{_ENTSOE_FORECAST}OFFSHORE", subject="wind_offshore"),
)


def find_provider(headers: list[str], file_name: str) -> Provider:
    """The first that matches, or one that says nothing."""
    for provider in _PROVIDERS:
        signed = all(any(re.search(sign, h) for h in headers) for sign in provider.headers)
        if signed and re.match(provider.file_name, file_name):
            return provider
    return Provider()


def is_zone_price(header: str) -> bool:
    """SMARD heads its prices with the names of their zones."""
    unit = parse_unit(header)
    return bool(re.search(SMARD_SUFFIX, header) and unit and unit.kind == "price")


def smard_meanings(
    headers: list[str], chosen: list[str | None], state: ReadState
) -> list[Meaning | None]:
    """SMARD's headers are the same for forecasts and actuals, and for generation and pumping."""
    subject = "load" if re.search("stromverbrauch|consumption", words(state.file_name)) else ""
    series = {meaning.series for h in headers if (meaning := recognise(h, subject))}
    zones = [header for header in headers if is_zone_price(header) and "price" not in chosen]
    if len(zones) > 1:
        _check_zone(zones, "price" in series, state)
    implied = _smard_qualifier(series, state.file_name)
    named = re.search("realisiert|actual", words(state.file_name)) or any(chosen)
    if implied == "intake" and series == {"load", "residual_load"} and not named:
        state.warnings.append(
            "SMARD's load forecast has these same headers; they were read as actuals. Keep "
            f"SMARD's file name, or set {mapping(core_words(headers[0]), 'load_forecast')}."
        )

    def meaning_of(header: str) -> Meaning | None:
        plain = Meaning("price") if zones == [header] else recognise(header, subject)
        if plain is None or plain.series == "price":
            return plain
        applies = implied != "intake" or plain.series == "storage_discharge"
        return recognise(header, subject, implied) if applies else plain

    return [meaning_of(header) for header in headers]


def _smard_qualifier(series: set[str], file_name: str) -> str:
    if "intraday" in words(file_name):
        return "intraday"
    if re.search("prognostiziert|forecasted", words(file_name)) or "renewables" in series:
        return "forecast"
    return "intake" if series & {"load", "residual_load"} else ""


def _check_zone(zones: list[str], has_germany: bool, state: ReadState) -> None:
    remedy = "Choose one, as in " + mapping(re.split(r" ?\[", zones[-1])[0], "price")
    if not has_germany:
        raise Unreadable(f"the file has the prices of several zones. {remedy}.")
    if state.zone not in (None, "UTC", _BERLIN, "Europe/Luxembourg"):
        state.warnings.append(
            f"Germany's price was taken, though the zone is {state.zone}. {remedy}."
        )
