import json
from dataclasses import replace
from datetime import UTC, date, datetime

import pytest

from pricecast_daemon.cli import terminal
from pricecast_daemon.store.database import Server
from tests.support.forecasts import BERLIN, HOSTILE, make_issue, replayed_days

SERVER = Server("external", "17.2", None)
FINE = {
    "market": "de",
    "kind": "job",
    "name": "train",
    "last_success": datetime(2025, 1, 14, 1, tzinfo=UTC),
    "last_error": None,
    "overdue": False,
    "note": None,
    "alerts": None,
    "degraded": False,
    "degraded_reason": None,
}
STALE = FINE | {"kind": "source", "name": "smard", "last_error": HOSTILE, "overdue": True}


@pytest.fixture(autouse=True)
def narrow_terminal(monkeypatch):
    monkeypatch.setenv("COLUMNS", "80")
    monkeypatch.delenv("FORCE_COLOR", raising=False)


def words_by_line(capsys):
    return [" ".join(line.split()) for line in capsys.readouterr().out.splitlines()]


def strict_json(capsys):
    return json.loads(capsys.readouterr().out, parse_constant=pytest.fail)


def test_a_day_fits_eighty_columns_and_ends_with_its_warnings(capsys):
    path = "/a  long/" + "folder/" * 20 + "mail.eml"
    day = make_issue({17: 3000}, day=date(2025, 10, 26), replay=True)
    terminal.print_days([day], notes={"email": path})
    lines = words_by_line(capsys)
    row = lines.index("17:00 3,000.0 2,967 3,033 >99% - 60,000 58,355 61,645")
    assert lines.index("PRICE SPIKE WARNING 17:00-18:00") > row
    assert sum(line.startswith(("02:00 CEST 100.0", "02:00 CET 100.0")) for line in lines) == 2
    assert any(line.startswith("REPLAY:") for line in lines)
    assert lines[-1].endswith("folder/" * 20 + "mail.eml")


def test_days_as_json(capsys):
    days = [make_issue({17: 300}), make_issue(targets=["load"], name="cn")]
    terminal.print_days(days, as_json=True, notes={"email": "mail.eml"})
    document = strict_json(capsys)
    priced, unpriced = document["forecasts"]
    assert document["email"] == "mail.eml"
    assert priced["intervals"][17]["price_forecast"] == priced["warnings"][0]["peak"] == 300
    assert (unpriced["market"], unpriced["warnings"]) == ("cn", [])


def test_a_backtest_sets_its_warnings_beside_yesterdays(capsys):
    terminal.print_backtest("de", BERLIN, replayed_days(), "price", "blend")
    lines = words_by_line(capsys)
    assert lines[0] == "de: price by blend, 2025-01-15 to 2025-01-17"
    assert "MAE 5.000 EUR/MWh" in lines
    assert "Spike interval forecast 1 1.00 1.00 1.00 1.00" in lines
    assert any(line.startswith("Spike day same as yesterday 1 0.00 0.00") for line in lines)


def test_a_score_that_cannot_be_had_is_null_in_json(capsys):
    terminal.print_backtest("de", BERLIN, replayed_days(), "price", "blend", as_json=True)
    document = strict_json(capsys)
    assert document["scores"]["mae"] == 5
    assert {row["f1"] for row in document["warnings"] if row["kind"] == "low"} == {None}


def test_status_says_what_is_overdue(capsys):
    terminal.print_status([FINE, STALE], SERVER)
    lines = words_by_line(capsys)
    assert "train ok 2025-01-14 01:00 UTC" in lines
    assert "source smard OVERDUE 2025-01-14 01:00 UTC" in lines
    assert lines[0] == "Database: PostgreSQL 17.2, at database.url."
    assert lines[-1] == "Overdue: 1 of 2."
    terminal.print_status([FINE, STALE], SERVER, as_json=True)
    document = strict_json(capsys)
    assert document["ok"] is False
    assert document["checks"][0]["last_success"] == "2025-01-14T01:00:00+00:00"


def test_names_cannot_drive_the_terminal(capsys):
    terminal.print_days([make_issue(market=replace(BERLIN, currency="[/x]"), name=HOSTILE)])
    terminal.print_status(
        [STALE | {"market": HOSTILE, "name": HOSTILE}], Server("system", "15.1", HOSTILE)
    )
    printed = capsys.readouterr().out
    assert not set(printed) & {"\x1b", "\r"}
    assert "[bold]" in printed
    assert "[/x]/MWh" in printed
