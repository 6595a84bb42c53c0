"""What a header says about time."""

import re

from ..settings import DateOrder, StartOrEnd
from ..table import words
from .zones import TAG

_CORE = (
    "timestamp|time|stamp|date|datum|data|day|hours?|hr|he|hb|minutes?|month|year|period[eo]?|mtu"
    "|interval+e?|quarter|slot|ts|dt|ds|ymd|yyyymmdd|epoch|unix|zeit(?:stempel|punkt|raum)?|uhr"
    "|stunde|viertel|tag|monat|jahr|fecha|hora|dia|mes|ano|heures?|jour|mois|annee|horodat(?:ag)?e"
    "|ora|giorno|tijd|uur|tid|dato|aika|start|begin(?:ning|n)?|end(?:ing|e)?|from|to|von|bis|until"
    "|[日时]期|时[间刻段点]|小时|分钟?|点[位号]?|[年月日时]份?|刻钟|北京时间"
    r"|godzina|czas|hodina|tunti|timme|tarih|saat|дата|время|час|受渡日|日付|日時|時間|時刻\w*|일자|시간"
)
_MODIFIERS = (
    "local|lokal|orts|delivery|liefer|trading|trade|settlement|operating|opr|market|of|the|and|in"
    "|at|no|nr|number|id|index|ms|s|dk|iso|valid|zone|交易|运行|运营|出清|数据|结算|业务|所属|开始"
    rf"|起始|结束|截[止至]|序号|编号|戳|末|{TAG.replace('/', '')}|(?<=utc)\d+|(?<=gmt)\d+|24|48|96"
)
_TIME = re.compile(rf"(?:{_MODIFIERS})*(?:{_CORE})(?:{_CORE}|{_MODIFIERS})*")
_END = re.compile(r"end(?!ar)|\b(?:to|bis|until|he|fin)\b|结束|截[止至]|末|^settlementdate$")
_START = re.compile(r"start|begin|anfang|\b(?:from|von|hb|debut)\b|开始|起始")
_WRITTEN = re.compile(
    r"creat|updat|issue|publi|export|modif|insert|changed|generated|printed|download|emisi|erstellt"
    r"|\bas of\b|发布|更新|创建|导出|入库"
)
_PARTS = {
    "year": r"year|jahr|ano|annee|年份?",
    "month": r"month|monat|mes|mois|月份?",
    "day": r"day|tag|dia|jour|日",
    "minute": r"minutes?|分钟?",
    "hour": r".*(hour|\bhr\b|\bh[eb]\b|stunde|hora|heure|\bora\b|uur|小时).*|时",
}


def names_time(header: str) -> bool:
    plain = words(re.sub(r"[(\[（].*[)\]）]", "", header[:60])).replace(" ", "")
    return len(plain) < 40 and _TIME.fullmatch(plain) is not None


def part_named(header: str) -> str | None:
    """ "year", "month", "day", "hour" or "minute", for a column that holds only that."""
    plain = words(header)
    if re.search("quarter|viertel|half|halb", plain):
        return None
    return next((part for part, name in _PARTS.items() if re.fullmatch(name, plain)), None)


def date_order_in(header: str) -> DateOrder | None:
    """From a pattern such as "MM/DD/YYYY"."""
    if re.search(r"(?i)(dd|tt)\W?mm\W?[yj]", header):
        return "dmy"
    return "mdy" if re.search(r"(?i)mm\W?dd\W?yy", header) else None


def stated_edge(header: str) -> StartOrEnd | None:
    plain = words(header)
    return "start" if _START.search(plain) else "end" if _END.search(plain) else None


def names_issue_time(header: str) -> bool:
    return bool(re.fullmatch(rf"issued ?at( ({TAG}|local|\d+))*", words(header)))


def names_zone(header: str) -> bool:
    return bool(re.search(r"time ?zone|\btz|zeitzone|offset|fuseau|时区", words(header)))


def names_clock_change(header: str) -> bool:
    """Whether the column flags summer time, or the second pass through a doubled hour."""
    flag = r"\b(is ?)?dst|repeated ?hour|daylight|summer ?time|sommerzeit|^fold$|夏令时"
    return bool(re.search(flag, words(header)))


def says_written(header: str) -> bool:
    """Whether the column tells when a row was made, and not which interval it is about."""
    return bool(_WRITTEN.search(words(header)))
