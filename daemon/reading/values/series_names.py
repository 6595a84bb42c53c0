"""Which series each column is, and in which unit."""

import re
from collections.abc import Collection
from dataclasses import dataclass, replace

from ..errors import Unreadable, listing, mapping, pairs
from ..providers import Provider
from ..settings import ISSUED_AT, ReadSettings
from ..state import ReadState
from ..table import same_words, words
from ..units import Unit, parse_unit
from .vocabulary import Meaning, core_words, qualifiers, recognise

_TIDY = re.compile(
    r"price|load|temperature|cloud_cover|storage_(dis)?charge|generation_\w+|\w+_forecast"
)
_POWER = re.compile(
    r"(generation|consumption|storage)_\w+|(load|load_with_storage|residual_load|bidding_space"
    r"|interchange|non_market|renewables|wind|solar|hydro)(_forecast|_intraday|_current)?"
)
_NOT_PER_MWH = re.compile(r"\b(cents?|snt|paise|pence|[oø]re|gr kwh)\b.*")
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


def mapped_key(header: str, keys: Collection[str]) -> str | None:
    """The key that means this header. It may leave out the unit."""
    if header in keys:
        return header
    texts = filter(None, (header, core_words(header)))
    return next((key for text in texts for key in keys if same_words(key, text)), None)


def mapped_series(settings: ReadSettings, *headers: str) -> str | None:
    """What `columns` makes of the first of these that it names."""
    keys = (mapped_key(header, settings.columns) for header in headers)
    return next((settings.columns[key] for key in keys if key is not None), None)


def is_bookkeeping(header: str) -> bool:
    return bool(_BOOKKEEPING.fullmatch(words(header))) and header != "*"


def name_columns(
    headers: list[str], chosen: list[str | None], state: ReadState
) -> list[Name | None]:
    """A name for each header, or None to leave it out. `chosen` has the user's own."""
    provider, keys = state.provider, [mapped_key(h, state.settings.columns) for h in headers]
    # A key that is one header to the letter does not also mean another that is spelled much alike.
    chosen = [
        None if key != header and key in headers else series
        for header, key, series in zip(headers, keys, chosen, strict=True)
    ]
    meanings = [_meaning(header, provider) for header in headers]
    areas = [h for h in headers if provider.areas and re.search(provider.areas.headers, h)]
    if len(areas) == 1:
        meanings[headers.index(areas[0])] = Meaning("price")
    elif areas and "price" not in chosen:
        _check_area(areas, any(m and m.series == "price" for m in meanings), state)
    if provider.caution and not any(chosen) and len(set(filter(None, meanings))) <= 2:
        state.warnings.append(provider.caution)
    free = [
        m if c is None and m and m.series not in chosen else None
        for c, m in zip(chosen, meanings, strict=True)
    ]
    keep_others = set(state.settings.columns.values()) <= {"", "time", ISSUED_AT}

    names: list[Name | None] = []
    for header, key, series, meaning in zip(headers, keys, chosen, free, strict=True):
        if series is not None:
            part = (key or header) if chosen.count(series) > 1 and series != "price" else ""
            name = Name(series, part=part) if series else None
        elif meaning and not any(m and m.outranks(meaning) for m in free):
            name = Name(meaning.series, part=meaning.part)
        elif keep_others and not is_bookkeeping(header) and header not in areas:
            name = Name(_slug(header), known=False)
        else:
            name = None
        names.append(name and replace(name, unit=_unit(header, name, state)))
    _note_omissions(headers, names, chosen, state)
    return names


def _check_area(headers: list[str], has_home: bool, state: ReadState) -> None:
    areas = state.provider.areas
    if areas is None or not has_home:
        remedy = mapping(re.split(r" ?\[", headers[-1])[0], "price")
        raise Unreadable(f"the file has the prices of several zones. Choose one, as in {remedy}.")
    if state.zone not in (None, "UTC", *areas.zones):
        others = listing([core_words(header) for header in headers], most=20)
        state.warnings.append(
            f"{areas.home}'s price was taken, though the zone is {state.zone}. Choose among "
            f"{others} with {mapping('HEADER', 'price')}."
        )


