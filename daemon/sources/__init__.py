"""Where observations come from. A source's module is imported only when the source is built."""

from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from ..config.sources import SourceSettings
    from .protocol import Source


def build_source(settings: "SourceSettings", folder: Path) -> "Source":
    """Call `build` in the module named like the kind. Relative paths start at `folder`."""
    name = settings.kind.replace("-", "_")
    module = import_module(
        f".{name}" if name in ("files", "sql") else f".providers.{name}", __name__
    )
    source: Source = module.build(settings, folder)
    return source
