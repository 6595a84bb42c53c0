from datetime import date, datetime, time, timedelta

import pytest

from ..cases import assert_table, read, refusal, wall_times
from ..forms import xlsx


@pytest.mark.parametrize(
    "stamp",
    [
        "2024-03-15T14:00:00+01:00",
        "2024-03-15T08:00-05:00",
        "2024-03-15 13:00:00.000 UTC",
        "2024-03-15 13:00:00+00",
        "2024-03-15T14:00+01:00[Europe/Berlin]",
        "20240315T130000Z",
        "202403151400",
        "2024031514",
        "1710507600",
        "1710507600000",
        "45366.583333",
        "45366,5833",
        "2024-03-15 13:59:59.997",
        "15.3.2024 14.00",
        "Fr., 15. März 2024, 14:00 Uhr",
        "Friday, March 15, 2024 2:00:00 PM",
        "Fri, 15 Mar 2024 13:00:00 GMT",
        "3/15/2024 2:00 p.m.",
        "15-Mar-24 14:00",
        "15 mars 2024 14h00",
        "2024年3月15日 14时00分",
        "2024/3/15 下午2:00:00",
        "２０２４－０３－１５ １４：００",
        "2024-03-15 14:00-15:00",
        "15.03.2024 14:00 – 15:00",
        "2024-03-15T13:00Z/2024-03-15T14:00Z",
        '="2024-03-15 14:00"',
    ],
)
def test_a_time_is_read_however_it_is_spelled(stamp):
    assert_table(read(["time\tprice", f"{stamp}\t5"]), "2024-03-15 13:00", price=[5])


@pytest.mark.parametrize(
    ("header", "cells"),
    [
        ("Date,Hour", lambda h: f"2024-01-15,{h}"),
        ("Date,Hour", lambda h: f"2024-01-15 00:00:00,{h + 1}"),
        ("Delivery Date,Hour Ending", lambda h: f"01/15/2024,{h + 1:02}:00"),
        ("Date,HE", lambda h: f"20240115,HE{h + 1:02}"),
        ("Date,Hours", lambda h: f"15-01-2024,{h:02} - {(h + 1) % 24:02}"),
        ("Datum,von,bis", lambda h: f"15.01.2024,{h}:00,{(h + 1) % 24}:00"),
        ("Date,Time", lambda h: f"2024-01-15,{(h + 1) * 100}"),
        ("Date,Time", lambda h: f"45306,{h / 24:.6f}"),
        ("Date,Time", lambda h: f"2024-01-15,{(h + 1) % 24:02}:00"),
        ("Date,Time", lambda h: f"2024-01-15,{h % 12 or 12} {'AM' if h < 12 else 'PM'}"),
        ("Date,Time", lambda h: f"2024-01-15,{h:02}.00"),
        ("Date,Hour", lambda h: f"2024-01-15,{h + 1}.00"),
        ("Date,Hour", lambda h: f"{'' if h else '2024-01-15'},{h + 1}"),
        ("Year,Month,Day,Hour", lambda h: f"2024,1,15,{h + 1}"),
        ("日期,点序", lambda h: f"2024-01-15,{h + 1}"),
        ("日期,时点", lambda h: f"2024年01月15日,{h + 1}时"),
        ("Updated,Date,Hour", lambda h: f"2024-02-01 09:13,2024-01-15,{h + 1}"),
        ("HourUTC,HourDK", lambda h: f"{wall_times('2024-01-14 23:00', 24)[h]},2024-01-15 {h}:00"),
    ],
)
def test_a_day_is_read_from_separate_columns(header, cells):
    lines = [f"{header},price", *(f"{cells(hour)},{hour}" for hour in range(24))]
    assert_table(read(lines), "2024-01-14 23:00", price=range(24))


@pytest.mark.parametrize("quarters", [(1, 2, 3, 4), (0, 15, 30, 45)])
def test_an_hour_may_have_a_column_for_its_quarters(quarters):
    header = "Interval" if quarters[0] else "Minute"
    lines = [f"2024-01-15,{n // 4 + quarters[0]},{quarters[n % 4]},{n}" for n in range(96)]
    reading = read([f"Date,Hour,{header},price", *lines])
    assert_table(reading, "2024-01-14 23:00", "15min", price=range(96))


