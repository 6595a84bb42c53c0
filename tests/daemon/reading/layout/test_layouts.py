"""One day's prices, 0 to 23, in many layouts."""

import pytest

from ..cases import assert_table, hours, read, refusal


def across(cells, separator=","):
    return separator.join(map(str, cells))


HOURS, VALUES = across(range(1, 25)), across(f"{n}€" for n in range(24))
TIDY = ["Date,Hour,price", *hours("{t:%F},{h},{n}")]
HTML_ROWS = "".join(hours("<tr><td>{t:%H:%M}</td><td>{n}</td></tr>"))
LAYOUTS = {
    "no header": (hours("{t},{n}"), {"column 2": "price"}),
    "no header, hours apart": (hours("{t:%F},{h},7,{n}"), {"column 4": "price"}),
    "no header, date in parts": (["Prices", *hours("2024;7;15;{h};{n};")], {"column 5": "price"}),
    "no header, a trailer": ([*hours("A,{t:%F},{h},{n}"), "FTR,24"], {"column 4": "price"}),
    "pandas' header": ([",0", *hours("{t},{n}")], {"0": "price"}),
    "date in the title": (["Prices for 15 July 2024", "Hour,price", *hours("{h},{n}")], {}),
    "date after the day of issue": (
        ["Issued 14.07.2024 13:00 for 15.07.2024", "Hour,price", *hours("{h},{n}")],
        {},
    ),
    "date above hours across": (["07/15/2024", f"Node,{HOURS}", f"A,{VALUES}"], {"*": "price"}),
    "a row of types": ([TIDY[0], "Date,Integer,Number", *TIDY[1:]], {}),
    "kinds of record": (
        ["C,Report", f"H,{TIDY[0]}", "H,Date,HE,$/MWh", *(f"D,{x}" for x in TIDY[1:]), "T,24"],
        {},
    ),
    "named records": (
        [
            "C,Report,2024/07/14",
            "I,TRADING,PRICE,1,time,RRP",
            *hours("D,TRADING,PRICE,1,{t},{n}"),
            "I,TRADING,NOTES,1,author,text",
            "D,TRADING,NOTES,1,us,none",
            "C,END OF REPORT,29",
        ],
        {"RRP": "price"},
    ),
    "closing count": ([*TIDY, "END OF REPORT,26"], {}),
    "total in another language": ([*TIDY, "Celkem,,276"], {}),
    "a row of descriptions": (["When,RRP", "Local time,Spot", *hours("{t},{n}")], {"RRP": "price"}),
    "days in the title's cells": (
        ["Delivery day:,15/07/2024", "Published:,14/07/2024", "Hour,price", *hours("{h},{n}")],
        {},
    ),
    "count of rows": ([*TIDY, "24 rows"], {}),
    "peak and base": ([*TIDY, "Base,,11.5", "Peak,,13.5", "Off-peak 1,,3.5"], {}),
    "summary with dates": ([*TIDY, "Date,Summary,", "2024-07-15,276.0,", "2024-07-15,23.0,"], {}),
    "daily means": (["time,price", *hours("{t},{n}"), "Day,Average", "2024-07-15,11.5"], {}),
    "days across": (
        ["Report", ",,Mon", "Area,Hour Ending,07/15/2024", *hours("North,{h},{n}")],
        {"*": "price"},
    ),
    "text before HTML": (
        f"Prices of 2024-07-15\n<table><tr><td>Time</td><td>price</td></tr>{HTML_ROWS}</table>",
        {},
    ),
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_the_day_is_found(layout):
    content, columns = LAYOUTS[layout]
    assert_table(read(content, columns=columns), "2024-07-14 22:00", price=range(24))


def test_rows_after_a_summary_in_the_middle_are_not_dropped():
    second = hours("{t:%F},{h},{n}", first="2024-07-16")
    assert len(read([*TIDY, "Summary,,", "Total,,276", *second]).table) == 48


def test_a_title_of_two_dates_gives_no_day():
    lines = ["From 2024-07-15 to 2024-07-16", "Hour,price", *hours("{h},{n}")]
    assert "gives their one date" in refusal(lines)


def omie_report(labels, values):
    title = "OMIE - Mercado de electricidad;Fecha Emisión :01/07/2024 - 13:20;;02/07/2024;Precio;"
    rows = [
        f"Precio marginal en el sistema {area} (EUR/MWh);"
        + "".join(f"{value + more}€;" for value in values)
        for area, more in (("español", 0), ("portugués", 100))
    ]
    return "\n".join([title, "", f";{across(labels, ';')};", *rows, ""]).encode("cp1252")


def test_omies_files_give_spains_price_in_spains_time():
    bare = ["MARGINALPDBC;", *hours("2024;07;02;{h};99;{n};"), "*"]
    for content in (bare, omie_report(range(1, 25), range(24))):
        assert_table(read(content, zone=None), "2024-07-01 22:00", price=range(24))
        assert "Spain's price was taken" in read(content, zone="Europe/Lisbon").warnings[0]
    quarters = omie_report([f"H{n // 4 + 1}Q{n % 4 + 1}" for n in range(96)], range(96))
    columns = {"Precio marginal en el sistema portugués": "price"}
    reading = read(quarters, zone="Europe/Lisbon", columns=columns)
    assert_table(reading, "2024-07-01 22:00", "15min", price=range(100, 196))
