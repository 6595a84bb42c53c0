"""Long tables, and rows that share a time."""

import pytest

from ..cases import START, assert_table, read, refusal, tidy_lines, wall_times


def test_a_long_table_becomes_a_column_for_each_series():
    lines = [
        f"2024-01-15T00:00Z,{name},{value}" for name, value in {"P1": 5, "L7": 9, "X": 1}.items()
    ]
    reading = read(["time,code,value", *lines], columns={"P1": "price", "L7": "load"})
    assert_table(reading, START, price=[5], load=[9])


@pytest.mark.parametrize("nodes", [("North", "South"), ("101", "102")])
def test_several_nodes_need_a_row_filter(nodes):
    times = wall_times(START, 5)
    lines = [f"{t:%FT%TZ},{node},{t.hour + 10 * n}" for t in times for n, node in enumerate(nodes)]
    lines.insert(0, "time,node,price")
    assert f"--where 'node={nodes[0]}'" in refusal(lines, repeats="last")
    assert_table(read(lines, where={"Node": nodes[1].lower()}), START, price=range(10, 15))
    assert f"one of '{nodes[0]}', '{nodes[1]}'" in refusal(lines, where={"node": "West"})


def test_a_time_with_two_values_names_both_lines_and_the_setting():
    lines = [*tidy_lines(), "2024-01-15T01:00:00Z,99,40001"]
    assert "line 32: 2024-01-15 01:00 UTC is repeated from line 3" in refusal(lines)
    assert read(lines, repeats="last").table["price"].iloc[1] == 99
    assert read(lines, repeats="first").table["price"].iloc[1] == 1.5
