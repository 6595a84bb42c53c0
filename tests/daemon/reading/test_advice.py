"""Each refusal's advice is taken from its text, as a user would, and must give the right table."""

import re
import shlex
import tomllib

import pytest

from pricecast.errors import PricecastError

from .cases import assert_table, hours, read, refusal
from .forms import xlsx, zipped

KEYS = "columns|where|units|timezone|date_order|stamps|interval|decimal|encoding|sheet|missing"
ADVICE = re.compile(
    rf'\b({KEYS}|repeats|padded_days) = (\{{.*?\}}|\[.*?\]|true|"[^"]*"(?: or "[^"]*")*)'
    r" \((--.*?)\)(?=[.,;]| |$)"
)


def offers(message):
    """Each setting that the message spells out, with each of its values."""
    return [
        tomllib.loads(f"{key} = {value}")
        for key, values, _ in ADVICE.findall(message)
        for value in (values.split(" or ") if values[0] == '"' else [values])
    ]


def table(form, header="time,price", **options):
    return [header, *hours(form, **options)]


def html(form):
    rows = "".join(hours(f"<tr><td>{{t}}</td><td>{form}</td></tr>"))
    return f"<table><tr><td>time</td><td>price</td></tr>{rows}</table>"


def sheet(more):
    return [["time", "price"], *([t, n + more] for n, t in enumerate(hours("{t}")))]


def case(content, *answers, first="2024-07-14 22:00", price=range(24), zone="Europe/Berlin"):
    """`answers` has what the user knows, for each refusal that leaves a choice or a blank."""
    return content, answers, first, price, zone


ACROSS = ",".join(map(str, range(1, 25)))
SPRING = table("{t},{n}", first="2024-03-10")
CASES = {
    "no zone": case(table("{t},{n}"), zone=None),
    "no header": case(hours("{t},{n}")),
    "date order": case(
        table("{t:%m%d%Y %H:%M},{n}", first="2024-07-01"),
        {"date_order": "mdy"},
        first="2024-06-30 22:00",
    ),
    "date order in the title": case(
        ["01/07/2024", "Hour,price", *hours("{h},{n}")],
        {"date_order": "dmy"},
        first="2024-06-30 22:00",
    ),
    "day numbers": case(table("45488,{h},{n}", "when,Hour,price")),
    "start or end": case(
        table("{e},{n}", first="2024-01-15"), {"stamps": "end"}, first="2024-01-14 23:00"
    ),
    "one end": case(table("{e},{n}", "end,price", count=1), price=[0]),
    "part of a day": case(
        table("{t:%F},{h},{n}", "date,period,price", count=3), {"interval": "1h"}, price=range(3)
    ),
    "decimal": case(
        table("{t};{h}.000", "time;price"), {"decimal": ","}, price=range(1000, 25_000, 1000)
    ),
    "missing": case([*table("{t},{n}"), '2024-07-16 00:00,"a ""gap"""']),
    "nodes": case(table("{t},O'Hare,{n}", "time,node,price") + hours("{t},B,99")),
    "nodes and kinds across": case(
        ["2024-07-15", f"Node,Value,{ACROSS}", f"A,LMP{',7' * 24}"]
        + [f"{row}{',9' * 24}" for row in ("A,MCC", "A,MLC", "B,LMP", "B,MCC")],
        {"columns": {"*": "price"}},
        price=[7] * 24,
    ),
    "repeats": case([*table("{t},{n}"), "2024-07-15 05:00,99"], {"repeats": "first"}),
    "unnamed hours": case(
        table("{t:%F},Hour {h},{n}", "date,which,price"), {"columns": {"which": "time"}}
    ),
    "two areas": case(table("{t},{n},99", "time,Price - BZN|FI,Price - BZN|EE")),
    "headers that differ in a sign": case(table("{t},{n},99", "time,Price +,Price -")),
    "unknown money": case(table("{t},{n}", "time,Price (tetri/kWh)"), price=range(0, 240, 10)),
    "standard time": case(SPRING, first="2024-03-10 05:00", zone="America/Detroit"),
    "standard time in the east": case(
        table("{t:%F},{h},{n}", "date,hour,price", first="2024-10-06"),
        first="2024-10-05 14:00",
        zone="Australia/Sydney",
    ),
    "padding under a named zone": case(
        ["time (EST/EDT),price", *SPRING[1:]], first="2024-03-10 05:00", price=[0, 1, *range(3, 24)]
    ),
    "sheets": case(xlsx({"A": sheet(0), "B": sheet(1)}), {"sheet": "A"}),
    "sheets in an archive": case(
        zipped({"a.xlsx": xlsx({"A": sheet(0)}), "b.xlsx": xlsx({"A": sheet(1)})}),
        {"sheet": "a.xlsx A"},
    ),
    "tables of a page": case(html("{n}") + html("99"), {"sheet": "table 1"}),
}


@pytest.mark.parametrize("name", CASES)
def test_following_the_advice_gives_the_right_table(name):
    content, answers, first, price, zone = CASES[name]
    answers, settings, seen = list(answers), {}, []
    while True:
        try:
            reading = read(content, zone=zone, **settings)
            break
        except PricecastError as error:
            message = str(error)
        assert message not in seen
        seen.append(message)
        offered = offers(message)
        assert offered, message
        known = answers and any(answers[0].keys() == offer.keys() for offer in offered)
        chosen = answers.pop(0) if known else offered[0]
        if known and chosen not in offered:  # the message left a blank to fill in
            assert re.search(r'"(NAME|HEADER|\*)"', message)
        settings |= chosen
    assert seen
    assert not answers
    (series,) = reading.table
    assert series.startswith("price")
    assert_table(reading, first, **{series: price})


def test_the_flags_in_the_advice_can_be_pasted_into_a_shell():
    flags = ADVICE.search(refusal(CASES["nodes"][0]))[3]
    assert shlex.split(flags) == ["--where", "node=O'Hare"]


@pytest.mark.parametrize(
    "lines", [table("day {n},{n}", "when,price"), table("{t:%F},slot-{n}!,{n}", "date,when,price")]
)
def test_a_mapping_to_the_time_that_cannot_work_is_not_advised_again(lines):
    message = refusal(lines, columns={"when": "time"})
    assert "under 'when' is no form of time" in message
    assert not offers(message)


def test_no_mapping_is_advised_between_equal_headers():
    assert not offers(refusal(table("{t},{n},99", "time,price,price")))