def _meaning(header: str, provider: Provider) -> Meaning | None:
    if provider.price and re.search(provider.price, header):
        return Meaning("price")
    meaning = recognise(header, provider.subject)
    qualifier, series = provider.implied
    if qualifier and meaning and meaning.series != "price" and re.match(series, meaning.series):
        return recognise(header, provider.subject, qualifier)
    slug = words(header).replace(" ", "_")
    if _TIDY.fullmatch(slug) and parse_unit(header) is None and slug.isascii():
        # A tidy name stands as it is, unless it is only a longer way to say load or price.
        plain = meaning is None or meaning.series == slug
        if plain or ("_" in header and meaning and not re.match("load|price", meaning.series)):
            return Meaning(slug)
    return meaning


def _slug(header: str) -> str:
    if re.fullmatch(r"[a-z0-9_]+", header):
        return header
    slug = (core_words(header) or words(header)).replace(" ", "_")
    ahead = qualifiers(header) >= {"forecast"} and not slug.isascii()
    return f"{slug}_forecast" if ahead else slug


def _unit(header: str, name: Name, state: ReadState) -> Unit | None:
    if name.series in state.settings.units:
        return parse_unit(state.settings.units[name.series])
    is_price = "price" in name.series.split("_")
    is_power = bool(_POWER.fullmatch(name.series))
    unit = parse_unit(header)
    if name.series == "price" and not (unit and unit.kind == "price"):
        hint = _NOT_PER_MWH.search(words(header))
        unit = Unit("price", 0, hint[0]) if hint else unit
    if unit and name.series != header:
        if unit.unknown_money and not is_price:
            return None  # such as grams per kWh
        _check_money(unit, name)
        # CAISO's prices stand under "MW", and a column of units may be about the price only.
        return None if (is_power if unit.kind == "price" else is_price) else unit
    if not is_price and not is_power:
        return None
    # A unit after a number, as in "60 GW installed", is not about the table.
    text = re.sub(r"(?<![\d.,])(?!1000 )[\d.,]+ ?[kMGT万]?[W千]\w*", "", ",".join(state.title))
    found = map(parse_unit, re.split(r"[,;，；、]", text))
    units = {unit for unit in found if unit and (unit.kind == "price") == is_price}
    if len(units) > 1:
        raise Unreadable(
            f"the title names several units, and {header!r} names none. "
            f'Set units = {{ {name.series} = "UNIT" }} (--unit).'
        )
    unit = units.pop() if units else None
    if unit:
        _check_money(unit, name)
    return unit


def _check_money(unit: Unit, name: Name) -> None:
    if unit.unknown_money:
        cents, whole = (pairs("units", "--unit", {name.series: u}) for u in ("ct/kWh", "EUR/kWh"))
        raise Unreadable(
            f"the unit of {name.series} is not clear from {unit.unknown_money!r}. For hundredths "
            f"of the currency per kWh, set {cents}; for the currency itself, whichever that is, "
            f"set {whole}."
        )


def _note_omissions(
    headers: list[str], names: list[Name | None], chosen: list[str | None], state: ReadState
) -> None:
    """Say what was left out, and where a title contradicts a header."""
    if left := [h for h, name in zip(headers, names, strict=True) if name is None and h]:
        state.notes.append(f"left out {listing(left, most=6)}.")
    around = " ".join([state.file_name, *state.title])
    says_forecast = re.search("负荷预测|预测负荷", around) and "实际" not in around
    if says_forecast and not any(name and name.series == "load_forecast" for name in names):
        for header, name, own in zip(headers, names, chosen, strict=True):
            if name and name.series == "load" and not own and not qualifiers(header):
                state.warnings.append(
                    f"the name or title speaks of a forecast, but {header!r} was read as actual "
                    f"load. Set {mapping(header, 'load_forecast')}, or map it to load."
                )
