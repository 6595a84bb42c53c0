"""Models that hang, crash, leak, talk nonsense, are damaged on disk, or drift."""

from datetime import timedelta

import pytest

from pricecast_daemon.runtime.cluster import make_executor
from tests.faults.sabotage import SabotagingClock
from tests.support.site import DAY, OPERATOR, STAFF

NEXT_DAY = DAY + timedelta(days=1)
WITH_LINEAR = {"price_members": ["naive", "linear"]}


@pytest.fixture(scope="module")
def executor():
    """Not the session's, since these workers are tampered with."""
    with make_executor(workers=1) as executor:
        yield executor


def sabotage(site, fault):
    site.clock = SabotagingClock(site.clock.path, fault, site.folder / "fits")


def morning(site, executor, day):
    with site.service(executor) as service:
        for clock_time in ("02:00", "11:00"):
            site.set_time(clock_time, day)
            service.tick()


def degraded(site, day):
    reasons = """
        SELECT coalesce(degraded_reason, '') FROM pricecast.current_forecasts
        WHERE delivery_day = %s AND target = 'price' AND mode = 'live'
    """
    return site.database.value(reasons, day)


@pytest.mark.parametrize(
    ("fault", "limits", "reason"),
    [
        ("hangs", {"train_seconds": 5}, "time limit"),
        ("crashes", {}, "signal 9"),
        ("leaks", {"memory_mb": 300}, "memory limit"),
        ("returns NaN", {}, "not finite"),
    ],
)
def test_a_faulty_member_is_dropped_for_the_day_and_the_forecast_goes_out(
    site, executor, fault, limits, reason
):
    site.configure(market=WITH_LINEAR, limits=limits)
    sabotage(site, fault)
    morning(site, executor, DAY)
    assert "linear was left out" in degraded(site, DAY)
    assert reason in degraded(site, DAY)
    assert (site.intervals(), len(site.mail(STAFF[0]))) == (24, 1)
    [alert] = site.subjects(OPERATOR)
    assert "degraded" in alert
    if fault != "returns NaN":
        # It failed in the night, and the forecast did not wait for it to fail again.
        assert len(site.clock.fits.read_text().split()) == 1


def test_a_dropped_member_is_back_the_next_day_and_the_operators_are_told(site, executor):
    site.configure(market=WITH_LINEAR)
    for day, fault in ((DAY, "crashes"), (NEXT_DAY, "none")):
        sabotage(site, fault)
        morning(site, executor, day)
    assert degraded(site, NEXT_DAY) == ""
    alert, recovery = site.mail(OPERATOR)
    assert recovery["In-Reply-To"] == alert["Message-ID"]


def test_a_corrupt_saved_model_is_rebuilt_in_time(site, executor):
    with site.service(executor) as service:
        site.set_time("02:00")
        service.tick()
        [saved] = site.folder.glob("state/models/m/live/*.model")
        damaged = bytearray(saved.read_bytes())
        damaged[len(damaged) // 2] ^= 0xFF
        saved.write_bytes(damaged)
        site.set_time("11:00")
        service.tick()
    assert (site.intervals(), degraded(site, DAY)) == (24, "")
    assert saved.read_bytes() != damaged


def test_drift_brings_one_alert_a_full_retrain_and_one_recovery(site, executor):
    site.configure(market=WITH_LINEAR)
    sabotage(site, "none")
    morning(site, executor, DAY)
    # A past fortnight in which the 90% interval missed most of the time.
    site.database.rows("""
        WITH issues AS (
            INSERT INTO pricecast.issues (market_id, delivery_day, revision, mode, is_current,
                issued_at, created_at, auction_at, minutes, digest, scored)
            SELECT market_id, delivery_day - back, 1, 'live', true, issued_at, created_at,
                auction_at, minutes, '', true
            FROM pricecast.issues, generate_series(1, 14) AS back RETURNING id
        ), forecasts AS (
            INSERT INTO pricecast.forecasts (issue_id, target, model)
            SELECT id, 'price', 'blend' FROM issues RETURNING id
        )
        INSERT INTO pricecast.scores (forecast_id, model, intervals, mae, rmse, coverage)
        SELECT id, 'blend', 24, 10, 10, 0.2 FROM forecasts
    """)
    with site.service(executor) as service:
        site.set_time("13:00")
        service.tick()
    site.clock.fits.write_text("")
    for day in (NEXT_DAY, NEXT_DAY + timedelta(days=1)):
        morning(site, executor, day)
    assert site.clock.fits.read_text().split() == [str(NEXT_DAY)]
    [alert] = site.subjects(OPERATOR)
    assert "price forecast has drifted" in alert

    site.database.rows("UPDATE pricecast.scores SET coverage = 0.9")
    with site.service(executor) as service:
        site.set_time("13:00", day)
        service.tick()
    alert, recovery = site.mail(OPERATOR)
    assert recovery["In-Reply-To"] == alert["Message-ID"]
