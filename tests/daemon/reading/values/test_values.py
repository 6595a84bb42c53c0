"""Numbers, headers and units."""

import numpy as np
import pytest

from ..cases import START, assert_table, column, read, refusal, wall_times
from ..forms import xlsx


@pytest.mark.parametrize(
    "cell",
    [
        "-1234.5",
        "−1 234,5",
        "-1.234,50",
        "-1'234.5",
        "(1,234.50)",
        "1234,5-",
        "-1,2345E+03",
        "-€1,234.5",
    ],
)
def test_a_number_is_read_however_it_is_spelled(cell):
    assert_table(read(column("price", [cell])), START, price=[-1234.5])


def test_floats_come_back_to_the_last_digit():
    values = np.random.default_rng(0).lognormal(0, 9, 200).tolist()
    assert_table(read(column("x", list(map(repr, values)), ",")), START, x=values)


def test_a_lone_mark_before_three_digits_needs_evidence_or_a_setting():
    lines = column("load", ["18.332", "17.900"])
    assert "line 2: '18.332' under 'load' is ambiguous" in refusal(lines)
    assert_table(read(lines, decimal=","), START, load=[18_332, 17_900])
    assert_table(read(column("load", ["950", "1.020"])), START, load=[950, 1020])
    beside_commas = column("load;price", ["18.332;4,5"])
    assert_table(read(beside_commas), START, load=[18_332], price=[4.5])


def test_numbers_that_a_workbook_stores_have_no_locale():
    rows = [["time", "load"], ["2024-01-15T00:00Z", 1.234], ["2024-01-15T01:00Z", "1.234,5"]]
    assert_table(read(xlsx({"a": rows})), START, load=[1.234, 1234.5])


@pytest.mark.parametrize("cell", ["oops", "01. Mai", "12,5", "1.2.3", "#####"])
def test_a_cell_that_is_no_number_is_refused_with_its_line(cell):
    assert f"line 3: {cell!r} under 'price'" in refusal(column("price", ["1.5", cell, "2.5"]))


def test_further_marks_for_missing_values_can_be_named():
    lines = column("price;load", ["-9999.0;1", "gap;2", "3;3"])
    reading = read(lines, missing=["-9999", "GAP"])
    assert_table(reading, START, price=[None, None, 3], load=[1, 2, 3])


def test_tidy_names_stand_as_they_are():
    names = ["gas", "wind", "system_load_forecast", "load_forecast", "generation_wind_onshore"]
    names += [
        "wind_speed_north_forecast",
        "reservoir_gwh",
        "hydro_forecast",
        "price_fr",
        "demand",
        "load",
    ]
    reading = read(column(";".join(names), [";".join("1" * len(names))]))
    assert list(reading.table) == names
    assert (reading.table == 1).all(axis=None)


def test_a_mapping_keeps_known_columns_and_leaves_out_the_rest():
    lines = column("Wert  A [kW];Meter;Load Forecast;price", ["5000;7;8;9"])
    reading = read(lines, columns={"wert a": "load", "price": ""})
    assert_table(reading, START, load=[5], load_forecast=[8])


def test_a_mapping_of_an_absent_column_lists_those_present():
    assert "names 'Lsat', but the file has 'time', 'Wert'" in refusal(
        column("Wert", ["1"]), columns={"Lsat": "load"}
    )


def test_a_file_of_unknown_headers_suggests_a_mapping():
    assert "--column" in read(column("Netzabgabe Nord", ["1"])).warnings[0]


def test_a_unit_may_stand_in_a_second_header_row_or_in_a_setting():
    lines = column("load", ["2500"])
    assert_table(read([lines[0], ";kW", lines[1]]), START, load=[2.5])
    assert_table(read(lines, units={"load": "kW"}), START, load=[2.5])


def test_energy_follows_a_change_of_resolution_and_ignores_holes():
    hours, quarters = wall_times(START, 48), wall_times("2024-01-17", 192, "15min")
    lines = [f"{t:%FT%TZ},100" for t in hours] + [f"{t:%FT%TZ},25" for t in quarters]
    del lines[60:64], lines[61:64]
    assert set(read(["time,load [MWh]", *lines]).table["load"]) == {100}


@pytest.mark.parametrize(
    ("unit", "price"),
    [
        *((f"{cents}/kWh", 20) for cents in ("snt", "gr", "paise", "銭", "céntimos", "USc")),
        *((f"{money}/kWh", 2000) for money in ("Rs", "zł", "円", "kr.", "price")),
        ("mills/kWh", 2),
        ("GEL/MWh", 2),
    ],
)
def test_a_hundredth_is_not_taken_for_the_currency(unit, price):
    reading = read(column(f"A ({unit})", ["2"]), columns={f"A ({unit})": "price"})
    assert_table(reading, START, price=[price])


def test_grams_per_kwh_are_no_price():
    assert read(column("CO2 (g/kWh)", ["2"])).table.iloc[0, 0] == 2


def test_one_mapping_never_adds_up_two_columns():
    lines = column("Load - BZN|FI;Load - BZN|EE", ["1;2"])
    assert "ambiguous which of" in refusal(lines, columns={"Load": "load"})


@pytest.mark.parametrize("header", ["Price (cents)", "price_snt_kwh", "MCP (paise/unit)"])
def test_a_price_whose_header_hints_at_hundredths_is_asked_about(header):
    lines, columns = column(header, ["2"]), {header: "price"}
    assert "--unit 'price=ct/kWh'" in refusal(lines, columns=columns)
    assert_table(read(lines, columns=columns, units={"price": "ct/kWh"}), START, price=[20])
