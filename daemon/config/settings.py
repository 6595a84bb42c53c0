"""The config file: its keys, their defaults, and one clear message for each mistake."""

import hashlib
import os
import re
import tomllib
from collections.abc import Iterator, Sequence
from datetime import date, time
from difflib import get_close_matches
from pathlib import Path
from typing import Annotated, Any, Literal, Self, get_args

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    PrivateAttr,
    ValidationError,
    ValidationInfo,
    ValidatorFunctionWrapHandler,
    WrapValidator,
    model_validator,
)
from pydantic_core import ErrorDetails

from pricecast.errors import PricecastError
from pricecast.market import Market
from pricecast.models import MODELS, check_members
from pricecast.models.pretrained import is_hub_name
from pricecast.spellings import read_clock, read_days, read_hours

from .. import language as languages
from .channels import ChatConfig, ChatName, OAuthConfig, chat_secret
from .sources import SourceSettings, name_sources, provider_roles, provider_rules


def _check_address(address: str) -> str:
    if not re.fullmatch(r"[\w.!#$%&'*+/=?^`{|}~-]+@[\w.-]+", address, re.ASCII):
        raise ValueError(f'{address!r} is not a plain address such as "dispatch@example.org".')
    return address


def _read_clock(value: object) -> time:
    try:
        return read_clock(value)
    except PricecastError as error:
        raise ValueError(str(error)) from None


def _read_hours(value: object) -> tuple[int, int]:
    try:
        return read_hours("It", value)
    except PricecastError as error:
        raise ValueError(str(error)) from None


def _read_thresholds(value: object, read: ValidatorFunctionWrapHandler) -> object:
    """One message, where pydantic would give one for a number and another for a list."""
    try:
        return read(value)
    except ValidationError:
        raise ValueError("Write a price such as 200, or a list such as [200, 400].") from None


def _check_name(name: str) -> str:
    if not (name.strip() and name.isprintable() and len(name) <= 100):
        raise ValueError("A name needs 1 to 100 printable characters.")
    return name


def _check_language(code: str) -> str:
    if code not in (codes := languages.available()):
        raise ValueError(f"There is no language {code!r}. Choose from {', '.join(codes)}.")
    return code


def _from_config_folder(path: Path, info: ValidationInfo) -> Path:
    folder: Path = (info.context or {}).get("folder", Path.cwd())
    return folder / path.expanduser()


def _locate_weights(models: dict[str, dict[str, Any]], info: ValidationInfo) -> object:
    for name, settings in models.items():
        model, start = settings.get("model"), _from_config_folder(Path(), info)
        pretrained = name in MODELS and MODELS[name].pretrained
        if pretrained and isinstance(model, str) and model and not is_hub_name(model, start):
            settings["model"] = str(_from_config_folder(Path(model), info))
    return models


Address = Annotated[str, AfterValidator(_check_address)]
Addresses = Annotated[
    tuple[Address, ...], BeforeValidator(lambda value: [value] if isinstance(value, str) else value)
]
TimeOfDay = Annotated[time, BeforeValidator(_read_clock)]
Hours = Annotated[tuple[int, int], BeforeValidator(_read_hours)]
Name = Annotated[str, AfterValidator(_check_name)]
LanguageCode = Annotated[str, AfterValidator(_check_language)]
LocalPath = Annotated[Path, AfterValidator(_from_config_folder)]


class Section(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)


class DatabaseConfig(Section):
    url: str | None = Field(default=None, repr=False)
    program_folders: tuple[LocalPath, ...] = ()


class EmailConfig(Section):
    host: str | None = None
    port: int | None = Field(default=None, ge=1, le=65535)
    security: Literal["starttls", "tls", "none"] = "starttls"
    username: str | None = None
    password_file: LocalPath | None = None
    oauth: OAuthConfig | None = None
    ca_file: LocalPath | None = None
    sender: Address = "pricecast@localhost"
    to: Addresses = ()
    operators: Addresses = ()

    @model_validator(mode="after")
    def _needs_host(self) -> Self:
        if not self.host and self.model_fields_set - {"sender", "to", "operators"}:
            raise ValueError("host is missing. Name the SMTP server.")
        if self.oauth and self.password_file:
            raise ValueError("oauth takes the place of a password. Leave out password_file.")
        return self


class WebhookConfig(Section):
    url: str | None = Field(default=None, pattern=r"^https?://\S+$", repr=False)


class LimitsConfig(Section):
    pull_seconds: float = Field(default=1800, gt=0)
    train_seconds: float = Field(default=600, gt=0)
    slow_train_seconds: float = Field(default=3 * 3600, gt=0)
    forecast_seconds: float = Field(default=120, gt=0)
    memory_mb: int = Field(default=4096, gt=0)


