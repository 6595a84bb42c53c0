"""Where observations come from. A source's module is imported only when the source is built."""

from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from .protocol import Source
    from .settings import SourceSettings


def build_source(settings: "SourceSettings", folder: Path) -> "Source":
    """Call `build` in the module named like the kind. Relative paths start at `folder`."""
    module = import_module(f"{__name__}.{settings.kind.replace('-', '_')}")
    source: Source = module.build(settings, folder)
    return source
