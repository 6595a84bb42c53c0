"""From any encoding to UTF-8."""

import codecs
import re

from ..errors import Unreadable, setting
from ..settings import ReadSettings

# UTF-32's little-endian mark begins with UTF-16's, so it comes first.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
    "\ufeff".encode("gb18030"): "gb18030",
}
_SAMPLE = 1 << 16
# Words of time and price, by which a header gives its code page away.
_TELLTALES = {
    "gb18030": "日期|时间|时刻|电价|负荷",
    "cp932": "日付|時刻|時間|日時|受渡|年月日|価格|実績|需要|[ァ-ヶー]{4}",
    "cp949": "일자|일시|날짜|시간|거래|가격|수요|구분|기간",
    "cp950": "日期|時間|電價|負載",
    "cp1251": "дата|время|цена|цін[аи]|година|\\bчас",
    "cp1253": "ημερομ|ώρα|τιμή",
    "cp1254": "tarih|fiyat",
    "cp1250": r"godzin|\bdoba\b|\bczas\b|hodina|\bcena\b|\bóra\b|dátum|cijena",
}


def decode(data: bytes, settings: ReadSettings) -> bytes:
    marked = next((name for mark, name in _MARKS.items() if data.startswith(mark)), None)
    encoding = marked or settings.encoding or _detect(data, [*settings.columns, *settings.where])
    if encoding != "utf-8" or not data.isascii():
        try:
            data = data.decode(encoding).encode()
        except UnicodeDecodeError as error:
            raise Unreadable(
                f"the text is cut short, or is not {encoding}. Save the file again, or set "
                f"{setting('encoding', 'NAME')}.",
                data[: error.start].decode(encoding, "ignore").count("\n") + 1,
            ) from None
    if (zero := data.find(b"\0")) >= 0:
        raise Unreadable(
            "this is not text: the file is half-written, or no table. Save it again as CSV.",
            data.count(b"\n", 0, zero) + 1,
        )
    return data.removeprefix(codecs.BOM_UTF8).removesuffix(b"\x1a")


def _detect(data: bytes, headers: list[str]) -> str:
    """charset-normalizer misread 6 of 20 files with one line of words, even given our encodings."""
    even, odd = data[:_SAMPLE:2], data[1:_SAMPLE:2]
    if odd.count(0) > len(odd) / 2 > even.count(0):
        return "utf-16-le"
    if even.count(0) > len(even) / 2 > odd.count(0):
        return "utf-16-be"
    if data.isascii() or _decoded(data, "utf-8") is not None:
        return "utf-8"
    # A header that the user has named is the best sign of all.
    named = "|".join(re.escape(header) for header in headers if not header.isascii())
    signs = [(page, named) for page in ("cp1252", *_TELLTALES) if named]
    for page, sign in [*signs, *_TELLTALES.items()]:
        found = re.search(sign, _decoded(data[:_SAMPLE], page) or "", re.IGNORECASE)
        if found and _decoded(data, page) is not None:
            return page
    if _is_chinese(_decoded(data, "gb18030") or ""):
        return "gb18030"
    return "cp1252" if _decoded(data, "cp1252") is not None else "latin-1"


def _decoded(data: bytes, encoding: str) -> str | None:
    """The text, allowing for a last character that is cut short."""
    try:
        return codecs.getincrementaldecoder(encoding)().decode(data)
    except UnicodeDecodeError:
        return None


def _is_chinese(text: str) -> bool:
    """Western accents can pass for GBK, but only as rare characters inside Latin words."""
    foreign = re.sub(r"[\x00-\x7f]+", "", text[:_SAMPLE])
    common = len(foreign.encode("gb2312", "ignore")) / 2
    apart = re.search(r"(?<![a-zA-Z])[^\x00-\x7f]|[^\x00-\x7f](?![a-zA-Z])", text[:_SAMPLE])
    return common > 0.8 * len(foreign) and apart is not None
