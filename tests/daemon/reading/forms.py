"""Writes a known table in the forms that people save, without any of the reader's code."""

import csv
import gzip
import io
import zipfile
from dataclasses import dataclass
from datetime import datetime, timedelta
from decimal import Decimal

import numpy as np
import openpyxl
import pandas as pd
import xlwt

# Each span holds a day after the 12th, and most hold a clock change.
PLACES = [
    ("Europe/Berlin", "2024-03-30"),
    ("Europe/Berlin", "2024-10-26"),
    ("Europe/Berlin", "2023-12-31"),
    ("Europe/Helsinki", "2023-10-28"),
    ("Europe/Lisbon", "2025-03-29"),
    ("America/New_York", "2022-03-12"),
    ("America/New_York", "2021-10-31"),
    ("Australia/Sydney", "2023-09-30"),
    ("Asia/Shanghai", "2024-02-28"),
]
DATES = ["%Y-%m-%d", "%d.%m.%Y", "%d/%m/%Y", "%m/%d/%Y", "%Y/%m/%d", "%b %d, %Y", "%d-%b-%y"]
TIMES = [
    "iso",
    "local",
    "tagged",
    "range",
    "two",
    "end",
    "date+clock",
    "number",
    "clock hour",
    "day",
]
FORMATS = ["csv"] * 6 + ["xlsx", "xls", "parquet"]
HEADERS = {
    "price": ["price", " PRICE ", "Day-ahead Price", "Preis", "日前电价"],
    "load": ["load", "Load ", "Actual Total Load", "Netzlast", "统调负荷实际值"],
}


@dataclass
class Saved:
    data: bytes
    zone: str
    settings: dict
    expected: pd.DataFrame
    form: dict


def known_table(rng, zone, first, minutes):
    days = 9 if first == "2021-10-31" else 3
    start = pd.Timestamp(first)
    ends = (start.tz_localize(zone), (start + pd.Timedelta(days=days)).tz_localize(zone))
    index = pd.date_range(*ends, freq=f"{minutes}min", inclusive="left").tz_convert("UTC")
    noise = np.random.default_rng(rng.randrange(10**9))
    table = pd.DataFrame(
        {
            "price": noise.normal(60, 70, len(index)).round(2),
            "load": noise.normal(30_000, 3_000, len(index)).round(1),
        },
        index=index.rename("time"),
    )
    table.iloc[rng.sample(range(8, 20), 2), 1] = np.nan
    return table


def save(rng):
    """One table in a random combination of forms."""
    zone, first = rng.choice(PLACES)
    form = {
        "minutes": rng.choice([60, 60, 30, 15]),
        "time": rng.choice(TIMES),
        "date": rng.choice(DATES),
        "format": rng.choice(FORMATS),
        "separator": rng.choice(",;\t|"),
        "decimal": rng.choice(".,"),
        "thousands": rng.choice(["", "", "mark", " ", "\xa0", "'"]),
        "missing": rng.choice(["", "-", "N/A", "n/e", "NaN", "null", "#N/A"]),
        "encoding": rng.choice(["utf-8", "utf-8-sig", "utf-16", "gbk", "cp1252"]),
        "load unit": rng.choice(["", "MW", "kW", "GW", "MWh", "kWh"]),
        "price unit": rng.choice(["", "EUR/MWh", "ct/kWh"]),
        "order": rng.choice(["rising", "rising", "falling", "shuffled", "repeated"]),
        "title": rng.random() < 0.4,
        "packing": rng.choice([None, None, None, "gzip", "zip"]),
    }
    table = known_table(rng, zone, first, form["minutes"])
    settings = {}
    if form["time"] == "day":
        table = table[["load"]]
        settings["columns"] = {"*": "load"}
        rows = _day_rows(table, zone, form, rng)
    else:
        rows = _interval_rows(table, zone, form, rng)
    data = _packed(_written(rows, form, rng), form)
    return Saved(data, zone, settings, table.dropna(how="all"), form | {"place": (zone, first)})


def _number(value, series, form):
    if np.isnan(value):
        return form["missing"]
    hours = Decimal(form["minutes"]) / 60
    factors = {"kW": 1000, "GW": "0.001", "MWh": hours, "kWh": hours * 1000, "ct/kWh": "0.1"}
    exact = Decimal(str(value)) * Decimal(factors.get(form[f"{series} unit"], 1))
    if form["format"] != "csv":
        return float(exact)
    other = "," if form["decimal"] == "." else "."
    marks = {",": other if form["thousands"] == "mark" else form["thousands"], ".": form["decimal"]}
    return f"{exact:,f}".translate(str.maketrans(marks))


def _header(series, form, rng):
    chinese = form["encoding"] != "cp1252"
    name = rng.choice(HEADERS[series] if chinese else HEADERS[series][:-1])
    unit = form[f"{series} unit"]
    return name + rng.choice([" [{}]", " ({})", "({})"]).format(unit) if unit else name


