"""The commented configs that `init` writes."""

from pathlib import Path

from pricecast.errors import PricecastError

from .zones import ZONES

# Each preset's template, and its bidding zone if it has one.
PRESETS: dict[str, tuple[str, str | None]] = {
    "default": ("files", None),
    "de-lu": ("smard", "DE-LU"),
    "entsoe-de-lu": ("entsoe", "DE-LU"),
    **{zone.lower(): ("entsoe", zone) for zone in ZONES if zone != "DE-LU"},
    "gansu": ("gansu", None),
}


def render_preset(name: str = "default") -> str:
    import jinja2

    if name.lower() not in PRESETS:
        raise PricecastError(f"There is no preset {name!r}. Choose from {', '.join(PRESETS)}.")
    template, zone = PRESETS[name.lower()]
    templates = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).parent),
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        keep_trailing_newline=True,
    )
    place = {"code": zone, "market": zone.lower(), "zone": ZONES[zone]} if zone else {}
    return templates.get_template(f"{template}.toml.j2").render(place)
