"""What accompanies a table through the reader."""

from dataclasses import dataclass, field

from .settings import ReadSettings


@dataclass(frozen=True)
class Remarks:
    """What the user should hear about a file that could be read."""

    doubts: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)


@dataclass(frozen=True)
class Context:
    """What stands around the headers."""

    file_name: str
    title: list[str]
    zone: str | None
    settings: ReadSettings
    remarks: Remarks
