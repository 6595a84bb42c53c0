"""The service, driven by an injected clock."""

from concurrent.futures import ThreadPoolExecutor
from functools import partial

import pytest

from tests.support.site import DAY, MARKET, ONE, Site
from tests.support.smtp import MailServer

ADDRESSES = 'email.to = "staff@example.org"\nemail.operators = "ops@example.org"\n'


@pytest.fixture
def site(tmp_path, database, executor):
    return partial(Site, tmp_path, database, executor, top=ADDRESSES)


def through(smtp, to='"staff@example.org"'):
    return f"""[email]
        host = "{smtp.host}"
        port = {smtp.port}
        security = "none"
        to = {to}
        operators = "ops@example.org"
    """


def test_each_day_is_pulled_trained_forecast_mailed_and_scored(site):
    days = [DAY - ONE, DAY, DAY + ONE]
    with MailServer() as smtp:
        site = site(top=through(smtp), market="email.daily_summary = true")
        site.at(days[0], "02:00")
        with site.service() as service:
            for count, day in enumerate(days, 1):
                site.at(day, "02:00")
                service.tick()
                assert site.db.value("SELECT day FROM pricecast.jobs WHERE name = 'train'") == day
                assert not site.prices(day)
                site.at(day, "11:00")
                service.tick()
                service.tick()
                assert [(p.mode, p.degraded, p.actual) for p in site.prices(day)] == [
                    ("live", False, None)
                ] * 24
                assert len(smtp.messages) == count
            site.at(days[-1], "14:00")
            service.tick()
    assert "spike warning" in smtp.messages[1]["Subject"]
    scored = "SELECT delivery_day FROM dispatch.accuracy WHERE issued AND target = %s ORDER BY 1"
    assert site.db.column(scored, "price") == days
    assert site.db.column(scored, "load") == days[:1]
    outcomes = "SELECT outcome FROM dispatch.warnings WHERE delivery_day = %s AND kind = 'spike'"
    assert "hit" in site.db.column(outcomes, DAY)
    mae = (
        "SELECT mae FROM dispatch.accuracy WHERE issued AND target = 'price' AND delivery_day = %s"
    )
    errors = [abs(row.forecast - row.actual) for row in site.prices(DAY)]
    assert site.db.value(mae, DAY) == pytest.approx(sum(errors) / 24)
    assert site.db.rows("SELECT 1 FROM dispatch.repairs WHERE series = 'load'")
    assert site.db.column("SELECT last_error FROM dispatch.health WHERE last_error <> ''") == []
    assert str(days[-1]) in (site.config.state_dir / "reports" / "m.html").read_text()


def test_after_three_days_down_the_missed_days_are_late_unscored_and_not_mailed(site):
    site = site()
    site.at(DAY - ONE, "11:00").tick()
    before = site.subjects()
    site.at(DAY + 3 * ONE, "11:30").tick()
    modes = "SELECT mode FROM dispatch.issues WHERE target = 'price' ORDER BY delivery_day"
    assert site.db.column(modes) == ["live", "late", "late", "late", "live"]
    assert site.db.column("SELECT DISTINCT delivery_day FROM dispatch.accuracy") == [DAY - ONE]
    assert site.db.rows("SELECT 1 FROM dispatch.warnings WHERE late AND delivery_day = %s", DAY)
    assert not [subject for subject in site.subjects()[len(before) :] if str(DAY) in subject]


def test_a_degraded_forecast_is_issued_again_when_its_input_arrives(site):
    site = site()
    lacking = ["wind_forecast", "load_forecast"]
    site.at(DAY, "11:00", without=lacking).tick()
    site.at(DAY, "11:10", without=lacking).tick()
    first = site.prices(DAY)[0]
    assert (first.revision, first.degraded) == (1, True)
    assert "wind_forecast" in first.degraded_reason
    site.at(DAY, "11:20").tick()
    assert (site.prices(DAY)[0].revision, site.prices(DAY)[0].degraded) == (2, False)
    assert site.db.value("SELECT count(*) FROM dispatch.issues WHERE target = 'price'") == 2
    alert, recovery = site.mail("ops@")
    assert "ALERT: the forecast is degraded" in alert["Subject"]
    assert recovery["In-Reply-To"] == alert["Message-ID"]
    assert "spike warning" in site.subjects("staff@")[-1]


def test_an_input_that_arrives_after_the_auction_changes_nothing(site):
    site = site()
    site.at(DAY, "11:00", without=["wind_forecast"]).tick()
    site.at(DAY, "12:01").tick()
    assert {(row.revision, row.mode) for row in site.prices(DAY)} == {(1, "live")}


def test_no_forecast_is_the_mail_and_the_forecast_follows_in_its_thread(site):
    site = site()
    site.at(DAY, "11:00", arrive=False).tick()
    site.at(DAY, "11:10", arrive=False).tick()
    [notice] = site.mail("staff@")
    assert "NO FORECAST" in notice["Subject"]
    assert sorted(site.subjects("ops@")) == [
        "Pricecast m ALERT: source files is stale",
        "Pricecast m ALERT: the forecast is missing",
    ]
    site.at(DAY, "11:20").tick()
    assert site.mail("staff@")[1]["In-Reply-To"] == notice["Message-ID"]
    assert len(site.prices(DAY)) == 24
    assert ["RECOVERED" in subject for subject in site.subjects("ops@")[2:]] == [True, True]


def test_a_file_that_stops_growing_makes_its_source_stale(site):
    site = site(market="stale_hours = 3")
    site.at(DAY, "02:00").tick()
    site.at(DAY, "04:00", arrive=False).tick()
    assert not site.mail()
    site.at(DAY, "08:00", arrive=False).tick()
    [alert] = site.mail("ops@")
    assert "The newest load" in alert.get_body(["plain"]).get_content()


