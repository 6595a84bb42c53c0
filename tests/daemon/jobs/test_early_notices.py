"""Early notices, from the store to the mail server. Known forecasts replace the models."""

import json
from datetime import timedelta

import pandas as pd
import pytest

from pricecast.outlook.days import IssuedOutlook
from pricecast_daemon.jobs import forecasting, outlook
from pricecast_daemon.jobs.delivery import deliver
from pricecast_daemon.jobs.readers import channels
from pricecast_daemon.reports import charts
from pricecast_daemon.store.database import transaction
from pricecast_daemon.store.markets import delete_expired
from pricecast_daemon.store.outlooks import write_outlook
from pricecast_daemon.store.repairs import write_actuals
from pricecast_daemon.store.scoring import score_issues
from tests.support.desk import Desk, prices
from tests.support.forecasts import BERLIN, by_hour, day_forecast, later_days
from tests.support.site import DAY, ONE, STAFF
from tests.support.smtp import MailServer
from tests.support.stored_market import StoredMarket
from tests.support.web import Answer, WebServer

ANN, BOB = STAFF
THE_DAY = DAY + 3 * ONE
ON = {"outlook": True, "email": {"early_notices": True}}
# Their chances of a spike are about 99%, 35%, 20% and nothing.
SPIKE, WAVERING, FAINT, CALM = {17: 300}, {17: 192}, {17: 183}, {}
PAST = [DAY - timedelta(days=n) for n in range(70, 7, -1)]


@pytest.fixture(scope="module")
def with_a_record(postgres):
    """Sixty mornings. Leads 3 and 4 foresaw the spike of every fifth day, and lead 2 did not."""
    stored = StoredMarket(postgres.create(name="with_a_record"), "m")
    came = {day: SPIKE if day.toordinal() % 5 == 0 else CALM for day in PAST}
    with transaction(stored.url) as db:
        for day in PAST[:60]:
            foreseen = {lead: came[day + (lead - 1) * ONE] for lead in (3, 4)}
            days, at = later_days(foreseen, tomorrow=day, leads=4), BERLIN.issue_at(day)
            write_outlook(db, stored.id, BERLIN, day, days, (), "replay", at, at)
        cleared = [pd.Series(by_hour(BERLIN, d, 105, came[d]), BERLIN.intervals(d)) for d in PAST]
        actuals = pd.DataFrame({"price": pd.concat(cleared), "load": float("nan")})
        write_actuals(db, stored.id, BERLIN, actuals)
        score_issues(db, stored.id)
    return "with_a_record"


@pytest.fixture
def desk(tmp_path, postgres, with_a_record):
    with MailServer() as smtp:
        desk = Desk(tmp_path, postgres.create(with_a_record), smtp=smtp)
        desk.configure(market=ON)
        yield desk.write("a.csv", prices(10)).pull()


@pytest.fixture
def morning(desk, monkeypatch):
    """The one from which `THE_DAY` is at `lead`. Returns Ann's new subjects."""
    monkeypatch.setattr(charts, "png", lambda _: b"\x89PNG")  # other tests look at them

    def morning(lead, expected, degraded=(), replay=False):
        tomorrow, had = THE_DAY - (lead - 1) * ONE, len(desk.mail(ANN))
        own = day_forecast(expected if lead == 1 else CALM, day=tomorrow, targets=["price"])
        later = IssuedOutlook(later_days({lead: expected}, BERLIN, tomorrow, 4, degraded), ())
        monkeypatch.setattr(forecasting, "compute", lambda *_: (b"", own))
        monkeypatch.setattr(outlook, "compute", lambda *_: (b"", later))
        desk.set_time("11:00", tomorrow)
        context = desk.context
        forecasting.forecast(context, tomorrow, replay)
        outlook.issue(context, tomorrow, replay)
        for channel in channels(context.config):
            deliver([context], channel)
        return [subject.removeprefix("m Sat 2025-02-15: ") for subject in desk.subjects(ANN)[had:]]

    return morning


