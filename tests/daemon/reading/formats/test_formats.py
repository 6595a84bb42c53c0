"""Encodings, containers, damage and limits."""

import gzip
import io
import zipfile

import pandas as pd
import pytest

from pricecast.errors import PricecastError
from pricecast_daemon.reading import limits
from pricecast_daemon.reading.errors import NoValues
from pricecast_daemon.reading.reader import read_file
from pricecast_daemon.reading.settings import ReadSettings

from ..cases import assert_table, read, refusal, tidy_lines
from ..forms import xls, xlsx, zipped

LINES = tidy_lines()
TEXT = "\n".join(LINES) + "\n"
ROWS = [line.split(",") for line in LINES]
EXPECTED = {"price": [n + 0.5 for n in range(30)], "load": range(40_000, 40_030)}


def html(rows):
    cells = ("".join(f"<td><b>{cell}</b></td>" for cell in row) for row in rows)
    return "<html><table>" + "".join(f"<tr>{row}</tr>" for row in cells) + "</table></html>"


def excel_2003(rows):
    cell = '<Cell><Data ss:Type="String">{}</Data></Cell>'
    body = "".join(f"<Row>{''.join(map(cell.format, row))}</Row>" for row in rows)
    return f'<?xml version="1.0"?><Workbook><Worksheet><Table>{body}</Table></Worksheet></Workbook>'


def indexed_parquet():
    frame = pd.read_csv(io.StringIO(TEXT), index_col="time", parse_dates=True)
    return frame.tz_convert("Asia/Shanghai").rename_axis(None).to_parquet()


def edited(book, member, edit):
    with zipfile.ZipFile(io.BytesIO(book)) as archive:
        members = {name: archive.read(name) for name in archive.namelist()}
    return zipped(members | {member: edit(members[member])})


SAVED = {
    "UTF-16 without a mark": lambda: TEXT.encode("utf-16-be"),
    "old Mac line ends": lambda: TEXT.replace("\n", "\r"),
    "no last line break": lambda: TEXT.rstrip(),
    "declared separator": lambda: "sep=;\n" + TEXT.replace(",", ";"),
    "comments": lambda: ["# made 2024-02-01, by us", *LINES[:9], "# checked", *LINES[9:]],
    "two files joined": lambda: [*LINES[:9], LINES[0], *LINES[9:]],
    "padded by Excel": lambda: ["Prices,,,,", ",,,,", *(f"{line},," for line in LINES), ",,,,"],
    "total and footnote": lambda: [*LINES, "Total,450,1200435", "Source: grid operator, 2024"],
    "row numbers": lambda: [f"{n - 1 if n else ''},{line}" for n, line in enumerate(LINES)],
    "lines in one quoted cell": lambda: [f'"{line}"' for line in LINES],
    "lines in a sheet's first column": lambda: xlsx({"a": [[line] for line in LINES]}),
    "away from the corner": lambda: xlsx({"a": [[], [], *([None, *row] for row in ROWS)]}),
    "sheet for each half": lambda: xlsx({"a": ROWS[:9], "b": [ROWS[0], *ROWS[9:]], "c": []}),
    "archive with a read-me": lambda: zipped({"a.csv": TEXT, "README.txt": "Hi", "b.pdf": "%PDF"}),
    "zipped workbook": lambda: zipped({"a.xls": xls(ROWS), "__MACOSX/._a.xls": "\0"}),
    "HTML named xls": lambda: html(ROWS),
    "Excel 2003 XML": lambda: excel_2003(ROWS),
    "Parquet with a time index": indexed_parquet,
}


@pytest.mark.parametrize("form", SAVED)
def test_the_table_is_found_however_it_was_saved(form):
    assert_table(read(SAVED[form]()), "2024-01-15", **EXPECTED)


def test_western_accents_are_not_taken_for_chinese():
    text = "time,Größe\n2024-01-15T00:00Z,1\n"
    assert_table(read(text.encode("cp1252"), columns={"Größe": "load"}), "2024-01-15", load=[1])


def test_another_code_page_needs_its_name():
    data, columns = "time,Цена\n2024-01-15T00:00Z,1\n".encode("koi8-r"), {"Цена": "price"}
    assert "--encoding" in refusal(data, columns=columns)
    assert_table(read(data, columns=columns, encoding="koi8-r"), "2024-01-15", price=[1])


def test_sheets_that_disagree_need_a_choice():
    book = xlsx({"North": ROWS, "South": [ROWS[0], [ROWS[1][0], 7, 8]]})
    assert "'North', 'South' give different values" in refusal(book)
    assert_table(read(book, sheet="south"), "2024-01-15", price=[7], load=[8])
    assert "the file has 'North', 'South'" in refusal(book, sheet="West")


def test_an_error_names_the_member_the_sheet_and_the_row():
    book = xlsx({"May": [[], *ROWS[:5], [ROWS[5][0], "oops", 1]]})
    assert refusal(zipped({"b.xlsx": book}), name="a.zip").startswith(
        "a.zip, b.xlsx, sheet May, line 7"
    )


