"""The charts' font. The bundled one lacks most scripts, and those need one of the system's."""

from contextlib import suppress
from dataclasses import dataclass
from functools import cache

import structlog
from matplotlib import font_manager

from pricecast.phrases import Phrase

from ..language import ENGLISH, Language, load

log = structlog.get_logger()

BUNDLED = "DejaVu Sans"
# Its translation lists the families that suit the language, best first.
PREFERRED = Phrase("DejaVu Sans")
NO_FONT = Phrase(
    "The charts are labelled in English, because the server has no font for this language. "
    "Its operator should install one, such as the package fonts-noto-cjk, and restart Pricecast."
)


@dataclass(frozen=True)
class Lettering:
    """The language that charts can be labelled in, and the font families that it takes."""

    language: Language
    families: tuple[str, ...] = (BUNDLED,)
    notice: str | None = None  # why that is not the language that was asked for


@cache
def lettering(code: str) -> Lettering:
    language = load(code)
    if code == ENGLISH or _covers(font_manager.findfont(BUNDLED), language):
        return Lettering(language)
    preferred = language.say(PREFERRED).split(", ")

    def rank(font: font_manager.FontEntry) -> tuple[int, str]:
        return (preferred.index(font.name) if font.name in preferred else len(preferred), font.name)

    for font in sorted(_system_fonts(), key=rank):
        if _covers(font.fname, language):
            return Lettering(language, (BUNDLED, font.name))
    log.warning("no font", language=code, remedy=NO_FONT)
    return Lettering(load(ENGLISH), notice=NO_FONT)


def _system_fonts() -> list[font_manager.FontEntry]:
    """As they are now: matplotlib's own list dates from its first run."""
    manager, paths = font_manager.fontManager, set(font_manager.findSystemFonts())
    for path in paths - {font.fname for font in manager.ttflist}:
        with suppress(OSError, RuntimeError):  # not every font file can be drawn with
            manager.addfont(path)
    return [font for font in manager.ttflist if font.fname in paths]


def _covers(path: str, language: Language) -> bool:
    font = font_manager.get_font(path)
    return all(font.get_char_index(ord(letter)) for letter in language.letters)
