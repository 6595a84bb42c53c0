import io
from dataclasses import replace
from datetime import date

import openpyxl

from pricecast_daemon.reports.workbook import day_workbook
from tests.support.forecasts import BERLIN, HOSTILE
from tests.support.stored_market import StoredMarket


def sheets(stored, language="en"):
    book = openpyxl.load_workbook(io.BytesIO(stored.read(day_workbook, None, language)))
    assert all(cell.data_type != "f" for sheet in book for row in sheet.rows for cell in row)
    return {sheet.title: list(sheet.values) for sheet in book}


def test_it_holds_the_curve_the_warnings_and_the_week_and_no_formula(database):
    stored = StoredMarket(database, HOSTILE, replace(BERLIN, currency="=2+2"))
    stored.issue({13: -50, 17: 300}, mode="replay")
    stored.outlook(prices={3: {17: 340}}, mode="replay")
    book = sheets(stored)
    assert list(book) == ["Day", "Warnings", "Week"]
    for rows in book.values():
        assert rows[0][0].startswith("=1+1 <script>")
        assert rows[2][0].startswith("REPLAY: ")
    noon = book["Day"][-11]
    assert noon[:4] == ("13:00-14:00", -50, -82.9, -17.1)
    assert (noon[6], noon[9]) == (50_000, "Negative price warning")
    low, spike = book["Warnings"][-2:]
    assert (low[:3], low[4:6]) == (("Negative price warning", "13:00-14:00", 0), (-50, "13:00"))
    assert spike[6] == "Wind is far below its recent level."
    assert spike[8] >= spike[3] > 0.99
    header, *days = [row for row in book["Week"] if row[-1] is not None]
    assert (header[4], header[-2]) == ("Peak hours, =2+2/MWh", "Any spike")
    assert [row[0].day for row in days] == [15, 16, 17, 18, 19, 20, 21]
    assert (days[2][1], days[2][4], round(days[2][-2])) == (110, 120, 1)
    assert any("not shown, as in the backtest" in str(row[0]) for row in book["Week"])
    assert book["Week"][-8][0] == "Date"
    first, last = book["Week"][-7], book["Week"][-1]
    assert (first[0].date(), last[0].date()) == (date(2025, 1, 15), date(2025, 1, 21))
    assert (first[1], first[4]) == (57_300, 55_000)


def test_a_long_quiet_day_without_load_or_outlook_in_chinese(database):
    stored = StoredMarket(database, market=replace(BERLIN, resolution="15min"))
    stored.issue(day=date(2025, 10, 26), targets=["price"])
    book = sheets(stored, "zh")
    assert book["日曲线"][-101][:2] == ("时段", "日前电价（欧元/兆瓦时）")
    assert len({row[0] for row in book["日曲线"][-100:]}) == 100
    assert book["预警"][-1][0].startswith("无预警。")
    assert book["未来一周"][-1][0] == "该日没有展望。"
