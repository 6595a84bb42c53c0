"""What a user can say about a file when the file itself does not."""

import re
from typing import Annotated, Literal
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

from pydantic import AfterValidator, BaseModel, ConfigDict, field_validator

from .units import parse_unit

DateOrder = Literal["dmy", "mdy", "ymd"]
StartOrEnd = Literal["start", "end"]
DecimalMark = Literal[".", ","]

ISSUED_AT = "issued_at"  # a column of the moments from which rows are known, and no series
INTERVAL_SECONDS = {"1h": 3600, "30min": 1800, "15min": 900, "5min": 300}
_TIME_PARTS = ("date", "hour", "period")


def _known_zone(name: str) -> str:
    try:
        return ZoneInfo(name).key
    except (ZoneInfoNotFoundError, ValueError, OSError):
        raise ValueError(
            f'unknown timezone {name!r}. Use an IANA name such as "Europe/Berlin"'
        ) from None


Timezone = Annotated[str, AfterValidator(_known_zone)]


class ReadSettings(BaseModel):
    """The keys of a files source, and the flags of `pricecast read`."""

    model_config = ConfigDict(frozen=True, extra="forbid", coerce_numbers_to_str=True)

    columns: dict[str, str] = {}
    where: dict[str, str] = {}
    units: dict[str, str] = {}
    timezone: Timezone | None = None
    date_order: DateOrder | None = None
    stamps: StartOrEnd | None = None
    interval: Literal["1h", "30min", "15min", "5min"] | None = None
    decimal: DecimalMark | None = None
    encoding: str | None = None
    sheet: str | None = None
    missing: tuple[str, ...] = ()
    repeats: Literal["first", "last"] | None = None
    padded_days: bool = False

    @field_validator("columns")
    @classmethod
    def _series_are_names(cls, columns: dict[str, str]) -> dict[str, str]:
        for header, series in columns.items():
            if not re.fullmatch(r"\w*", series) or series != series.lower():
                raise ValueError(
                    f"{header!r} is mapped to {series!r}, which is not a series name. "
                    'Put the header first, then a lower-case name such as "load_forecast"'
                )
        return {header: "time" if s in _TIME_PARTS else s for header, s in columns.items()}

    @field_validator("units")
    @classmethod
    def _units_are_known(cls, units: dict[str, str]) -> dict[str, str]:
        for unit in units.values():
            if (parsed := parse_unit(unit)) is None or parsed.unknown_money:
                raise ValueError(f"unknown unit {unit!r}. Use one such as kW, GW, MWh or ct/kWh")
        return units

    @field_validator("encoding")
    @classmethod
    def _encoding_exists(cls, name: str | None) -> str | None:
        try:
            "a".encode("ascii" if name is None else name)
        except (LookupError, ValueError):
            raise ValueError(f'unknown encoding {name!r}. Use one such as "cp1250"') from None
        return name
