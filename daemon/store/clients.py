"""psql and pg_dump, in a version that suits the server and ready to log in to it."""

import os
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

from psycopg.conninfo import make_conninfo

from pricecast.errors import PricecastError

from .database import connect, connection_parameters, driver
from .programs import ELSEWHERE, installed


@dataclass(frozen=True)
class Client:
    command: tuple[str, ...]
    environment: dict[str, str] = field(repr=False)
    advice: str  # for when it cannot connect


def find_client(name: str, url: str, program_folders: Sequence[Path] = ()) -> Client:
    with connect(url) as db:
        major, tls = driver(db).info.server_version // 10_000, driver(db).pgconn.ssl_in_use
    found = list(installed(name, program_folders))
    # pg_dump refuses a server that is newer than itself. psql only misses its newest features.
    able = [program for program in found if name == "psql" or program.major >= major]
    install = f"Install the client programs of PostgreSQL {major} or later. {ELSEWHERE}"
    if not able:
        raise PricecastError(f"This machine has no {name} for the server. {install}")
    best = min(able, key=lambda program: (tls and program.bundled, program.major < major))
    advice = f"The bundled {name} cannot use TLS. {install}" if tls and best.bundled else ""

    parameters, environment = connection_parameters(url), dict(os.environ)
    # Other users can read a command line, but not an environment.
    if password := parameters.pop("password", None):
        environment["PGPASSWORD"] = password
    return Client((str(best.path), f"--dbname={make_conninfo(**parameters)}"), environment, advice)