def test_excel_cells_hold_dates_and_times_up_to_24():
    clocks = [time(hour) for hour in range(1, 24)] + [timedelta(days=1)]
    rows = [[date(2024, 1, 15), clock, hour] for hour, clock in enumerate(clocks)]
    reading = read(xlsx({"a": [["Date", "Time", "price"], *rows]}))
    assert_table(reading, "2024-01-14 23:00", price=range(24))


@pytest.mark.parametrize(
    "hours",
    [
        [*range(1, 26)],
        [1, 2, 3, *range(3, 25)],
        [1, 2, "3A", "3B", *range(4, 25)],
        [1, 2, "2A", *range(3, 25)],
        [1, 2, 25, *range(3, 25)],
        [0, 1, 2, *range(2, 24)],
        [*range(25)],
        ["00:00", "01:00", "2A:00", "2B:00", *(f"{h}:00" for h in range(3, 24))],
    ],
)
def test_the_long_day_is_read_however_its_hours_are_numbered(hours):
    lines = [f"2024-10-27,{hour},{n}" for n, hour in enumerate(hours)]
    settings = {"stamps": "start"} if hours == [*range(25)] else {}
    assert_table(read(["Date,Hour,price", *lines], **settings), "2024-10-26 22:00", price=range(25))


@pytest.mark.parametrize(
    "hours", [[*range(1, 24)], [1, 2, *range(4, 25)], [1, *range(3, 25)], [0, 1, *range(3, 24)]]
)
def test_the_short_day_is_read_however_its_hours_are_numbered(hours):
    lines = [f"2024-03-31,{hour},{n}" for n, hour in enumerate(hours)]
    assert_table(read(["Date,Hour,price", *lines]), "2024-03-30 23:00", price=range(23))


def test_a_spare_column_holds_the_doubled_hour_of_a_row_per_day_table():
    header = ["Delivery day", "Hour 1", "Hour 2", "Hour 3A", "Hour 3B"]
    header += [*(f"Hour {hour}" for hour in range(4, 25)), "Baseload"]
    usual, long = [0, 1, 2, "", *range(3, 24), 9], [*range(24, 49), 9]
    rows = [header, ["27/10/2024", *long], ["26/10/2024", *usual]]
    reading = read([",".join(map(str, row)) for row in rows], columns={"*": "price"})
    assert_table(reading, "2024-10-25 22:00", price=range(49))


def test_periods_may_become_shorter_within_a_file():
    days = {"2025-09-29": 24, "2025-09-30": 24, "2025-10-01": 96, "2025-10-02": 24}
    lines = [f"{day},{n + 1},{n}" for day, count in days.items() for n in range(count)]
    steps = read(["Date,Period,price", *lines]).table.index.to_series().diff().dt.seconds
    assert steps[1:].tolist() == [3600] * 48 + [900] * 119


def test_a_part_of_a_day_in_periods_needs_their_length():
    lines = ["Date,Period,price", "2024-01-15,1,5", "2024-01-15,2,6"]
    assert "--interval" in refusal(lines)
    assert_table(read(lines, interval="30min"), "2024-01-14 23:00", "30min", price=[5, 6])


def test_a_period_beyond_the_day_is_refused():
    lines = [f"2024-01-15,{hour},5" for hour in range(1, 26)]
    assert "line 26: 2024-01-15 has no period 25" in refusal(["Date,Hour,price", *lines])


def local_lines(first, count, form="%Y-%m-%d %H:%M", header="time"):
    return [f"{header},price", *(f"{t:{form}},{n}" for n, t in enumerate(wall_times(first, count)))]


def test_one_day_with_slashes_needs_the_date_order():
    lines = local_lines("2024-02-01", 24, "%d/%m/%Y %H:%M")
    assert "day or month may come first. Set date_order" in refusal(lines)
    assert_table(read(lines, date_order="mdy"), "2024-01-01 23:00", price=range(24))


def test_a_header_may_state_the_date_order():
    lines = local_lines("2024-02-01", 24, "%m/%d/%Y %H:%M", header="Date (MM/DD/YYYY)")
    assert_table(read(lines), "2024-01-31 23:00", price=range(24))


def test_monthly_dates_are_not_taken_for_exchanged_ones():
    months = wall_times("2023-01-01", 14, "MS")
    reading = read(["date,gas", *(f"{month:%F},1" for month in months)], zone="UTC")
    assert_table(reading, "2023-01-01", "MS", gas=[1] * 14)


