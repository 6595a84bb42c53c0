"""The ".xls" files of many web portals: an HTML table, or Excel's XML of 2003."""

from collections.abc import Iterator
from dataclasses import replace
from html.parser import HTMLParser

from ..errors import NoTable, Unreadable
from ..limits import check_shape
from ..table import Table, build_table

# The parser's last tag is "???" until it has met one.
_PROSE = {"???", "html", "body", "p", "div", "span", "b", "br", "caption", "h1", "h2", "h3", "h4"}


def read_markup(text: str) -> Iterator[Table]:
    parser = _Tables()
    parser.feed(text)
    if parser.rows:
        raise Unreadable(
            "the table never ends, so the file is half-written. Save it again.", parser.getpos()[0]
        )
    if not parser.tables:
        raise NoTable("this is a web page or XML without a table. Download the data as CSV.")
    yield from parser.tables


class _Tables(HTMLParser):
    """This parser knows no document types, so it expands no declared entity."""

    def __init__(self) -> None:
        super().__init__()
        self.tables: list[Table] = []
        self.rows: list[list[str | float]] = []
        self.sheet = ""
        self.above: list[str] = []  # the text since the last table
        self.text: list[str] | None = None  # of the open cell
        self.is_number = False
        self.span = 1
        self.covered_until: dict[int, int] = {}  # by column, the last row under a tall cell

    def handle_starttag(self, tag: str, attrs: list[tuple[str, str | None]]) -> None:
        given = {name.removeprefix("ss:"): value or "" for name, value in attrs}
        if tag == "worksheet":
            self.sheet = given.get("name", "")
        elif tag in ("tr", "row"):
            self._close_cell()
            self.rows.append([])
        elif tag in ("td", "th", "cell") and self.rows:
            self._close_cell()
            self._open_cell({k: int(v[:9]) for k, v in given.items() if v.isdecimal()})
        elif tag == "data":
            self.is_number = given.get("type") == "Number"

    def handle_data(self, data: str) -> None:
        if self.text is not None:
            self.text.append(data)
        elif data.strip() and self.lasttag in _PROSE:
            self.above.append(" ".join(data.split()))

    def handle_endtag(self, tag: str) -> None:
        if tag in ("td", "th", "cell", "data", "table"):
            self._close_cell()
        if tag == "table" and self.rows:
            table = build_table(enumerate(self.rows, start=1))
            self.tables.append(replace(table, sheet=self.sheet, title=self.above))
            self.rows, self.above, self.covered_until = [], [], {}

    def _open_cell(self, sizes: dict[str, int]) -> None:
        row = self.rows[-1]
        self.span = sizes.get("colspan", 1) + sizes.get("mergeacross", 0)
        check_shape(len(self.rows), max(len(row), sizes.get("index", 0)) + self.span)
        while len(row) < sizes.get("index", 0) - 1 or (
            self.covered_until.get(len(row), 0) >= len(self.rows)
        ):
            row.append("")
        for column in range(len(row), len(row) + self.span):
            self.covered_until[column] = len(self.rows) + sizes.get("rowspan", 1) - 1
        self.text, self.is_number = [], False

    def _close_cell(self) -> None:
        if self.text is None:
            return
        text = "".join(self.text)
        try:
            self.rows[-1].append(float(text) if self.is_number else text)
        except ValueError:
            self.rows[-1].append(text)
        self.rows[-1] += [""] * (self.span - 1)
        self.text = None
