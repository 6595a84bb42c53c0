"""What the reader knows of the file that it is reading."""

from dataclasses import dataclass, field
from datetime import tzinfo

import pandas as pd

from .conventions import Conventions
from .providers import Provider
from .settings import ReadSettings


@dataclass(frozen=True)
class ReadState:
    """Each table gets a copy with its name, title and provider. All share what is collected."""

    file_name: str
    settings: ReadSettings
    zone: str | None  # for times whose zone the file does not name
    conventions: Conventions = field(default_factory=Conventions)
    provider: Provider = field(default_factory=Provider)
    title: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    headers: list[str] = field(default_factory=list)  # and labels: all that a mapping may name
    known_series: set[str] = field(default_factory=set)  # recognised or mapped
    named_zones: set[tzinfo] = field(default_factory=set)  # by the file, or by its provider
    offsets: list["pd.Series[int]"] = field(default_factory=list)  # of local time, by UTC time
