"""Which series each column is, and in which unit."""

import re
from collections import defaultdict
from dataclasses import dataclass, replace

from .context import Context
from .errors import Unreadable, listing, mapping
from .providers import (
    ENTSOE_FORECAST_FILE,
    SMARD_FILE,
    in_entsoe_forecast,
    in_smard,
    is_smard,
    is_zone_price,
)
from .table import same_words, words
from .units import Unit, parse_unit
from .vocabulary import Meaning, bare, qualifiers, understand

_TIDY = re.compile(
    r"price|load|temperature|cloud_cover|storage_(dis)?charge|generation_\w+|\w+_forecast"
)
_POWER = re.compile(
    r"(generation|consumption|storage)_\w+|(load|load_with_storage|residual_load|bidding_space"
    r"|interchange|non_market|renewables|wind|solar|hydro)(_forecast|_intraday|_current)?"
)
_BOOKKEEPING = re.compile(
    r"|unnamed \d+|index|id|no|nr|row|pos|group|sequence|version|status|flag|quality|weekday|week"
    r"|dst|is dst|dst ?flag|utc offset|.+ id|序号|编号|星期|周"
)


@dataclass(frozen=True)
class Name:
    series: str
    unit: Unit | None = None
    part: str = ""  # columns with different parts are added up
    known: bool = True


def mapped_key(header: str, keys: dict[str, str]) -> str | None:
    """The key that means this header. It may leave out the unit."""
    for matches in (
        lambda key: key == header,
        lambda key: same_words(key, header),
        lambda key: bool(bare(header)) and same_words(key, bare(header)),
    ):
        if (key := next(filter(matches, keys), None)) is not None:
            return key
    return None


def is_bookkeeping(header: str) -> bool:
    return bool(_BOOKKEEPING.fullmatch(words(header))) and header != "*"


def name_columns(
    headers: list[str], chosen: list[str | None], context: Context
) -> list[Name | None]:
    """A name for each header, or None to leave it out. `chosen` has the user's own."""
    meanings = [_meaning(header) for header in headers]
    if is_smard(headers) or SMARD_FILE.match(context.file_name):
        meanings = in_smard(headers, meanings, chosen, context)
    elif ENTSOE_FORECAST_FILE.match(context.file_name):
        meanings = in_entsoe_forecast(headers, context)
    free = [
        None if c is not None or m is None or m.series in chosen else m
        for c, m in zip(chosen, meanings, strict=True)
    ]
    best = _best(free)
    keep_others = not any(
        series not in ("", "time") for series in context.settings.columns.values()
    )

    names: list[Name | None] = []
    for place, (header, series) in enumerate(zip(headers, chosen, strict=True)):
        if series is not None:
            part = header if chosen.count(series) > 1 and series != "price" else ""
            name = Name(series, part=part) if series else None
        elif (meaning := free[place]) and place in best:
            name = Name(meaning.series, part=meaning.part)
        elif keep_others and not is_bookkeeping(header) and not is_zone_price(header):
            name = Name(_slug(header), known=False)
        else:
            name = None
        names.append(name and replace(name, unit=_unit(header, name, context)))
    _check_hints(headers, names, chosen, context)
    return names


def _meaning(header: str) -> Meaning | None:
    meaning = understand(header)
    slug = words(header).replace(" ", "_")
    if _TIDY.fullmatch(slug) and parse_unit(header) is None and slug.isascii():
        # A tidy name stands as it is, unless it is only a longer way to say load or price.
        plain = meaning is None or meaning.series == slug
        if plain or ("_" in header and meaning and not re.match("load|price", meaning.series)):
            return Meaning(slug, 0)
    return meaning


def _best(meanings: list[Meaning | None]) -> set[int]:
    """The places of the columns that win their series: a whole before its parts, then by rank."""
    rivals: dict[str, dict[int, tuple[bool, int]]] = defaultdict(dict)
    for place, meaning in enumerate(meanings):
        if meaning:
            rivals[meaning.series][place] = (True, 0) if meaning.part else (False, meaning.rank)
    return {
        place
        for ranks in rivals.values()
        for place, rank in ranks.items()
        if rank == min(ranks.values())
    }


def _slug(header: str) -> str:
    if re.fullmatch(r"[a-z0-9_]+", header):
        return header
    slug = (bare(header) or words(header)).replace(" ", "_")
    ahead = qualifiers(header) >= {"forecast"} and not slug.isascii()
    return f"{slug}_forecast" if ahead else slug


def _unit(header: str, name: Name, context: Context) -> Unit | None:
    if name.series in context.settings.units:
        return parse_unit(context.settings.units[name.series])
    is_price = "price" in name.series.split("_")
    is_power = bool(_POWER.fullmatch(name.series))
    if (unit := parse_unit(header)) and name.series != header:
        # CAISO's prices stand under "MW", and a column of units may be about the price only.
        return None if (is_power if unit.kind == "price" else is_price) else unit
    if not is_price and not is_power:
        return None
    # A unit after a number, as in "60 GW installed", is not about the table.
    text = re.sub(r"(?<![\d.,])(?!1000 )[\d.,]+ ?[kMGT万]?[W千]\w*", "", ",".join(context.title))
    found = map(parse_unit, re.split(r"[,;，；、]", text))
    units = {unit for unit in found if unit and (unit.kind == "price") == is_price}
    if len(units) > 1:
        raise Unreadable(
            f"the title names several units, and {header!r} names none. "
            f'Set units = {{ {name.series} = "UNIT" }} (--unit).'
        )
    return units.pop() if units else None


def _check_hints(
    headers: list[str], names: list[Name | None], chosen: list[str | None], context: Context
) -> None:
    """Say what was left out, and where a title casts doubt on a header."""
    if left := [h for h, name in zip(headers, names, strict=True) if name is None and h]:
        context.remarks.notes.append(f"left out {listing(left, most=6)}.")
    around = " ".join([context.file_name, *context.title])
    series = [name.series for name in names if name]
    if (
        re.search("负荷预测|预测负荷", around)
        and "实际" not in around
        and "load_forecast" not in series
    ):
        for header, name, own in zip(headers, names, chosen, strict=True):
            if name and name.series == "load" and not own and not qualifiers(header):
                context.remarks.doubts.append(
                    f"the name or title speaks of a forecast, but {header!r} was read as actual "
                    f"load. Set {mapping(header, 'load_forecast')}, or map it to load."
                )
