"""`pricecast init`."""

from typing import Annotated

import typer

from pricecast.errors import PricecastError


def init(
    context: typer.Context,
    preset: Annotated[
        str, typer.Option(metavar="NAME", help="de-lu needs no key; docs/sources.md has the rest.")
    ] = "default",
) -> None:
    """Write a commented config."""
    from ..config.presets import render_preset
    from ..config.settings import config_path

    text, path = render_preset(preset), config_path(context.obj.config)
    try:
        with path.open("x", encoding="utf-8") as file:
            file.write(text)
    except FileExistsError:
        raise PricecastError(
            f"{path} exists already. Move it away, or name another file with --config."
        ) from None
    print(f"Wrote {path}. Look it over, then try `pricecast run`.")