@pytest.mark.parametrize("lost", range(2, len(LINES[-1])))
def test_a_file_that_stops_inside_its_last_line_is_refused(lost):
    assert refusal(TEXT[:-lost]).startswith("data.csv, line 31: ")


@pytest.mark.parametrize(
    "line",
    [
        "2024-01-15T04:00:00Z,40004",
        "2024-01-15T04:00:00Z,4,50,40004",
        '2024-01-15T04:00:00Z,"4.50,40004',
        "2024-01-15T04:00:00Z,4.5\0\0\0",
        "2024-02-30T04:00:00Z,4.50,40004",
        "2024-01-15T25:00:00Z,4.50,40004",
        ",4.50,40004",
        "soon,4.50,40004",
        "Connection reset by peer",
    ],
)
def test_a_damaged_line_refuses_the_file_with_its_number(line):
    assert refusal([*LINES[:5], line, *LINES[6:]]).startswith("data.csv, line 6: ")


@pytest.mark.parametrize(
    "packed",
    [
        lambda: gzip.compress(TEXT.encode()),
        lambda: zipped({"a.csv": TEXT}),
        lambda: xlsx({"a": ROWS}),
        lambda: xls(ROWS),
        lambda: html(ROWS).encode(),
        indexed_parquet,
    ],
)
def test_half_a_binary_file_is_refused(packed):
    data = packed()
    assert "half-written" in refusal(data[: len(data) // 2])


@pytest.mark.parametrize(
    "text",
    ["", "\n", "time,price\n", "MTU,Load - BZN|NO1\n", "time,price\n2024-01-15T00:00Z,-\n"],
)
def test_a_file_with_nothing_filled_in_is_told_apart_from_a_broken_one(text):
    with pytest.raises(NoValues):
        read(text)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (LINES[1:], "no header"),
        ("<html><body>Please log in</body></html>", "web page"),
        ('{"price": [1, 2]}', "no table"),
        ("%PDF-1.7", "a PDF"),
    ],
)
def test_what_is_no_table_is_called_by_its_name(content, cause):
    assert cause in refusal(content)


def test_an_absent_file_is_a_users_mistake(tmp_path):
    with pytest.raises(PricecastError, match=r"nope\.csv: cannot open"):
        read_file(tmp_path / "nope.csv", ReadSettings())


def test_a_file_over_the_limit_is_refused_by_its_size(tmp_path):
    with (tmp_path / "big.csv").open("wb") as file:
        file.truncate(limits.MAX_FILE_BYTES + 1)
    with pytest.raises(PricecastError, match="larger than the limit of 500 MB"):
        read_file(tmp_path / "big.csv", ReadSettings())


@pytest.mark.parametrize(
    "pack",
    [
        gzip.compress,
        lambda data: zipped({"a.csv": data}),
        lambda data: zipped({"a.csv.gz": gzip.compress(data)}),
    ],
)
def test_an_archive_that_unpacks_beyond_the_limit_is_refused(pack, monkeypatch):
    monkeypatch.setattr(limits, "MAX_UNPACKED_BYTES", 10**6)
    assert "unpacks to more than the limit of 1 MB" in refusal(pack(b"0" * (10**6 + 1)))


def test_a_stray_cell_in_the_far_corner_is_refused_before_it_fills_memory():
    stray = b'<row r="1048576"><c r="XFD1048576"><v>1</v></c></row></sheetData>'
    sheet = "xl/worksheets/sheet1.xml"
    book = edited(xlsx({"a": ROWS}), sheet, lambda xml: xml.replace(b"</sheetData>", stray))
    assert "limit" in refusal(book)


def test_entities_in_xml_are_not_expanded():
    declaration = '<!DOCTYPE x [<!ENTITY seven "7">]>'
    rows = [ROWS[0], [ROWS[1][0], "&seven;", "1"]]
    assert "'&seven;'" in refusal(excel_2003(rows).replace("?>", f"?>{declaration}"))

    def declare(xml):
        return declaration.encode() + xml.replace(b"<v>123</v>", b"<v>&seven;</v>")

    book = xlsx({"a": [ROWS[0], [ROWS[1][0], 123, 1]]})
    assert "XML entities" in refusal(edited(book, "xl/worksheets/sheet1.xml", declare))


@pytest.mark.parametrize(
    ("encoding", "time", "series"),
    [
        ("shift_jis", "日時", "東京"),
        ("euc_kr", "일시", "육지"),
        ("big5", "日期", "北部"),
        ("cp1251", "Дата", "юг"),
        ("cp1253", "Ημερομηνία", "αξια"),
        ("cp1250", "Czas", "moc_łaczna"),
    ],
)
def test_a_code_page_is_known_by_its_words_or_by_a_mapped_header(encoding, time, series):
    by_words = f"{time},{series}\n2024-01-15T00:00Z,1\n".encode(encoding)
    assert list(read(by_words).table) == [series]
    by_mapping = f"time,{series}\n2024-01-15T00:00Z,1\n".encode(encoding)
    assert_table(read(by_mapping, columns={series: "load"}), "2024-01-15", load=[1])
