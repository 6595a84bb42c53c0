"""Reads secrets, and takes them out of any text that is about to be shown or stored."""

import json
import os
import re
from base64 import b64encode
from pathlib import Path
from urllib.parse import quote, quote_plus, unquote

from pricecast.errors import PricecastError

MASK = "***"
# Anything shorter would be found inside ordinary words and numbers.
SHORTEST_MASKED = 4
URL_PASSWORD = re.compile(r"(://[^/\s:@]*:)([^\s]+)(@)")
SECRET_PARAMETER = re.compile(
    r"((?:token|password|passwd|secret|api[_-]?key|[?&]key)=)('[^']*'|[^&\s\"']+)", re.IGNORECASE
)

_known: set[str] = set()


def read_secret(name: str) -> str | None:
    """From $NAME, else the file that $NAME_FILE names, else the systemd credential NAME."""
    if value := os.environ.get(name):
        remember(value)
        return value
    if path := os.environ.get(f"{name}_FILE"):
        return read_secret_file(Path(path))
    folder = os.environ.get("CREDENTIALS_DIRECTORY")
    if folder and Path(name).name == name:
        # A unit that loads a whole folder, as ours does, gets the names with a prefix.
        for credential in (Path(folder, name), Path(folder, f"secrets_{name}")):
            if credential.is_file():
                return read_secret_file(credential)
    return None


def require_secret(name: str) -> str:
    value = read_secret(name)
    if value is None:
        raise PricecastError(
            f"The secret {name} is not set. Put it in that environment variable, in a file named "
            f"by {name}_FILE, or in a systemd credential of that name."
        )
    return value


def read_secret_file(path: Path) -> str:
    try:
        value = path.read_text(encoding="utf-8-sig").strip("\r\n")
    except OSError as error:
        raise PricecastError(
            f"Cannot read the secret in {path}: {error.strerror}. Check its path and mode."
        ) from None
    except UnicodeDecodeError:
        raise PricecastError(f"The secret in {path} is not text. Save it as UTF-8.") from None
    if not value:
        raise PricecastError(f"{path} is empty. Write the secret into it.")
    remember(value)
    return value


def remember(value: str) -> None:
    """From now on `scrub` masks this value, however a URL, a log or a login has spelled it."""
    value = value.strip()
    if len(value) < SHORTEST_MASKED:
        return
    encoded = value.encode(errors="surrogateescape")
    _known.update(
        {
            value,
            quote(encoded),
            quote(encoded, safe=""),
            quote_plus(encoded),
            repr(value)[1:-1],
            json.dumps(value)[1:-1],
            b64encode(encoded).decode(),
        }
    )


def remember_url(url: str) -> None:
    """Remembers the password and any secret parameters inside a URL."""
    for pattern in (URL_PASSWORD, SECRET_PARAMETER):
        for match in pattern.finditer(url):
            remember(match[2])
            remember(unquote(match[2]))


def scrub(text: str) -> str:
    # Longest first, since one secret may contain another.
    for value in sorted(_known.copy(), key=len, reverse=True):
        text = text.replace(value, MASK)
    text = URL_PASSWORD.sub(rf"\1{MASK}\3", text)
    return SECRET_PARAMETER.sub(rf"\1{MASK}", text)
