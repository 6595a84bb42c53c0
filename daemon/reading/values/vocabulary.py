"""The headers that need no mapping, and the series that they stand for."""

import re
from dataclasses import dataclass

from ..providers import SMARD_SUFFIX
from ..table import words
from ..units import parse_unit, split_unit

# Each subject's names, without spaces or accents. Where a file has several, the earliest wins;
# those joined by "=" continue each other.
_SUBJECTS = {
    "price": "price deutschlandluxemburg=germanyluxembourg=deatlu=deutschlandosterreichluxemburg "
    "prices spotprice spot auction auktion auctionprice auktionpreis "
    "electricityprice energyprice marketprice "
    "marketclearingprice clearingprice lmp mcp preis strompreis spotpreis borsenpreis "
    "borsenstrompreis großhandelspreis prix precio prezzo prijs "
    "电价 价格 统一结算点电价 统一结算点价格 统一结算电价 统一结算价格 统一结算价 "
    "出清电价 出清价格 出清价 统一出清价格 统一出清电价 统一出清价 用户侧电价 用户侧价格 "
    "用户侧统一结算点电价 加权平均电价 出清均价 平均电价 均价 节点电价 节点边际电价",
    "load": "load gridload netzlast demand systemload systemdemand electricitydemand last "
    "consumption stromverbrauch verbrauch consommation demanda "
    "统调负荷 统调用电负荷 直调负荷 直调用电负荷 省调负荷 全网负荷 全省负荷 "
    "系统负荷 用电负荷 电网负荷 省内负荷 电力负荷 负荷",
    "load_with_storage": "gridloadinclhydropumpedstorage netzlastinklpumpspeicher",
    "residual_load": "residualload residuallast 净负荷",
    "bidding_space": "biddingspace 竞价空间 火电竞价空间",
    "interchange": "interchange 联络线 联络线受电 联络线受电负荷 联络线负荷 省间联络线",
    "non_market": "nonmarket 非市场机组 非市场化机组 非市场 非市场化",
    "renewables": "renewables photovoltaikundwind photovoltaicsandwind windandsolar "
    "新能源 新能源负荷",
    "temperature": "temperature temp temperatur airtemperature lufttemperatur 气温 温度",
    "humidity": "humidity relativehumidity 湿度 相对湿度",
    "wind_speed": "windspeed windgeschwindigkeit 风速",
    "storage_charge": "storagecharge",
    "storage_discharge": "storagedischarge",
    "pumped": "hydropumpedstorage pumpedstorage pumpspeicher 抽蓄 抽水蓄能",
}
# Kinds of plant. A name after a colon is one part of a sum.
_PLANTS = {
    "wind": "wind 风电 风力 风电负荷",
    "wind:onshore": "windonshore onshorewind 陆上风电",
    "wind:offshore": "windoffshore offshorewind 海上风电",
    "solar": "solar photovoltaik photovoltaics pv solarpv 光伏 太阳能 光伏负荷",
    "hydro": "hydro hydropower wasserkraft 水电 水电含抽蓄",
    "hydro:river": "hydrorunofriverandpoundage hydrorunofriverandpondage hydrorunofriver",
    "hydro:reservoir": "hydrowaterreservoir",
    "lignite": "lignite fossilbrowncoallignite browncoal braunkohle",
    "hard_coal": "hardcoal fossilhardcoal steinkohle",
    "gas": "gas fossilgas naturalgas erdgas 气电 燃气",
    "coal_gas": "coalgas fossilcoalderivedgas",
    "oil": "oil fossiloil",
    "oil_shale": "oilshale fossiloilshale",
    "peat": "peat fossilpeat",
    "nuclear": "nuclear kernenergie 核电",
    "thermal": "thermal 火电",
    "biomass": "biomass biomasse 生物质",
    "waste": "waste",
    "geothermal": "geothermal",
    "marine": "marine",
    "other": "other otherconventional sonstige sonstigekonventionelle",
    "other_renewable": "otherrenewable sonstigeerneuerbare",
}
_NAMES = {
    words(name): (subject, rank)
    for subject, names in (_SUBJECTS | _PLANTS).items()
    for rank, equals in enumerate(names.split(), start=1)
    for name in equals.split("=")
}
_LAST = 100  # the rank of a part behind its whole, and of a price behind one that says "day-ahead"
_QUALIFIERS = {
    "forecast": r"\b(forecasts?|forecasted|prognose|prognostizierte?r?|predicted)\b|预测|预计|计划",
    "day_ahead": r"\b(e?day ?ahead|da)\b|日前",
    "actual": r"\b(actuals?|realised|realized|realisierte?r?|ist|measured)\b|实际|实测",
    "real_time": r"\b(real ?time|rt)\b|实时",
    "intraday": r"\bintraday\b|日内",
    "current": r"\bcurrent\b",
    "output": r"\b(generation|aggregated|erzeugung|production|output)\b|出力|发电|总加",
    "intake": r"(?<=\w )consumption\b",
}
_FILLER = re.compile(
    r"\b(total|gesamt|values?|wert|power|leistung|per|pro|je|in|interval|hourly|hour|quarter|h"
    r"|\d+ ?min|15|30|eur|tco2|c|m s)\b"
    r"|数?值|数据|信息|曲线|现货|(?<!非)市场|功率|总|单位|96点|24点"
)
# How a row or a column of totals is headed.
SUMMARY = re.compile(
    r"(grand |sub)?totals?\b|sum(me|mary)?\b|gesamt|average|avg|mean|mittel|durchschnitt|media"
    r"|moyenne|(off ?|on ?)?peak|base ?(load)?\b|(daily|monthly) (av|mean|total|sum)"
    r"|m(in|ax)(imum)?\b|[合总小]计|合計|.?平均|均[值价]|最[大小高低]"
)
_AREA = re.compile(
    r"\b(bzn|cta|cty|mba|sca)\|.*|[-/] [^-/]+ \([a-z]{2}\)\s*$|\([a-z]{2}-[a-z-]{2,5}\)"
)