def _interval_rows(table, zone, form, rng):
    step = timedelta(minutes=form["minutes"])
    if form["time"] == "clock hour" and form["minutes"] != 60:
        form["time"] = "number"
    rows = []
    for start, *values in table.itertuples():
        headers, cells = _time_cells(start.tz_convert(zone), step, form)
        rows.append(cells + [_number(v, s, form) for s, v in zip(table, values, strict=True)])
    if form["order"] == "shuffled" and form["time"] not in ("iso", "number"):
        # An untagged doubled hour has nothing but its order to go by.
        days = [rows[start : start + 24] for start in range(0, len(rows), 24)]
        rows = [row for day in rng.sample(days, len(days)) for row in day]
    else:
        rows = _ordered(rows, form, rng)
    return [headers + [_header(series, form, rng) for series in table], *rows]


def _time_cells(start, step, form):
    end = start + step
    day = start.strftime(form["date"])
    on_paper = start.hour * 60 + start.minute + form["minutes"]

    def stamp(moment):
        if form["format"] != "csv" and form["date"] == DATES[0]:
            return moment.to_pydatetime().replace(tzinfo=None)
        return moment.strftime(form["date"] + (" %I:%M %p" if "%b" in form["date"] else " %H:%M"))

    def text(moment):
        return moment.strftime(f"{form['date']} %H:%M")

    match form["time"]:
        case "iso":
            return ["time"], [start.isoformat()]
        case "local":
            return ["Zeit"], [stamp(start)]
        case "tagged":
            return ["Timestamp"], [f"{text(start)} {start.tzname()}"]
        case "range":
            return ["Interval"], [f"{text(start)} - {text(end)}"]
        case "two":
            return ["Start date", "End date"], [stamp(start), stamp(end)]
        case "end":
            return ["Interval end"], [stamp(end)]
        case "date+clock":
            return ["Date", "Time"], [day, f"{on_paper // 60:02}:{on_paper % 60:02}"]
        case "number":
            return ["Date", "Period"], [day, (start - start.normalize()) // step + 1]
        case "clock hour":
            return ["Datum", "Stunde"], [day, start.hour + 1]


def _day_rows(table, zone, form, rng):
    minutes = form["minutes"]
    form["load unit"] = form["load unit"] if form["title"] else ""
    local = table["load"].tz_convert(zone)
    days = {day: list(values) for day, values in local.groupby(local.index.date)}
    width = max(map(len, days.values()))
    width = max(width, 1440 // minutes)
    styles = ["{number}", "H{number}", "Period {number}"]
    if width == 1440 // minutes:
        styles += ["{start}", "{end}", "{start}-{end}"]
    style = rng.choice(styles)

    def clock(number):
        return f"{number * minutes // 60:02}:{number * minutes % 60:02}"

    labels = [style.format(number=n + 1, start=clock(n), end=clock(n + 1)) for n in range(width)]
    rows = [
        ["North", day.strftime(form["date"]), *(_number(v, "load", form) for v in values)]
        + [""] * (width - len(values))
        for day, values in days.items()
    ]
    return [["Area", "Date", *labels], *_ordered(rows, form, rng)]


def _ordered(rows, form, rng):
    match form["order"]:
        case "falling":
            return rows[::-1]
        case "shuffled":
            return rng.sample(rows, len(rows))
        case "repeated":
            return rows + rows[rng.randrange(len(rows)) :]
    return rows


def _written(rows, form, rng):
    if form["format"] == "parquet" and form["time"] != "day":
        frame = pd.DataFrame(rows[1:], columns=rows[0]).replace(form["missing"], None)
        return frame.to_parquet()
    if form["title"]:
        unit = f"Unit: {form['load unit']}" if form["time"] == "day" else "Example Grid Co."
        rows.insert(rng.randrange(2, len(rows)), [])
        rows = [["Market data"], ["Exported", "2025-06-30"], [unit], [], *rows, [], ["Source: us"]]
    if form["format"] == "csv":
        text = io.StringIO()
        quoting = rng.choice([csv.QUOTE_MINIMAL, csv.QUOTE_ALL])
        csv.writer(text, delimiter=form["separator"], quoting=quoting).writerows(rows)
        spaces = {0xA0: " "} if form["encoding"] == "gbk" else {}
        return text.getvalue().translate(spaces).encode(form["encoding"])
    return xls(rows) if form["format"] == "xls" else xlsx({"Sheet1": rows})


def _packed(data, form):
    if form["packing"] == "zip":
        return zipped({"export.dat": data})
    return gzip.compress(data) if form["packing"] == "gzip" else data


def xlsx(sheets):
    book, file = openpyxl.Workbook(write_only=True), io.BytesIO()
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(file)
    return file.getvalue()


def xls(rows):
    book, file = xlwt.Workbook(), io.BytesIO()
    sheet, dated = book.add_sheet("Sheet1"), xlwt.easyxf(num_format_str="yyyy-mm-dd hh:mm")
    for row, cells in enumerate(rows):
        for column, cell in enumerate(cells):
            sheet.write(row, column, cell, *[dated] * isinstance(cell, datetime))
    book.save(file)
    return file.getvalue()


def zipped(members):
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, data in members.items():
            archive.writestr(name, data)
    return file.getvalue()