def test_mail_waits_for_the_server_and_only_the_refused_get_it_again(site):
    with MailServer() as smtp:
        site = site(top=through(smtp, '["a@example.org", "b@example.org"]'))
        smtp.stop()
        site.at(DAY, "11:00").tick()
        error = "SELECT last_error FROM dispatch.health WHERE name = 'deliver'"
        assert "Cannot send mail" in site.db.value(error)
        smtp.start()
        smtp.refuse["b@example.org"] = "450 try later"
        site.tick()
        assert "b@example.org" in site.db.value(error)
        smtp.refuse.clear()
        site.tick()
        site.tick()
    assert [e.rcpt_tos for e in smtp.envelopes] == [["a@example.org"], ["b@example.org"]]
    assert len({message["Message-ID"] for message in smtp.messages}) == 1
    assert site.db.value(error) is None


def test_a_queued_warning_whose_hours_have_passed_is_not_sent(site):
    with MailServer() as smtp:
        site = site(top=through(smtp))
        smtp.stop()
        site.at(DAY, "11:00").tick()
        smtp.start()
        site.at(DAY + 2 * ONE, "00:30").tick()
    assert not [m for m in smtp.messages if str(DAY) in m["Subject"]]
    statuses = "SELECT status FROM pricecast.messages WHERE delivery_day = %s"
    assert site.db.column(statuses, DAY) == ["expired"]


def test_two_services_do_each_job_once(site):
    site = site().at(DAY, "11:00")
    jobs = []

    class Counting:
        def run(self, tasks, seconds):
            jobs.extend(name for name, _ in tasks)
            return real.run(tasks, seconds)

    real, site.executor = site.executor, Counting()
    with site.service() as one, site.service() as other, ThreadPoolExecutor() as threads:
        list(threads.map(lambda service: service.tick(), [one, other]))
    assert [jobs.count(job) for job in ("pull", "repair", "forecast", "train")] == [1, 1, 1, 1]
    assert len(site.mail()) == 1


def test_a_damaged_model_is_rebuilt_in_time_for_the_forecast(site):
    site = site()
    site.at(DAY, "02:00").tick()
    [saved] = site.config.state_dir.glob("models/m/live/*")
    content = saved.read_bytes()
    saved.write_bytes(content[:-200] + bytes([content[-200] ^ 1]) + content[-199:])
    site.at(DAY, "11:00").tick()
    assert [row.degraded for row in site.prices(DAY)] == [False] * 24


def test_a_state_folder_that_cannot_be_written_costs_no_forecast_and_is_reported(site):
    site = site()
    site.config.state_dir.mkdir()
    (site.config.state_dir / "models").touch()
    site.at(DAY, "11:00").tick()
    assert len(site.prices(DAY)) == 24
    site.at(DAY, "11:20").tick()
    assert site.subjects("ops@") == ["Pricecast m ALERT: job train is failing"]
    (site.config.state_dir / "models").unlink()
    site.at(DAY, "11:30").tick()
    assert "RECOVERED" in site.subjects("ops@")[1]


def test_drift_is_mailed_once_and_answered_by_a_retrain(site):
    site = site()
    site.at(DAY, "11:00").tick()
    site.db.rows("""
        WITH days AS (
            INSERT INTO pricecast.issues (market_id, delivery_day, revision, mode, is_current,
                issued_at, created_at, auction_at, minutes, digest, scored)
            SELECT 1, date '2024-06-01' + n, 1, 'live', true, now(), now(), now(), 60, '', true
            FROM generate_series(1, 20) n RETURNING id
        ), forecasts AS (
            INSERT INTO pricecast.forecasts (issue_id, target, model)
            SELECT id, 'load', 'blend' FROM days RETURNING id
        )
        INSERT INTO pricecast.scores (forecast_id, model, intervals, mae, rmse, coverage)
        SELECT id, 'blend', 24, 1, 1, 0.3 FROM forecasts
    """)
    site.at(DAY, "12:30").tick()
    retrained = "SELECT retrained_at FROM pricecast.alerts"
    assert site.db.value(retrained) is None
    site.at(DAY + ONE, "02:00").tick()
    assert site.db.value(retrained) == site.clock()
    assert site.subjects("ops@") == ["Pricecast m ALERT: the load forecast has drifted"]


def test_a_slow_member_joins_once_it_is_trained_and_the_outlook_is_filled(site):
    base = MARKET.replace('["naive"]', '["naive", "emd_qrf"]').replace("outlook = false", "")
    site = site(base=base)
    site.table = site.table.iloc[24 * 30 :]
    members = """
        SELECT member FROM dispatch.members
        WHERE target = 'load' AND left_out IS NULL AND delivery_day = %s ORDER BY 1
    """
    site.at(DAY, "11:00").tick()
    assert site.db.column(members, DAY) == ["naive"]
    site.at(DAY + ONE, "11:00").tick()
    assert site.db.column(members, DAY + ONE) == ["emd_qrf", "naive"]
    outlook = "SELECT min(delivery_day), count(*) FROM dispatch.load_outlook"
    assert site.db.rows(outlook) == [(DAY + ONE, 30 * 24)]


@pytest.mark.parametrize(("retention", "kept"), [("", 5), ("retention_days = 1", 4)])
def test_old_forecasts_go_only_when_a_retention_is_set(site, retention, kept):
    site = site(top=retention, base=MARKET.replace(', "linear"', ""))
    site.at(DAY, "11:00").tick()
    site.at(DAY + 4 * ONE, "11:00").tick()
    assert site.db.value("SELECT count(*) FROM pricecast.issues") == kept
    first = site.db.value("SELECT min(delivery_day) FROM dispatch.observations")
    assert first == DAY - 70 * ONE