@dataclass(frozen=True)
class Meaning:
    series: str
    rank: int = 0  # of several columns for one series, the lowest is taken
    part: str = ""

    def outranks(self, other: "Meaning") -> bool:
        return self.series == other.series and self.rank < other.rank


def core_words(header: str) -> str:
    """A header's words without its unit and its provider's additions."""
    text = re.split(SMARD_SUFFIX, header)[0]
    return words(_AREA.sub("", split_unit(text)[0]))


def _split(header: str) -> tuple[str, set[str]]:
    text, found = core_words(header), set()
    for qualifier, pattern in _QUALIFIERS.items():
        text, count = re.subn(pattern, " ", text)
        if count:
            found.add(qualifier)
    if "intake" in found and not _FILLER.sub("", text).strip():
        return "consumption", found - {"intake"}
    return _FILLER.sub("", text).replace(" ", ""), found


def only_qualifies(header: str) -> bool:
    """Whether the text is no more than a unit, or a word such as "forecast" or "value"."""
    return _split(header)[0] == ""


def qualifiers(header: str) -> set[str]:
    return _split(header)[1]


def recognise(header: str, subject: str = "", implied: str = "") -> Meaning | None:
    """A provider may know the `subject` of a header that names none, or an `implied` qualifier."""
    name, said = _split(header)
    if implied:
        said.add(implied)
    unit = parse_unit(header)
    is_money = unit is not None and unit.kind == "price"
    if name == "" and is_money and said <= {"day_ahead", "real_time"}:
        name = "price"
    subject, rank = _NAMES.get(name, ("", 0)) if name else (subject, 0)
    if subject == "price":
        return _price(said, rank)
    if not subject or is_money:
        return None  # a price of gas, say
    if subject not in _SUBJECTS and name.isascii() and not (said or unit):
        return None  # "gas" may be a price, and "wind" a speed
    subject, _, part = subject.partition(":")
    return Meaning(_quantity(subject, said), _LAST if part else rank, part)


def _quantity(subject: str, said: set[str]) -> str:
    if later := said & {"intraday", "current"}:
        return f"{subject}_{min(later)}"
    if "forecast" in said and "real_time" in said:
        return f"{subject}_intraday"
    if said & {"forecast", "day_ahead"} and "actual" not in said:
        return f"{subject}_forecast"
    if subject == "pumped":
        return "storage_charge" if "intake" in said else "storage_discharge"
    if "intake" in said and subject != "load":
        return f"consumption_{subject}"
    return subject if subject in _SUBJECTS else f"generation_{subject}"


def _price(said: set[str], rank: int) -> Meaning:
    if "forecast" in said:
        return Meaning(f"{'real_time_' if 'real_time' in said else ''}price_forecast", rank)
    for market in ("real_time", "intraday"):
        if market in said:
            return Meaning(f"{market}_price", rank)
    return Meaning("price", rank if "day_ahead" in said else _LAST + rank)
