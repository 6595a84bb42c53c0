"""What operators are told, and what nobody is."""

import subprocess
from datetime import timedelta

import pytest

from pricecast.errors import PricecastError
from pricecast_daemon.store.backup import back_up, restore
from pricecast_daemon.store.clients import find_client
from tests.support.site import DAY, OPERATOR, STAFF
from tests.support.smtp import MailServer
from tests.support.waiting import eventually
from tests.support.web import Answer, WebServer


def dump(database, *options):
    pg_dump = find_client("pg_dump", database.url)
    text = subprocess.check_output([*pg_dump.command, *options], text=True)
    return [line for line in text.splitlines() if not line.startswith("\\")]


def test_no_secret_reaches_the_log_a_table_or_a_mail(site, monkeypatch):
    secrets = {name: f"s3cret-{name}" for name in ("database", "smtp", "feed", "hook")}
    credentials = site.folder / "credentials"
    credentials.mkdir()
    (credentials / "PRICECAST_SMTP_PASSWORD").write_text(secrets["smtp"])
    monkeypatch.setenv("CREDENTIALS_DIRECTORY", str(credentials))
    monkeypatch.setenv("PRICECAST_ENTSOE_TOKEN", secrets["feed"])
    with (
        WebServer(lambda call: Answer(f"bad request {call}", 400)) as web,
        MailServer("starttls", ("pricecast", secrets["smtp"])) as smtp,
    ):
        smtp.refuse = {STAFF[1]: f"550 not with the password {secrets['smtp']}"}
        email = {"host": smtp.host, "port": smtp.port, "ca_file": str(smtp.ca_file)}
        entsoe = {"kind": "entsoe", "zone": "DE-LU", "series": ["price"], "base_url": web.url}
        site.configure(
            market={"sources": [{"kind": "files", "path": "data.csv"}, entsoe]},
            database={"url": site.database.url.replace("@", f":{secrets['database']}@")},
            email=email | {"username": "pricecast", "to": STAFF, "operators": [OPERATOR]},
            webhook={"url": f"{web.url}/{secrets['hook']}"},
        )
        with site.serving():
            eventually(lambda: site.logged("not delivered", channel="webhook"))
            eventually(lambda: site.logged("not delivered", channel="email"))
            eventually(lambda: len(smtp.messages) > 1)
    assert secrets["feed"] in str(web.calls)
    status = site.command("status")
    assert "400" in site.error_of("entsoe")
    mails = [message.get_body(["plain"]).get_content() for message in smtp.messages]
    everything = [site.log_path.read_text(), status.stdout, status.stderr, *mails]
    assert "s3cret" not in "".join([*everything, *dump(site.database)])


def test_a_markets_name_stays_text_in_sql_headers_and_paths(site, executor):
    name = "../../x'; DROP TABLE markets; -- :a %s <b> =?utf-8?q?=0ABcc:_e@x?= 甘肃"
    site.configure([name])
    with site.service(executor, reports=True) as service:
        service.tick()
    assert site.database.column("SELECT DISTINCT market FROM dispatch.price_forecast") == [name]
    [message] = site.mail(STAFF[0])
    assert "DROP TABLE markets" in message["Subject"]
    assert "\n" not in message["Subject"]
    assert message["Bcc"] is None
    [model] = site.folder.rglob("*.model")
    [report] = site.folder.rglob("*.html")
    assert model.parents[2] == site.folder / "state/models"
    assert report.parent == site.folder / "state/reports"


def test_nothing_is_deleted_until_a_retention_is_set(site, executor):
    def kept():
        return site.intervals(), site.database.value("SELECT count(*) FROM dispatch.observations")

    with site.service(executor) as service:
        service.tick()
        site.set_time("02:00", DAY + timedelta(days=4))
        service.tick()
    _, observations = kept()
    assert kept() == (24, observations)
    site.configure(retention_days=1)
    with site.service(executor) as service:
        service.tick()
    assert kept() == (0, observations)
    assert site.intervals(DAY + timedelta(days=3)) == 24


def test_a_restored_backup_is_the_same_and_its_service_repeats_nothing(
    site, executor, empty_database
):
    with site.service(executor) as service:
        service.tick()
    original, archive = site.database, site.folder / "-a backup.dump"
    assert site.command("backup", archive).returncode == 0
    with pytest.raises(PricecastError, match="already in use"):
        restore(original.url, archive)

    cut_short = site.folder / "cut.dump"
    cut_short.write_bytes(archive.read_bytes()[:-2000])
    with pytest.raises(PricecastError, match="pg_restore"):
        restore(empty_database.url, cut_short)
    with pytest.raises(PricecastError, match="holds nothing"):
        back_up(empty_database.url, archive)

    site.database = empty_database
    site.configure()
    assert site.command("restore", archive).returncode == 0
    assert dump(site.database, "--data-only") == dump(original, "--data-only")
    may_read = "SELECT has_table_privilege('pricecast_staff', 'dispatch.warnings', 'SELECT')"
    assert site.database.value(may_read)
    with site.service(executor) as service:
        service.tick()
    assert (site.intervals(), len(site.smtp.messages)) == (24, 1)
