"""Who gets which message: chats by market and level, replaced mail, and a muted run."""

from contextlib import ExitStack

import pytest

from tests.support.chats import KEY, ChatServer
from tests.support.site import CHEAP, DAY, ONE, OPERATOR, STAFF, Site
from tests.support.smtp import MailServer
from tests.support.web import Answer, WebServer

ANN, BOB = STAFF


@pytest.fixture
def site(tmp_path, database, executor):
    with MailServer() as smtp:
        site = Site(tmp_path, database, executor, smtp, CHEAP)
        site.feed()
        yield site


@pytest.fixture
def chats(monkeypatch):
    """Starts a stand-in for each section of the config, and sets its address as a secret."""
    with ExitStack() as stack:

        def start(sections):
            servers = {n: stack.enter_context(ChatServer(s["kind"])) for n, s in sections.items()}
            for name, server in servers.items():
                monkeypatch.setenv(f"PRICECAST_CHAT_{name.upper()}_URL", server.address)
            return servers

        yield start


def threshold(spike_above, **more):
    return {"warnings": {"spike_above": spike_above, "low_below": -400, **more}}


def test_each_chat_hears_of_its_own_markets_and_levels(site, chats):
    sections = {
        "all": {"kind": "wecom"},
        "grave": {"kind": "feishu", "lowest_level": "warning"},
        "other": {"kind": "dingtalk", "markets": ["n"]},
        "ops": {"kind": "teams", "audience": "operators"},
    }
    servers = chats(sections)
    watch_only = threshold(140, watch_probability=0.05, warning_probability=0.99999)
    site.configure(["m", "n"], watch_only, chat=sections)
    site.run()
    [subject] = site.subjects(ANN)
    assert "watch" in subject
    assert [text.split("\n")[0] for text in servers["all"].texts] == [subject]
    assert [name for name, server in servers.items() if server.calls] == ["all"]
    site.configure(["m", "n"], chat=sections)
    site.run()
    assert "UPDATED" in servers["all"].texts[1]
    [first] = servers["grave"].texts
    assert "spike warning" in first
    assert "UPDATED" not in first


def test_a_chats_refusal_is_shown_and_tried_again(site, chats):
    sections = {"room": {"kind": "wecom"}}
    room = chats(sections)["room"]
    site.configure(chat=sections)
    room.busy = True
    site.tick()
    assert len(site.mail(ANN)) == 1
    assert "chat room refused the message with code 45009" in site.error_of("deliver")
    assert KEY not in site.error_of("deliver")
    room.busy = False
    site.tick()
    site.tick()
    assert (len(room.texts), len(site.mail(ANN)), site.error_of("deliver")) == (1, 1, None)


@pytest.mark.parametrize(
    ("then", "follow_up", "whole"),
    [(60, "UPDATED", "spike warning"), (9000, "WITHDRAWN", "No warnings")],
)
def test_whoever_missed_a_replaced_mail_gets_a_whole_one(site, chats, then, follow_up, whole):
    sections = {"room": {"kind": "slack"}}
    room = chats(sections)["room"]
    site.configure(chat=sections)
    room.busy, site.smtp.refuse = True, {BOB: "450 mailbox busy"}
    site.run()
    site.configure(market=threshold(then), chat=sections)
    room.busy, site.smtp.refuse = False, {}
    site.run()
    first, second = site.mail(ANN)
    assert follow_up in second["Subject"]
    assert second["In-Reply-To"] == first["Message-ID"]
    [only] = site.mail(BOB)
    assert whole in only["Subject"]
    assert follow_up not in only["Subject"]
    assert only["In-Reply-To"] is None
    assert [text.split("\n")[0] for text in room.texts] == [only["Subject"]]
    assert site.error_of("deliver") is None


def test_news_of_no_forecast_is_not_sent_once_there_is_one(site):
    (site.folder / "data.csv").unlink()
    site.smtp.stop()
    site.tick()
    assert site.database.rows("SELECT 1 FROM pricecast.messages WHERE kind = 'no_forecast'")
    site.feed()
    site.set_time("11:10")
    site.tick()
    site.smtp.start()
    site.tick()
    [subject] = site.subjects(ANN)
    assert "spike warning" in subject
    assert {subject.split()[2] for subject in site.subjects(OPERATOR)} == {"RECOVERED:"}


def test_a_muted_replay_reaches_nobody_now_or_later(site, chats, pricecast):
    sections = {"room": {"kind": "wecom", "audience": "both"}}
    room = chats(sections)["room"]
    with WebServer(lambda call: Answer()) as hook:
        site.configure(chat=sections, webhook={"url": hook.url})
        status, printed = pricecast("run", "--day", DAY - ONE, "--no-mail")
        assert (status, "SPIKE WARNING" in printed) == (0, True)
        assert "No forecast" in pricecast("run", "--day", DAY - 900 * ONE, "--no-mail")[0]
        assert site.database.value("SELECT count(*) FROM pricecast.messages") == 0
        assert (site.mail(), room.calls, hook.calls) == ([], [], [])
        assert pricecast("run", "--day", DAY - ONE)[0] == 0
    assert (len(site.mail()), len(room.texts), len(hook.calls)) == (1, 1, 1)


def test_a_muted_run_before_the_issue_time_does_not_silence_the_service(site):
    site.set_time("10:59")
    site.run(muted=True)
    assert not site.mail()
    site.set_time("11:00")
    site.tick()
    assert site.prices(DAY)[0].revision == 1
    assert len(site.mail(ANN)) == 1


def test_test_email_tries_every_channel_and_names_each_that_fails(site, chats, pricecast):
    sections = {"a": {"kind": "wecom"}, "b": {"kind": "teams"}}
    servers = chats(sections)
    servers["a"].busy = True
    with WebServer(lambda call: Answer()) as hook:
        site.configure(chat=sections | {"c": {"kind": "slack"}}, webhook={"url": hook.url})
        error, printed = pricecast("test-email")
    assert "chat a refused" in error
    assert "PRICECAST_CHAT_C_URL is not set" in error
    assert "chat b accepted" in printed
    assert (len(site.mail()), len(hook.calls), len(servers["b"].texts)) == (1, 1, 1)
