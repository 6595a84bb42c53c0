"""Units, as headers and titles name them."""

import re
import unicodedata
from dataclasses import dataclass
from typing import Literal

_CHINESE = {"千瓦": "kw", "兆瓦": "mw", "吉瓦": "gw", "瓦": "w", "w时": "wh", "w·h": "wh"}
_PREFIXES = {"": -6, "k": -3, "m": 0, "g": 3, "t": 6}
_MULTIPLES = {"": 0, "万": 4, "亿": 8, "百万": 6, "1000": 3, "10^3": 3, "10^4": 4}
_CENTS = r"cents?|cts?\.?|c€|€c|eurocents?|c|¢|p|pence|rp\.?|øre|öre|ore|分"
_MONEY = r"eur(?:os?)?|usd|gbp|chf|[dns]ek|[dn][ko]k|pln|czk|huf|ron|cny|rmb|yuan|aud|[€$£¥元厘?]"
_MONEY += r"|(?<=\[)[^\x00-\x7f]{1,3}"  # a euro sign that went through the wrong code page
# Only Latin letters continue a word: "load_kw" and "负荷kW" name a unit, "kwargs" does not.
_PRICE = re.compile(
    rf"(?:(?:(?<![a-z])|(?![a-z]))(?:(?P<cents>{_CENTS})|(?P<money>{_MONEY}))[ _]*(?:/|per|pro|_)"
    r"|/|(?<![a-z])(?:per|pro))[ _]*(?P<prefix>[kmg])wh(?![a-z])"
)
_POWER = re.compile(
    r"(?P<multiple>百万|万|亿|1000|10\^[34])? ?(?<![a-z])"
    r"(?:(?P<prefix>[kmgt])|(?<=[(\[])(?=wh?[)\]])|^(?=wh?$))w(?P<energy>h)?(?P<rate>/h)?"
    r"(?![a-z]|/m2)"
)
# Further words that may stand before "/kWh", by their power of ten. They stay in a series' name.
_OTHER_MONEY = {
    -3: r"mills?",
    -2: r"snt|senttia?|senti?|gr|grosz[ey]?|pais[ae]|銭|sen|hal|fill[eé]r|bani|kuru[sş]|rappen|gbx"
    r"|c[eé]nt(?:imes?|imos?|avos?|esimi)|(?:eur|usd?|cad|aud|nzd)c(?:t|ents?)?|aurar|коп",
    0: r"rs|inr|jpy|yen|円|krw|won|원|kr|kroner|kronor|z[lł]|k[cč]|ft|lei|bgn|лв|try|tl|uah|грн"
    r"|rub|руб|cad|nzd|sgd|php|brl|mxn|zar|twd|isk|rsd|dollars?|pounds?|francs?|fr|[₹₩₺₽₴₱]"
    r"|\w*(?:prices?|preise?|prix|precio|prezzo|prijs|pris|hinta|cena|costs?|rate|tariff?|[价格])",
}
_WORD_BEFORE = re.compile(r"([^\W_]+|[₹₩₺₽₴₱])\.?[ _]*$")


@dataclass(frozen=True)
class Unit:
    kind: Literal["power", "energy", "price"]
    exponent: int  # the power of ten that leads to MW, MWh or a price per MWh
    unknown_money: str = ""  # the word before "/kWh", if it may or may not be a hundredth


def parse_unit(text: str) -> Unit | None:
    return split_unit(text)[1]


def split_unit(text: str) -> tuple[str, Unit | None]:
    """The text in lower case without its unit, and the unit."""
    text = unicodedata.normalize("NFKC", text).lower()
    for chinese, latin in _CHINESE.items():
        text = text.replace(chinese, latin)
    text = re.sub(r"(kilo|mega|giga)watts?([ -]?h)?(?:ours?)?", _abbreviate, text)
    text = re.sub(r"(?<![a-z])([kmg])[ _]w(?=h?(?![a-z]))", r"\1w", text)
    if match := _PRICE.search(text):
        unit = _price_unit(match)
    elif match := _POWER.search(text):
        exponent = _PREFIXES[match["prefix"] or ""] + _MULTIPLES[match["multiple"] or ""]
        unit = Unit("energy" if match["energy"] and not match["rate"] else "power", exponent)
    else:
        return text, None
    return f"{text[: match.start()]} {text[match.end() :]}", unit


def _price_unit(match: re.Match[str]) -> Unit:
    per = _PREFIXES[match["prefix"]]
    if match["cents"] or match["money"]:
        return Unit("price", (-2 if match["cents"] else -3 if match["money"] == "厘" else 0) - per)
    before = _WORD_BEFORE.search(match.string[: match.start()])
    word = before[1] if before else ""
    for exponent, names in _OTHER_MONEY.items():
        if re.fullmatch(names, word):
            return Unit("price", exponent - per)
    # Nobody quotes hundredths per MWh.
    return Unit("price", -per, word if match["prefix"] == "k" else "")


def _abbreviate(match: re.Match[str]) -> str:
    return match[1][0] + ("wh" if match[2] else "w")