class SeriesConfig(Section):
    published: str | None = None
    fallback: str | None = None
    role: str | None = None


Thresholds = Annotated[float | Sequence[float], WrapValidator(_read_thresholds)]


class WarningsConfig(Section):
    spike_above: Thresholds | None = Market.spike_above
    low_below: Thresholds = Market.low_below
    watch_probability: float = Market.watch_probability
    warning_probability: float = Market.warning_probability


class MarketEmailConfig(Section):
    to: Addresses = ()
    lowest_level: Literal["watch", "warning"] = "watch"
    daily_summary: bool = False
    early_notices: bool = False


class MarketConfig(Section):
    timezone: str
    country: str | None = None
    days_off: tuple[str | date, ...] = ()
    working_days: tuple[str | date, ...] = ()
    currency: Name = Market.currency
    language: LanguageCode | None = None
    resolution: str | None = None
    train_time: TimeOfDay = Market.train_time
    issue_time: TimeOfDay = Market.issue_time
    auction_time: TimeOfDay | None = None
    price_floor: float | None = None
    price_cap: float | None = None
    peak_hours: Hours = Market.peak_hours
    price_members: tuple[str, ...] = Market.price_members
    load_members: tuple[str, ...] = Market.load_members
    models: Annotated[dict[str, dict[str, Any]], AfterValidator(_locate_weights)] = {}
    outlook: bool = True
    stale_hours: float = Field(default=12, gt=0, le=24 * 365)
    simulated: bool = False
    sources: list[SourceSettings] = Field(min_length=1)
    series: dict[str, SeriesConfig] = {}
    warnings: WarningsConfig = WarningsConfig()
    email: MarketEmailConfig = MarketEmailConfig()

    @model_validator(mode="after")
    def _is_a_market(self) -> Self:
        names = self.named_sources
        for series, source in self.fallbacks.items():
            if source not in names:
                raise ValueError(
                    f"The fallback of {series!r} is {source!r}, but the sources are "
                    f"{', '.join(names)}. Name one of them."
                )
        try:
            check_members(self.market())
        except PricecastError as error:
            raise ValueError(str(error)) from None
        return self

    @property
    def named_sources(self) -> dict[str, SourceSettings]:
        return name_sources(self.sources)

    @property
    def fallbacks(self) -> dict[str, str]:
        return {name: series.fallback for name, series in self.series.items() if series.fallback}

    def market(self, found_resolution: str = Market.resolution) -> Market:
        """The library's view. The resolution found in the data counts if the config names none."""
        published, roles = provider_rules(self.sources), provider_roles(self.sources)
        roles |= {name: series.role for name, series in self.series.items() if series.role}
        published |= {name: s.published for name, s in self.series.items() if s.published}
        hour_after_issue = time(min(self.issue_time.hour + 1, 23), self.issue_time.minute)
        return Market(
            timezone=self.timezone,
            country=self.country,
            days_off=read_days("days_off", self.days_off),
            working_days=read_days("working_days", self.working_days),
            currency=self.currency,
            resolution=self.resolution or found_resolution,
            train_time=self.train_time,
            issue_time=self.issue_time,
            auction_time=self.auction_time
            or (Market.auction_time if self.issue_time < Market.auction_time else hour_after_issue),
            price_floor=self.price_floor,
            price_cap=self.price_cap,
            published=published,
            roles=roles,
            price_members=self.price_members,
            load_members=self.load_members,
            models=self.models,
            peak_hours=self.peak_hours,
            **self.warnings.model_dump(),
        )


