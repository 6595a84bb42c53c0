"""The commands, as a user types them."""

import json
import socket
import subprocess
import sys

import pandas as pd
import pytest

from tests.support.site import DAY, ONE, Site
from tests.support.smtp import MailServer
from tests.support.waiting import eventually

PRICECAST = [sys.executable, "-m", "pricecast_daemon.cli"]


@pytest.fixture
def site(tmp_path, database):
    return Site(tmp_path, database).at(DAY + 3 * ONE, "00:00")


def test_help_imports_nothing_heavy():
    heavy = "{'pandas', 'numpy', 'sqlalchemy', 'pydantic', 'torch'} & set(sys.modules)"
    code = f"import sys, pricecast_daemon.cli; print(sorted({heavy}))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "[]\n"


def test_init_writes_a_config_once(pricecast, tmp_path):
    assert pricecast("init")[0] == 0
    (tmp_path / "pricecast.toml").write_text("mine")
    assert "exists already" in pricecast("init", "--preset", "de-lu")[0]
    assert (tmp_path / "pricecast.toml").read_text() == "mine"


def test_run_then_status_report_and_sql(pricecast, site, tmp_path):
    status, printed = pricecast("run", "--day", DAY, "--json")
    assert status == 0
    assert str(DAY) in json.dumps(json.loads(printed))
    assert len(site.mail()) == 1
    status, printed = pricecast("status")
    assert status == 1  # the file ends long ago
    assert "newest" in printed
    assert pricecast("report", "--out", "day.html")[0] == 0
    assert str(DAY) in (tmp_path / "day.html").read_text()
    assert pricecast("sql", "--csv", "SELECT count(*) FROM price_forecast") == (0, "count\n24\n")
    assert pricecast("sql", "SELECT nothing")[0] == 1


def test_run_says_what_takes_long_and_trains_slow_members_only_when_asked(
    pricecast, tmp_path, database, monkeypatch
):
    site = Site(tmp_path, database, market={"load_members": ["naive", "emd_qrf"]}).at(DAY, "11:00")
    monkeypatch.setattr("pricecast_daemon.jobs.context.utc_now", site.clock)
    monkeypatch.setattr("pricecast_daemon.cli.progress.FIRST_LINE_SECONDS", 0.02)
    trained = "SELECT day FROM pricecast.jobs WHERE name = 'slow members'"
    assert pricecast("run")[0] == 0
    assert "m: forecasting." in pricecast.stderr
    assert "--train-slow" in pricecast.stderr
    assert database.column(trained) == []
    assert (site.config.state_dir / "reports/m.html").exists()

    assert pricecast("run", "--train-slow")[0] == 0
    assert "m: training the slow models." in pricecast.stderr
    assert "--train-slow" not in pricecast.stderr
    assert database.column(trained) == [DAY]
    assert "contradict" in pricecast("run", "--train-slow", "--no-slow")[0]


def test_a_backtest_of_files_needs_no_database(pricecast, site, tmp_path):
    site.path.write_text(site.path.read_text().split("\n", 1)[1])
    period = ["--market", "m", "--from", DAY - ONE, "--to", DAY, "--model", "naive"]
    assert pricecast("backtest", *period, "--out", "out.csv", "--report", "page.html")[0] == 0
    frame = pd.read_csv(tmp_path / "out.csv")
    assert list(frame.columns) == [
        *("time", "actual", "forecast"),
        *(f"q{level:02}" for level in range(1, 100)),
        *("p_spike", "p_low", "spike_warning", "low_warning"),
    ]
    assert (len(frame), frame["time"][0]) == (48, "2025-02-10T23:00:00Z")
    assert "naive" in (tmp_path / "page.html").read_text()
    assert not site.config.state_dir.exists()


