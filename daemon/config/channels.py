"""The config's sections for chat groups and for logging in to a mail server with OAuth."""

from ipaddress import ip_address
from typing import Annotated, Literal
from urllib.parse import urlsplit

from pydantic import AfterValidator, BaseModel, ConfigDict, Field


def _check_chat_name(name: str) -> str:
    if not (name.isascii() and name.replace("-", "_").isidentifier() and len(name) <= 40):
        raise ValueError(
            "A chat's name is part of its secrets' names, so it needs 1 to 40 ASCII letters, "
            "digits, - or _, and cannot start with a digit."
        )
    return name


def _check_token_url(url: str) -> str:
    parts = urlsplit(url)
    host = parts.hostname or ""
    if not (host and (parts.scheme == "https" or (parts.scheme == "http" and _is_local(host)))):
        raise ValueError("It must start with https://, since the client secret is sent there.")
    return url


def _is_local(host: str) -> bool:
    try:
        return ip_address(host).is_loopback
    except ValueError:
        return host == "localhost"


ChatName = Annotated[str, AfterValidator(_check_chat_name)]


class OAuthConfig(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True)

    token_url: Annotated[str, AfterValidator(_check_token_url)]
    client_id: str = Field(min_length=1)
    scope: str = "https://outlook.office365.com/.default"


class ChatConfig(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True)

    kind: Literal["wecom", "dingtalk", "feishu", "teams", "slack", "apprise"]
    url: str | None = Field(default=None, pattern=r"^\w+://\S+$", repr=False)
    markets: tuple[str, ...] | None = Field(default=None, min_length=1)
    audience: Literal["staff", "operators", "both"] = "staff"
    # Without these two, each market's own settings for mail count.
    lowest_level: Literal["watch", "warning"] | None = None
    daily_summary: bool | None = None


def chat_secret(name: str, part: Literal["URL", "SECRET"]) -> str:
    """The name of a chat's address, or of its signing secret."""
    return f"PRICECAST_CHAT_{name.upper().replace('-', '_')}_{part}"