def test_a_notice_is_sent_once_and_the_days_warning_replies_to_it(desk, morning):
    with WebServer(lambda call: Answer()) as hook:
        desk.configure(market=ON, webhook={"url": hook.url})
        assert morning(4, SPIKE) == ["EARLY NOTICE: price spike likely in 4 days, >99% chance"]
        with transaction(desk.database.url) as db:  # as if `retention_days` were 1
            delete_expired(db, desk.context.market_id, BERLIN.issue_at(DAY + ONE))
        assert morning(2, WAVERING) == []
        [subject] = morning(1, SPIKE)
    assert subject.startswith("Price spike warning 17:00-18:00")
    notice, warning = desk.mail(ANN)
    assert warning["In-Reply-To"] == notice["Message-ID"]
    assert "week.png" in [part.get_filename() for part in notice.walk()]
    posted = json.loads(hook.calls[0].body)
    facts = [posted[key] for key in ("event", "delivery_day", "kind", "threshold", "lead")]
    assert facts == ["early_notice", str(THE_DAY), "spike", 200, 4]


def test_it_is_withdrawn_once_when_the_risk_passes_and_not_raised_again(desk, morning):
    morning(4, SPIKE)
    assert morning(3, SPIKE) == morning(3, CALM, degraded=["no wind"]) == []
    assert morning(3, CALM) == ["EARLY NOTICE WITHDRAWN: price spike now has a <1% chance"]
    assert morning(3, SPIKE) == morning(2, CALM) == morning(1, CALM) == []
    notice, withdrawal = desk.mail(ANN)
    assert withdrawal["In-Reply-To"] == notice["Message-ID"]


@pytest.mark.parametrize(
    ("expected", "level", "news"),
    [
        (CALM, "watch", ["EARLY NOTICE WITHDRAWN"]),
        (FAINT, "watch", ["Price spike watch 17"]),
        (FAINT, "warning", ["EARLY NOTICE WITHDRAWN"]),
        ({17: 190}, "warning", []),  # a watch that is not mailed, but no all-clear
    ],
)
def test_the_days_own_forecast_settles_it(desk, morning, expected, level, news):
    desk.configure(market=ON | {"email": {"early_notices": True, "lowest_level": level}})
    morning(4, SPIKE)
    assert [subject.partition(":")[0] for subject in morning(1, expected)] == news


def test_whoever_never_got_the_notice_hears_nothing_of_its_withdrawal(desk, morning):
    desk.smtp.refuse = {BOB: "450 mailbox busy"}
    morning(4, SPIKE)
    desk.smtp.refuse = {}
    morning(3, CALM)
    assert (len(desk.mail(ANN)), desk.mail(BOB)) == (2, [])


def test_none_comes_without_skill_a_likely_day_sound_inputs_and_the_setting(desk, morning):
    skill = """
        SELECT lead, round(spike_skill::numeric, 2)::float8, spike_qualifies, low_qualifies
        FROM dispatch.accuracy_by_lead ORDER BY lead
    """
    assert desk.database.rows(skill) == [
        (2, -0.25, False, False),
        (3, 1, True, False),
        (4, 1, True, False),
    ]
    assert morning(4, SPIKE, replay=True) == []
    assert morning(4, WAVERING) == []
    assert morning(4, SPIKE, degraded=["no wind"]) == []
    assert morning(4, {3: -100}) == []  # no low price has come, so no skill has been shown
    desk.configure(market={"outlook": True})
    assert morning(4, SPIKE) == []
    desk.configure(market=ON)
    desk.database.rows("DELETE FROM pricecast.outlooks WHERE first_day = %s", PAST[0])
    assert morning(3, SPIKE) == []  # 59 days


def test_a_lead_without_skill_raises_none(morning):
    assert morning(2, SPIKE) == []