def test_a_backtest_scores_each_lead_and_writes_whole_days(pricecast, site, tmp_path):
    period = ["--market", "m", "--from", DAY - ONE, "--to", DAY, "--model", "naive", "--leads", 3]
    files = ["--out", "out.csv", "--out-days", "days.csv", "--report", "page.html"]
    status, printed = pricecast("backtest", *period, *files, "--json")
    frame, days = (pd.read_csv(tmp_path / name) for name in ("out.csv", "days.csv"))
    assert (status, frame.columns[-1]) == (0, "lead")
    assert frame.groupby("lead")["time"].nunique().to_dict() == {1: 48, 2: 48, 3: 48}
    assert list(days.columns[:4]) == ["day", "base", "base_q05", "base_q95"]
    assert days[["p_any_spike", "p_any_low"]].stack().between(0, 1).all()
    assert days["base"].to_numpy() == pytest.approx(frame["forecast"].values.reshape(6, 24).mean(1))
    errors = (frame["forecast"] - frame["actual"]).abs().groupby(frame["lead"]).mean()
    scores = json.loads(printed)
    assert [row["mae"] for row in scores["leads"]] == pytest.approx(list(errors))
    assert scores["scores"]["mae"] == pytest.approx(errors[1])
    assert "By lead" in (tmp_path / "page.html").read_text()


def test_a_missing_file_is_named_and_nothing_is_written_or_mailed(pricecast, site, tmp_path):
    (tmp_path / "data.csv").unlink()
    message, printed = pricecast("run", "--day", DAY)
    assert (message.count("data.csv"), printed) == (1, "")
    assert not site.mail()
    assert not site.database.rows("SELECT 1 FROM pricecast.issues")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--config", "nowhere.toml", "status"], "no config at nowhere.toml"),
        (["run", "--market", "fr"], "no market named 'fr'"),
        (["report", "--out", "page.html"], "forecast"),
        (["backtest", "--from", DAY, "--to", DAY - ONE], "Swap them"),
        (["backtest", "--from", DAY, "--to", DAY, "--model", "best"], "no price model named"),
        (["backtest", "--from", DAY, "--to", DAY, "--out", "no/x.csv"], "folder that exists"),
        (["backtest", "--from", DAY, "--to", DAY, "--horizon", "30d", "--leads", 2], "30th day"),
        (["backtest", "--from", DAY, "--to", DAY, "--target", "load", "--out-days", "d"], "prices"),
    ],
)
def test_a_mistake_gets_one_message(pricecast, site, arguments, message):
    assert message in pricecast(*arguments)[0]


def test_status_mails_once_when_the_database_is_out_of_reach_and_once_when_all_is_well(
    pricecast, site
):
    with MailServer() as smtp, socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        url = f"postgresql://me:hunter2@127.0.0.1:{closed.getsockname()[1]}/x"
        working = f"{site.path.read_text()}\n[email]\nhost = '{smtp.host}'\nport = {smtp.port}\n"
        working += "security = 'none'\nto = 'staff@example.org'\noperators = 'ops@example.org'"
        site.path.write_text(working.replace(site.database.url, url))
        for _ in range(2):
            message, _ = pricecast("status", "--mail")
            assert "Cannot connect to the database" in message
            assert "hunter2" not in message
        site.path.write_text(working)
        assert pricecast("status", "--mail")[0] == 1  # it has never run
        site.database.rows("""
            INSERT INTO pricecast.markets (name, timezone, currency) VALUES ('m', 'UTC', 'EUR');
            INSERT INTO pricecast.jobs (market_id, name) VALUES (1, 'pull')
        """)
        assert [pricecast("status", "--mail")[0] for _ in range(2)] == [0, 0]
        assert pricecast("test-email")[0] == 0
    alert, recovery, _ = (message["Subject"] for message in smtp.messages)
    assert ("ALERT" in alert, "RECOVERED" in recovery) == (True, True)
    assert [len(envelope.rcpt_tos) for envelope in smtp.envelopes] == [1, 1, 2]


def test_serve_pulls_logs_as_json_and_stops_cleanly_on_sigterm(site):
    command = [*PRICECAST, "--config", site.path, "serve"]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as service:
        try:
            eventually(
                lambda: site.database.rows("SELECT 1 FROM pricecast.jobs WHERE name = 'pull'")
            )
        finally:
            service.terminate()
        events = [json.loads(line)["event"] for line in service.stderr]
    assert service.returncode == 0
    assert events[-1] == "stopped"
    assert "stored" in events
