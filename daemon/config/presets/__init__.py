"""The commented configs that `init` writes."""

from pathlib import Path
from typing import NamedTuple

from pricecast.errors import PricecastError
from pricecast.models.pretrained import INSTALL, extra_installed

from ..provider_codes import EARLY_AUCTION_ZONES, ENTSOE_ZONES
from .zones import ZONES


class Preset(NamedTuple):
    template: str
    zone: str | None = None
    early: bool = False  # it waits for the early auction's price


PRESETS = {
    "default": Preset("files"),
    "de-lu": Preset("smard", "DE-LU"),
    "entsoe-de-lu": Preset("entsoe", "DE-LU"),
    **{zone.lower(): Preset("entsoe", zone) for zone in ENTSOE_ZONES if zone != "DE-LU"},
    "entsoe-de-lu-early": Preset("entsoe", "DE-LU", early=True),
    "at-early": Preset("entsoe", "AT", early=True),
    "omie-es": Preset("omie", "ES"),
    "omie-pt": Preset("omie", "PT"),
    "caiso": Preset("caiso", "CAISO"),
    "nyiso": Preset("nyiso", "NYISO"),
    "gansu": Preset("gansu"),
}


def render_preset(name: str = "default") -> str:
    import jinja2

    if name.lower() not in PRESETS:
        raise PricecastError(f"There is no preset {name!r}. Choose from {', '.join(PRESETS)}.")
    template, zone, early = PRESETS[name.lower()]
    templates = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).parent),
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        keep_trailing_newline=True,
    )
    place = {"code": zone, "market": zone.lower(), "zone": ZONES[zone]} if zone else {}
    return templates.get_template(f"{template}.toml.j2").render(
        place,
        early=early,
        has_early_auction=zone in EARLY_AUCTION_ZONES,
        pretrained=extra_installed(),
        install=INSTALL,
    )