def test_a_title_may_name_the_zone():
    top = ["latitude,longitude,timezone", "52.5,13.4,GMT", ""]
    assert_table(read(top + local_lines("2024-07-15", 3)), "2024-07-15", price=range(3))


def test_tables_side_by_side_are_refused():
    lines = ["time,price,time,load", "2024-01-15T00:00Z,1,2024-02-15T00:00Z,2"]
    assert "side by side" in refusal(lines)


def test_consecutive_days_show_the_date_order_and_draw_a_warning():
    reading = read(local_lines("2024-02-01", 72, "%m/%d/%Y %H:%M"))
    assert_table(reading, "2024-01-31 23:00", price=range(72))
    assert "date_order" in reading.warnings[0]


def test_dates_that_excel_exchanged_are_put_right_and_draw_a_warning():
    def as_excel_took_it(t):
        swapped = t.day <= 12 and datetime.fromisoformat(f"{t:%Y-%d-%m %H:%M}")
        return swapped or f"{t:%d/%m/%Y %H:%M}"

    rows = [[as_excel_took_it(t), n] for n, t in enumerate(wall_times("2024-02-08", 24 * 14))]
    reading = read(xlsx({"a": [["time", "price"], *rows]}))
    assert_table(reading, "2024-02-07 23:00", price=range(24 * 14))
    assert "exchanged" in reading.warnings[0]


def test_days_from_one_to_midnight_are_ends_of_intervals():
    reading = read(local_lines("2024-01-15 01:00", 48), zone="Asia/Shanghai")
    assert_table(reading, "2024-01-14 16:00", price=range(48))


def test_days_that_could_be_utc_days_need_to_be_told_start_or_end():
    lines = local_lines("2024-01-15 01:00", 48)
    assert "start or the end of its interval. Set stamps" in refusal(lines)
    assert_table(read(lines, stamps="start"), "2024-01-15 00:00", price=range(48))
    assert_table(read(lines, stamps="end"), "2024-01-14 23:00", price=range(48))


def test_times_without_any_zone_need_one():
    assert "--timezone" in refusal(local_lines("2024-01-15", 3), zone=None)


@pytest.mark.parametrize(
    ("header", "first"),
    [("MTU (UTC)", "12:00"), ("Time (EET/EEST)", "09:00"), ("time (UTC+8)", "04:00")],
)
def test_a_zone_in_the_header_overrules_the_markets(header, first):
    reading = read(local_lines("2024-07-15 12:00", 2, header=header))
    assert_table(reading, f"2024-07-15 {first}", price=[0, 1])


def test_a_winter_tag_that_runs_through_a_clock_change_is_standard_time():
    reading = read(local_lines("2024-03-31", 24, header="Time (CET)"))
    assert_table(reading, "2024-03-30 23:00", price=range(24))


def test_a_column_of_zones_tells_the_doubled_hour_in_any_order():
    lines = ["11/03/2024 01:00,EST,2", "11/03/2024 00:00,EDT,0", "11/03/2024 01:00,EDT,1"]
    reading = read(["Time Stamp,Time Zone,Load", *lines], zone=None, date_order="mdy")
    assert_table(reading, "2024-11-03 04:00", load=[0, 1, 2])


def test_values_in_the_skipped_hour_are_refused_unless_days_are_padded():
    lines = local_lines("2024-03-31", 24)
    assert "line 4: 2024-03-31 02:00 does not exist in Europe/Berlin" in refusal(lines)
    assert_table(read(lines, padded_days=True), "2024-03-30 23:00", price=[0, 1, *range(3, 24)])


def test_a_doubled_hour_that_is_there_once_draws_a_warning():
    assert "in the file once" in read(local_lines("2024-10-27", 24)).warnings[0]


def test_a_shuffled_untagged_doubled_hour_is_left_out_rather_than_guessed():
    hours = [5, 2, 7, 0, 4, 2, 6, 1, 3]
    lines = [f"2024-10-27 {hour:02}:00,{n}" for n, hour in enumerate(hours)]
    reading = read(["time,price", *lines])
    assert reading.table["price"].tolist() == [3, 7, 8, 4, 0, 6, 2]
    assert "Both were left out" in reading.warnings[0]


def test_daily_prices_are_not_taken_for_the_first_hour():
    assert "a day or more apart" in refusal(["date,price", "2024-01-15,5", "2024-01-16,6"])
