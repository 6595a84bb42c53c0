import io
import zipfile

import pandas as pd
import pytest

from ..cases import read, refusal


def rows(reading):
    text = reading.table.to_csv(date_format="%d %H:%M:%S", lineterminator="\n")
    return text.splitlines()


@pytest.mark.parametrize(
    "cell",
    [
        "2024-01-14T06:00:41Z",
        "2024-01-14T01:00:41-05:00",
        "2024-01-14 07:00:41",
        "14.01.2024 07:00:41",
        "1/14/2024 7:00:41 AM",
        "1705212041",
        "45305.29214120",
    ],
)
def test_an_issue_time_takes_any_form_and_keeps_its_seconds(cell):
    table = read(["time,issued_at,wind_forecast", f"2024-01-15T00:00Z,{cell},5"]).table
    assert list(table) == ["issued_at", "wind_forecast"]
    assert table["issued_at"].tolist() == [pd.Timestamp("2024-01-14T06:00:41Z")]


def test_a_time_has_a_row_for_each_issue_and_blanks_come_first():
    lines = [
        "issued_at,time,load_forecast",
        ",2024-01-15T01:00Z,1",
        *(f"2024-01-{day}T06:00Z,2024-01-15T0{h}:00Z,{day}" for day in (14, 13) for h in (1, 0)),
    ]
    assert rows(read(lines))[1:] == [
        "15 00:00:00,13 06:00:00,13.0",
        "15 00:00:00,14 06:00:00,14.0",
        "15 01:00:00,,1.0",
        "15 01:00:00,13 06:00:00,13.0",
        "15 01:00:00,14 06:00:00,14.0",
    ]


def test_a_long_table_keeps_each_series_issues():
    lines = [
        "time,Published (UTC),series,value",
        "2024-01-15T00:00Z,2024-01-14 06:00,wind_forecast,1",
        "2024-01-15T00:00Z,2024-01-14 07:00,wind_forecast,2",
        "2024-01-15T00:00Z,2024-01-14 07:00,load_forecast,3",
        "2024-01-15T00:00Z,n/a,price,4",
    ]
    assert rows(read(lines, columns={"Published (UTC)": "issued_at"})) == [
        "time,issued_at,wind_forecast,load_forecast,price",
        "15 00:00:00,,,,4.0",
        "15 00:00:00,14 06:00:00,1.0,,",
        "15 00:00:00,14 07:00:00,2.0,3.0,",
    ]


@pytest.mark.parametrize("form", ["2024-10-27 {:02}:00", "2024-10-27,{}"])
def test_each_issue_passes_through_the_doubled_hour(form):
    hours = [0, 1, 2, *range(2, 24)]
    lines = [f"{'date,hour' if ',' in form else 'time'},issued_at,load_forecast"]
    for day in (25, 26):
        lines += [f"{form.format(h)},2024-10-{day} 09:00,{n}" for n, h in enumerate(hours)]
    reading = read(lines)
    assert reading.table["load_forecast"].tolist() == [n // 2 for n in range(50)]
    assert reading.table.index.nunique() == 25
    assert not reading.warnings


def test_an_issue_in_a_doubled_hour_is_the_later_moment():
    lines = ["time,issued_at,price", "2024-10-28 00:00,2024-10-27 02:30,1"]
    assert rows(read(lines))[1] == "27 23:00:00,27 01:30:00,1.0"


def test_tables_with_and_without_issue_times_are_joined():
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w") as archive:
        archive.writestr("a.csv", "time,price\n2024-01-15T00:00Z,1\n")
        archive.writestr("b.csv", "time,issued_at,price\n2024-01-15T00:00Z,2024-01-16T00:00Z,2\n")
    assert rows(read(packed.getvalue()))[1:] == ["15 00:00:00,,1.0", "15 00:00:00,16 00:00:00,2.0"]


def test_a_bad_or_contradicted_issue_is_refused():
    header, row = "time,issued_at,price", "2024-01-15T00:00Z,2024-01-14T00:00Z"
    assert "'soon' under 'issued_at'" in refusal([header, f"{row},1", "2024-01-15T01:00Z,soon,2"])
    assert "repeated from line 2" in refusal([header, f"{row},1", f"{row},2"])
