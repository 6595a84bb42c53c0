"""Ends of intervals, and the flags and marks of a doubled hour."""

import pytest

from ..cases import assert_table, hours, read

CHICAGO = "America/Chicago"


@pytest.mark.parametrize(
    ("header", "form"),
    [
        ("time,period", "{e},{t:%H:%M} - {e:%H:%M}"),
        ("time,period", "{t},{t:%H:%M} - {e:%H:%M}"),
        ("time,Hour Ending", "{e},{h}"),
        ("Interval,IntervalEnd", "{e},{e}"),
        ("Interval,IntervalEnd", "{t},{e}"),
    ],
)
def test_a_second_column_shows_which_end_a_time_names(header, form):
    lines = [f"{header},price", *hours(form + ",{n}", 5, "2024-07-15 06:00")]
    assert_table(read(lines, zone="Etc/GMT-1"), "2024-07-15 05:00", price=range(5))


@pytest.mark.parametrize("settings", [{}, {"stamps": "end"}, {"columns": {"UTCTimeEnd": "time"}}])
def test_an_end_in_another_zone_is_not_the_end_of_a_range(settings):
    rows = [f"2024-07-15 {h}:00,2024-07-15 {h + 5}:00,{h}" for h in (7, 8)]
    reading = read(["Interval,UTCTimeEnd,price", *rows], zone=CHICAGO, **settings)
    assert_table(reading, "2024-07-15 11:00", price=[7, 8])


@pytest.mark.parametrize(
    ("lines", "stamps"),
    [
        (["start,end,price", *hours("{t},{e},{n}")], "end"),
        (["date,hour,price", *hours("{t:%F},{h},{n}")], "start"),
    ],
)
def test_stamps_is_not_ignored_without_a_word(lines, stamps):
    reading = read(lines, stamps=stamps)
    assert_table(reading, "2024-07-14 22:00", price=range(24))
    assert "was not applied" in reading.warnings[0]


def test_times_in_utc_whose_local_days_look_like_ends_draw_a_warning():
    lines = ["time (UTC),price", *hours("{t},{n}", first="2024-07-15 06:00")]
    assert "as ends of intervals do" in read(lines, zone=CHICAGO).warnings[0]


@pytest.mark.parametrize(
    ("header", "summer", "repeat", "winter"),
    [
        ("Date,Hour Ending,DSTFlag", "{}:00,N", "{}:00,Y", "{}:00,N"),
        ("Date,Hour,Repeated Hour Flag", "{},False", "{},True", "{},False"),
        ("Date,Hour,is_dst", "{},1", "{},0", "{},0"),
        ("Date,Hour,Time Zone", "{},CDT", "{},CST", "{},CST"),
        ("Date,Hour", "{:02}", "{:02}X", "{:02}"),
        ("Date,Hour", "{}", "{}*", "{}"),
        ("Hour Ending", "{:02}:00", "{:02}:00 DST", "{:02}:00"),
        ("Hour Ending", "{:02}:00 (DST)", "{:02}:00", "{:02}:00"),
    ],
)
@pytest.mark.parametrize("swapped", [False, True])
def test_a_flag_beats_the_order_of_the_rows(header, summer, repeat, winter, swapped):
    labels = [
        summer.format(1),
        summer.format(2),
        repeat.format(2),
        *map(winter.format, range(3, 25)),
    ]
    rows = [f"2024-11-03{',' if ',' in header else ' '}{x},{n}" for n, x in enumerate(labels)]
    if swapped:
        rows[1:3] = rows[2], rows[1]
    assert_table(
        read([f"{header},price", *rows], zone=CHICAGO), "2024-11-03 05:00", price=range(25)
    )


@pytest.mark.parametrize(("form", "order"), [("%m%d%Y", "mdy"), ("%d%m%Y", "dmy")])
def test_a_date_of_eight_digits_may_end_with_its_year(form, order):
    for day, settings in (("2024-07-15", {}), ("2024-07-01", {"date_order": order})):
        lines = ["timestamp,price", *hours(f"{{t:{form} %H:%M}},{{n}}", first=day)]
        assert_table(read(lines, zone="UTC", **settings), day, price=range(24))


def test_periods_may_be_quarters_of_numbered_hours():
    rows = [f"27/10/2024;H{n // 4 + 1}Q{n % 4 + 1};{n}" for n in range(100)]
    for count in (100, 6):
        reading = read(["Fecha;Periodo;precio", *rows[:count]])
        assert_table(reading, "2024-10-26 22:00", "15min", price=range(count))


def test_the_date_goes_with_the_clock_that_stays_inside_its_day():
    rows = [f"2024-01-15,{(h - 1) % 24:02} - {h:02},{h:02} - {h + 1:02},{h}" for h in range(24)]
    reading = read(["Date,Hours,CET/CEST time,price", *rows], zone="Europe/London")
    assert_table(reading, "2024-01-14 23:00", price=range(24))
