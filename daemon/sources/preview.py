"""One file, read as its source in the config would read it."""

from dataclasses import replace
from pathlib import Path

from ..config.settings import Config
from ..config.sources import FilesSettings
from ..reading.reader import Reading, read_file
from ..reading.settings import ReadSettings
from .files import Files


def preview(
    path: Path, flags: ReadSettings, config: Config, market: str | None, insist: bool
) -> Reading:
    """`flags` overrule the source's settings.

    The source is the one whose path matches. With `insist` it may also be the only one there is.
    """
    markets = {name: config.markets[name] for name in config.select(market)}
    sources = [
        (f"source {name} of market {its_market}", settings, markets[its_market].timezone)
        for its_market in markets
        for name, settings in markets[its_market].named_sources.items()
        if isinstance(settings, FilesSettings)
    ]
    holding = [
        each
        for each in sources
        if path.resolve() in map(Path.resolve, Files(each[1], config.folder).paths())
    ]
    if not (chosen := holding or (sources if insist and len(sources) == 1 else [])):
        zones = {settings.timezone for settings in markets.values()}
        zone = zones.pop() if len(zones) == 1 else None
        reading = read_file(path, flags, zone)
        note = f"{path.name} is no source's file, so the config gave at most the market's zone."
        return replace(reading, notes=(note, *reading.notes))

    label, settings, zone = chosen[0]
    given = flags.model_dump(exclude_defaults=True)
    for key in given.keys() & {"columns", "where", "units"}:
        given[key] = _merged(key, getattr(settings, key), given[key])
    reading = Files(settings.model_copy(update=given), config.folder).read(path, zone)
    return replace(
        reading, notes=(f"{path.name}: read with the settings of {label}.", *reading.notes)
    )


def _merged(key: str, own: dict[str, str], given: dict[str, str]) -> dict[str, str]:
    """A flag that names a series' column replaces the config's, since two would be added up."""
    replaced = set(given.values()) - {"", "time"} if key == "columns" else set()
    return {name: value for name, value in own.items() if value not in replaced} | given
