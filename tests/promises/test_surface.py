"""Whatever a release offered to programs is still there. Anything new comes after it."""

import json

import pytest

import pricecast
from pricecast_daemon import mail
from tests.promises import surface
from tests.support.site import BERLIN, DAY, ONE, Site
from tests.support.web import Answer, WebServer


@pytest.fixture
def released(release):
    return json.loads((release / "surface.json").read_text())


def assert_begin_alike(released, now):
    assert {name: now.get(name, [])[: len(old)] for name, old in released.items()} == released


def assert_keys_kept(released, now):
    lost = {name: set(keys) - set(surface.json_keys(now[name])) for name, keys in released.items()}
    assert not any(lost.values()), lost


def test_commands_and_flags(released):
    now = surface.commands()
    assert {name: now.get(name) for name in released["commands"]} == released["commands"]


def test_config_keys_and_defaults(released):
    now, old = surface.config_keys(), released["config"]
    # The default blend may gain a member.
    for key in ("markets.NAME.price_members", "markets.NAME.load_members"):
        del now[key]["default"][len(old[key]["default"]) :]
    assert {key: now.get(key) for key in old} == old
    parents = {key.rpartition(".")[0] for key in old}
    added = now.keys() - old.keys()
    assert not [key for key in added if now[key]["required"] and key.rpartition(".")[0] in parents]


def test_library_names_and_arguments(released):
    now = surface.arguments()
    now["Market"] = [each.replace(", 'recent')", ")") for each in now["Market"]]
    assert_begin_alike(released["arguments"], now)
    assert all(
        "=" in new for name, old in released["arguments"].items() for new in now[name][len(old) :]
    )
    assert_begin_alike(released["results"], surface.result_fields())
    with pytest.raises(pricecast.PricecastError, match="oracle"):
        pricecast.Market(timezone="UTC", price_members=("oracle",))


def test_library_frames(released):
    table = pricecast.simulate(BERLIN.timezone, DAY - 20 * ONE, DAY)
    frame = pricecast.backtest(BERLIN, table, DAY - ONE, DAY, model="naive")
    now = {
        "simulate": table,
        "backtest": frame,
        "score": pricecast.score(frame),
        "warning_scores": pricecast.warning_scores(frame, BERLIN),
    }
    assert_begin_alike(released["frames"], {name: list(each) for name, each in now.items()})


def test_views_and_functions(released, database):
    assert_begin_alike(released["views"], surface.views(database))


def test_json_and_csv_of_the_commands(released, pricecast, tmp_path, database):
    site = Site(tmp_path, database).at(DAY + 3 * ONE, "00:00")
    documents = {"run": pricecast("run", "--day", DAY, "--json")[1]}
    documents["status"] = pricecast("status", "--json")[1]
    tables = {"mail": next(site.mail()[0].iter_attachments()).get_content()}
    for command in ("backtest", "backtest --target load"):
        options = ["--from", DAY - ONE, "--to", DAY, "--model", "naive", "--out", "out.csv"]
        documents[command] = pricecast(*command.split(), *options, "--json")[1]
        tables[command] = (tmp_path / "out.csv").read_text()
    assert_keys_kept(released["json"], {name: json.loads(text) for name, text in documents.items()})
    headers = {name: text.splitlines()[0].split(",") for name, text in tables.items()}
    assert_begin_alike(released["columns"], headers)


def test_the_webhooks_keys_for_every_event(released, tmp_path, database, executor):
    with WebServer(lambda call: Answer()) as hook:
        market = {"email": {"daily_summary": True}}
        site = Site(tmp_path, database, executor, market=market, webhook={"url": hook.url})
        site.at(DAY - 2 * ONE, "11:00").run()
        site.at(DAY - ONE, "11:00", without=["wind_forecast"]).run()
        site.at(DAY, "11:00").run()
        site.table.loc[BERLIN.moment(DAY) :, "load_forecast"] *= 1.06
        site.at(DAY, "11:10").run()
        calm = pricecast.simulate(BERLIN.timezone, DAY - 40 * ONE, DAY + 6 * ONE)
        site.table.loc[BERLIN.moment(DAY) :] = calm
        site.at(DAY, "11:20").run()
    posted = [json.loads(call.body) for call in hook.calls]
    posted += [
        mail.no_forecast_message("m", BERLIN, DAY, "why").payload,
        mail.sample_message().payload,
    ]
    by_event = {event: [p for p in posted if p["event"] == event] for event in released["webhook"]}
    assert_keys_kept(released["webhook"], by_event)