class Config(Section):
    state_dir: LocalPath = Field(default=Path("state"), validate_default=True)
    language: LanguageCode = languages.ENGLISH
    workers: int | None = Field(default=None, ge=1)
    scheduler_address: str | None = None
    retention_days: int | None = Field(default=None, ge=1, le=36500)
    database: DatabaseConfig = DatabaseConfig()
    email: EmailConfig = EmailConfig()
    webhook: WebhookConfig | None = None
    chat: dict[ChatName, ChatConfig] = {}
    limits: LimitsConfig = LimitsConfig()
    markets: dict[Name, MarketConfig] = Field(min_length=1)
    _folder: Path = PrivateAttr()
    _muted: bool = PrivateAttr(default=False)

    @model_validator(mode="after")
    def _finish(self, info: ValidationInfo) -> Self:
        self._folder = _from_config_folder(Path(), info)
        for name, market in self.markets.items():
            if self.email.host and not (market.email.to or self.email.to):
                raise ValueError(f"Nobody gets the mail of market {name!r}. Set `to` in [email].")
        for name, chat in self.chat.items():
            if unknown := set(chat.markets or ()) - set(self.markets):
                raise ValueError(f"chat.{name}.markets: there is no market named {min(unknown)!r}.")
        if len({chat_secret(name, "URL") for name in self.chat}) < len(self.chat):
            raise ValueError("Two chats would share their secrets' names. Rename one.")
        return self

    @property
    def folder(self) -> Path:
        """Where relative paths start."""
        return self._folder

    @property
    def is_muted(self) -> bool:
        return self._muted

    def muted(self) -> Self:
        """A copy under which nothing is sent or queued, on any channel."""
        copy = self.model_copy()
        copy._muted = True
        return copy

    def select(self, *names: str | None) -> list[str]:
        """The markets that a command names, or else all of them."""
        chosen = list(dict.fromkeys(name for name in names if name is not None))
        for name in chosen:
            if name not in self.markets:
                raise PricecastError(
                    f"There is no market named {name!r}. The config has {', '.join(self.markets)}."
                )
        return chosen or list(self.markets)

    def language_of(self, name: str) -> str:
        return self.markets[name].language or self.language

    def recipients(self, name: str) -> tuple[str, ...]:
        return self.markets[name].email.to or self.email.to or ("dispatch@localhost",)

    def operators(self, name: str) -> tuple[str, ...]:
        return self.email.operators or self.email.to or self.recipients(name)


def file_name(name: str) -> str:
    """A market's name as one harmless path component, different for different names."""
    safe = re.sub(r"[^\w-]", "_", name)[:48]
    return safe if safe == name else f"{safe}-{hashlib.sha256(name.encode()).hexdigest()[:8]}"


def config_path(given: Path | None = None) -> Path:
    return given or Path(os.environ.get("PRICECAST_CONFIG") or "pricecast.toml")


def load_config(given: Path | None = None) -> Config:
    path = config_path(given)
    try:
        document = tomllib.loads(path.read_text(encoding="utf-8-sig"))
    except FileNotFoundError:
        raise PricecastError(
            f"There is no config at {path}. Write one with `pricecast init`, "
            "or name yours with --config."
        ) from None
    except OSError as error:
        raise PricecastError(f"Cannot read the config {path}: {error.strerror}.") from None
    except UnicodeDecodeError:
        raise PricecastError(f"{path} is not UTF-8 text. Save it as UTF-8.") from None
    except tomllib.TOMLDecodeError as error:
        raise PricecastError(f"{path} is not valid TOML: {error}.") from None
    try:
        return Config.model_validate(document, context={"folder": path.absolute().parent})
    except ValidationError as error:
        # A misspelt key also leaves the right one missing, so the misspelling is named first.
        first = min(error.errors(), key=lambda found: found["type"] != "extra_forbidden")
        raise PricecastError(f"{path}: {_explain(first)}") from None


def _explain(error: ErrorDetails) -> str:
    """Never quotes pydantic's `input`, which may be a secret."""
    location = error["loc"]
    parts = (part + 1 if isinstance(part, int) else part for part in location if part != "[key]")
    where = ".".join(repr(part).strip("'\"") for part in parts)
    if error["type"] == "extra_forbidden":
        return f"unknown key {where}. {_suggest(location)}"
    if error["type"] == "missing":
        return f"{where} is missing. Add it."
    if error["type"] == "union_tag_not_found":
        return f'{where} has no kind. Add one, such as kind = "files".'
    message = error["msg"].removeprefix("Value error, ").rstrip(".") + "."
    return f"{where}: {message}" if where else message


def _suggest(location: tuple[int | str, ...]) -> str:
    *parents, key = map(str, location)
    sections: list[type[BaseModel]] = [Config]
    for part in parents:
        # A part is a key, the kind of a source, or a name or number that changes nothing.
        inner = [s.model_fields[part].annotation for s in sections if part in s.model_fields]
        of_kind = [
            section
            for section in sections
            if "kind" in section.model_fields
            and part in get_args(section.model_fields["kind"].annotation)
        ]
        sections = [s for hint in inner for s in _sections_in(hint)] or of_kind or sections
    fields = {name: field for s in sections for name, field in s.model_fields.items()}
    if "password" in key or key in ("token", "api_key"):
        return "Secrets come from the environment or a file: see docs/configuration.md."
    for name, field in fields.items():
        if any(key in section.model_fields for section in _sections_in(field.annotation)):
            return f"It belongs under {'.'.join([*parents, name])}."
    if close := get_close_matches(key, fields, n=1):
        return f"Did you mean {close[0]}?"
    return f"The keys here are {', '.join(fields)}."


def _sections_in(hint: Any) -> Iterator[type[BaseModel]]:
    if isinstance(hint, type) and issubclass(hint, BaseModel):
        yield hint
    for inner in get_args(hint):
        yield from _sections_in(inner)
