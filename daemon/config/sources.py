"""The keys of a `[[markets.NAME.sources]]` table, for each kind of source."""

import hashlib
import re
from collections.abc import Sequence
from datetime import date
from typing import Annotated, ClassVar, Literal, Self
from urllib.parse import urlsplit

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    field_validator,
    model_validator,
)

from ..reading.settings import ReadSettings, Timezone
from . import provider_codes
from .placeholders import check_placeholders


def is_url(path: str) -> bool:
    return path.lower().startswith(("http://", "https://"))


def _base_url(url: str) -> str:
    if not is_url(url) or not urlsplit(url).hostname:
        raise ValueError("must be an address that begins with https:// or http://")
    return url.rstrip("/")


def _upper(code: object) -> object:
    return code.upper() if isinstance(code, str) else code


BaseUrl = Annotated[str, AfterValidator(_base_url)]


class Named(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", hide_input_in_errors=True)

    name: str | None = Field(None, min_length=1)

    @property
    def published(self) -> dict[str, str]:
        """The provider's publication rules, where they differ from the usual ones."""
        return {}

    @property
    def roles(self) -> dict[str, str]:
        """The roles of the provider's series, where their names would mislead."""
        return {}

    def fingerprint(self, timezone: str) -> str:
        """Changes when the same request would give other values, so that they are read again."""
        harmless = {"name", "since", "series", "timeout", "requests_per_minute"}
        text = self.model_dump_json(exclude=harmless, exclude_defaults=True)
        return hashlib.sha256(f"{timezone} {text}".encode()).hexdigest()[:12]


class Remote(Named):
    since: date | None = Field(None, ge=date(1990, 1, 1))
    timeout: float = Field(30, gt=0, le=3600)


class Web(Remote):
    requests_per_minute: int | None = Field(None, ge=1)


class FilesSettings(ReadSettings, Web):
    kind: Literal["files"]
    path: str = Field(min_length=1, repr=False)

    @model_validator(mode="after")
    def _check_path(self) -> Self:
        if is_url(self.path):
            check_placeholders(self.path)
        elif "://" in self.path:
            raise ValueError("path must be a file pattern, or begin with https:// or http://")
        elif unused := self.model_fields_set & (Web.model_fields.keys() - {"name"}):
            raise ValueError(f"{min(unused)} applies only when path is a URL. Remove it")
        return self


class SqlSettings(Remote):
    kind: Literal["sql"]
    url: str = Field(repr=False)
    query: str
    timezone: Timezone | None = None

    @field_validator("query")
    @classmethod
    def _check_query(cls, query: str) -> str:
        if not all(re.search(rf"(?<![:\w]):{name}(?![:\w])", query) for name in ("start", "end")):
            raise ValueError(
                "must use :start and :end, as in WHERE time >= :start AND time < :end. "
                "To cast them, write CAST(:start AS date)"
            )
        return query


class Offering(Web):
    """A provider whose series are chosen from a list."""

    OFFERED: ClassVar[tuple[str, ...]]
    # A model that is trained as if it had a series earlier is left without it live.
    PUBLISHED: ClassVar[dict[str, str]] = {}

    series: tuple[str, ...]

    @field_validator("series")
    @classmethod
    def _check_series(cls, series: tuple[str, ...]) -> tuple[str, ...]:
        for name in series:
            if name not in cls.OFFERED:
                raise ValueError(f"{name!r} is not offered. Choose from {', '.join(cls.OFFERED)}")
        return tuple(dict.fromkeys(series))

    @property
    def published(self) -> dict[str, str]:
        return {name: rule for name, rule in self.PUBLISHED.items() if name in self.series}


class European(Offering):
    """A provider of the European grid operators' data."""

    PUBLISHED = dict.fromkeys(("wind_forecast", "solar_forecast"), "D-1 18:00")

    series: tuple[str, ...] = Field(
        ("price", "load", "load_forecast", "generation_wind", "generation_solar"), min_length=1
    )


class EntsoeSettings(European):
    PUBLISHED = European.PUBLISHED | {"early_price": "D-1 11:15"}
    OFFERED = (
        "price",
        "early_price",
        "load",
        "load_forecast",
        *provider_codes.ENTSOE_FORECASTS,
        *provider_codes.ENTSOE_GENERATION,
    )

    kind: Literal["entsoe"]
    zone: str
    base_url: BaseUrl = "https://web-api.tp.entsoe.eu/api"

    @field_validator("zone")
    @classmethod
    def _to_code(cls, zone: str) -> str:
        code = provider_codes.ENTSOE_ZONES.get(zone.upper(), zone)
        if not re.fullmatch(r"\d\dY[0-9A-Z-]{13}", code):
            raise ValueError(
                f"{zone!r} is unknown. Use one of {', '.join(provider_codes.ENTSOE_ZONES)}, "
                "or the zone's 16-character EIC code"
            )
        return code

    @model_validator(mode="after")
    def _check_early_price(self) -> Self:
        zones = provider_codes.EARLY_AUCTION_ZONES
        if "early_price" in self.series and not self.is_in(*zones):
            raise ValueError(f"only {' and '.join(zones)} have an early_price. Remove it")
        return self

    def is_in(self, *zones: str) -> bool:
        return any(self.zone == provider_codes.ENTSOE_ZONES[zone] for zone in zones)

    @property
    def roles(self) -> dict[str, str]:
        roles = {"early_price": "early_price"}
        if self.is_in("NL"):
            roles["generation_solar"] = "unused"  # about a tenth of what the panels yield
        return {name: role for name, role in roles.items() if name in self.series}


class SmardSettings(European):
    PUBLISHED = European.PUBLISHED | {"load_forecast": "D-1 18:00"}
    OFFERED = ("price", *provider_codes.SMARD_VOLUMES)

    kind: Literal["smard"]
    zone: str = "DE-LU"
    resolution: Literal["15min", "1h"] = "15min"
    base_url: BaseUrl = "https://www.smard.de/app/chart_data"

    @model_validator(mode="after")
    def _check_zone(self) -> Self:
        if self.zone not in provider_codes.SMARD_PRICES:
            raise ValueError(
                f"SMARD has no zone {self.zone!r}. "
                f"Use one of {', '.join(provider_codes.SMARD_PRICES)}"
            )
        if self.zone != "DE-LU" and self.series != ("price",):
            raise ValueError(f'SMARD has only prices for {self.zone}. Set series = ["price"]')
        return self


class EnergyChartsSettings(European):
    OFFERED = (
        "price",
        *provider_codes.ENERGY_CHARTS_FORECASTS,
        *provider_codes.ENERGY_CHARTS_POWER,
    )

    kind: Literal["energy-charts"]
    zone: str | None = None
    country: Annotated[str, AfterValidator(lambda code: code.lower())] | None = None
    base_url: BaseUrl = "https://api.energy-charts.info"

    @model_validator(mode="after")
    def _check_place(self) -> Self:
        if "price" in self.series and not self.zone:
            raise ValueError('prices need a bidding zone. Add one, such as zone = "DE-LU"')
        if self.series != ("price",) and not self.country:
            raise ValueError(
                'load and generation need a country. Add one, such as country = "DE", '
                'or set series = ["price"]'
            )
        return self


class OmieSettings(Offering):
    OFFERED = ("price",)

    kind: Literal["omie"]
    zone: Annotated[Literal["ES", "PT"], BeforeValidator(_upper)] = "ES"
    series: tuple[str, ...] = Field(OFFERED, min_length=1)
    base_url: BaseUrl = "https://www.omie.es/en/file-download"


class CaisoSettings(Offering):
    OFFERED = ("price", "load", "load_forecast", "wind_forecast", "solar_forecast")

    kind: Literal["caiso"]
    node: str = Field("TH_NP15_GEN-APND", pattern=r"^[\w.-]+$")
    series: tuple[str, ...] = Field(OFFERED, min_length=1)
    base_url: BaseUrl = "https://oasis.caiso.com/oasisapi/SingleZip"


class NyisoSettings(Offering):
    OFFERED = ("price", "load", "load_forecast", *provider_codes.NYISO_FUELS)

    kind: Literal["nyiso"]
    zone: Annotated[str, BeforeValidator(_upper)] = "N.Y.C."
    series: tuple[str, ...] = Field(OFFERED, min_length=1)
    base_url: BaseUrl = "http://mis.nyiso.com/public/csv"

    @field_validator("zone")
    @classmethod
    def _check_zone(cls, zone: str) -> str:
        if zone not in provider_codes.NYISO_ZONES:
            raise ValueError(
                f"{zone!r} is unknown. Use one of {', '.join(provider_codes.NYISO_ZONES)}"
            )
        return zone


SiteName = Annotated[str, Field(pattern=r"^[a-z][a-z0-9_]{0,29}$")]
Site = tuple[Annotated[float, Field(ge=-90, le=90)], Annotated[float, Field(ge=-180, le=180)]]


class OpenMeteoSettings(Web):
    kind: Literal["open-meteo"]
    sites: dict[SiteName, Site] = Field(min_length=1, max_length=50)
    variables: tuple[Literal["wind_speed", "radiation", "temperature"], ...] = Field(
        ("wind_speed", "radiation", "temperature"), min_length=1
    )
    base_url: BaseUrl = "https://api.open-meteo.com"
    previous_runs_url: BaseUrl = "https://previous-runs-api.open-meteo.com"
    model: str | None = Field(None, pattern=r"^[a-z0-9_]+$")
    single_runs_url: BaseUrl = "https://single-runs-api.open-meteo.com"

    @property
    def series(self) -> tuple[str, ...]:
        return tuple(
            provider_codes.weather_series(variable, site)
            for site in self.sites
            for variable in self.variables
        )


SourceSettings = Annotated[
    FilesSettings
    | SqlSettings
    | EntsoeSettings
    | SmardSettings
    | EnergyChartsSettings
    | OmieSettings
    | CaisoSettings
    | NyisoSettings
    | OpenMeteoSettings,
    Field(discriminator="kind"),
]


def provider_rules(sources: Sequence[SourceSettings]) -> dict[str, str]:
    """A series is late only if no provider brings it at the usual time."""
    usual = {
        name
        for source in sources
        if isinstance(source, Offering)
        for name in source.series
        if name not in source.published
    }
    rules = {name: rule for source in sources[::-1] for name, rule in source.published.items()}
    return {name: rule for name, rule in rules.items() if name not in usual}


def provider_roles(sources: Sequence[SourceSettings]) -> dict[str, str]:
    return {name: role for source in sources[::-1] for name, role in source.roles.items()}


def name_sources(sources: Sequence[SourceSettings]) -> dict[str, SourceSettings]:
    """A source without a name is called by its kind: "files", then "files-2"."""
    given = [source.name for source in sources if source.name]
    named: dict[str, SourceSettings] = {}
    for source in sources:
        if source.name in named:
            raise ValueError(f"two sources are named {source.name!r}. Rename one")
        name, count = source.name or source.kind, 1
        while not source.name and (name in named or name in given):
            count += 1
            name = f"{source.kind}-{count}"
        named[name] = source
    return named
