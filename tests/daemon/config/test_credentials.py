import json
import subprocess
import sys

import pytest

from pricecast.errors import PricecastError
from pricecast_daemon.config.credentials import read_secret, remember_url, require_secret, scrub
from pricecast_daemon.jobs import pull
from pricecast_daemon.jobs.context import register_markets
from tests.support.site import Site


def test_the_environment_comes_before_a_file_and_a_file_before_a_credential(tmp_path, monkeypatch):
    (tmp_path / "FEED_KEY").write_text("from-credential\n")
    (tmp_path / "file").write_text("from-file\r\n")
    monkeypatch.setenv("CREDENTIALS_DIRECTORY", str(tmp_path))
    assert read_secret("FEED_KEY") == "from-credential"
    monkeypatch.setenv("FEED_KEY_FILE", str(tmp_path / "file"))
    assert read_secret("FEED_KEY") == "from-file"
    monkeypatch.setenv("FEED_KEY", "from-variable")
    assert read_secret("FEED_KEY") == "from-variable"
    assert scrub("from-credential from-file from-variable") == "*** *** ***"


def test_a_folder_of_credentials_is_read_as_the_unit_loads_it(tmp_path, monkeypatch):
    (tmp_path / "secrets_FEED_KEY").write_text("from-folder")
    monkeypatch.setenv("CREDENTIALS_DIRECTORY", str(tmp_path))
    assert read_secret("FEED_KEY") == "from-folder"


def test_a_missing_secret_says_where_to_put_it(tmp_path, monkeypatch):
    with pytest.raises(PricecastError, match="FEED_KEY_FILE"):
        require_secret("FEED_KEY")
    monkeypatch.setenv("FEED_KEY_FILE", str(tmp_path / "absent"))
    with pytest.raises(PricecastError, match="absent: No such file"):
        require_secret("FEED_KEY")


@pytest.mark.parametrize(
    ("text", "masked"),
    [
        ("postgresql://ann:p@ss/w0rd@db/x failed", "postgresql://ann:***@db/x failed"),
        ("GET /api?securityToken=abc-1&zone=DE", "GET /api?securityToken=***&zone=DE"),
        ("host=db password='a b' port=1", "host=db password=*** port=1"),
        ("http://127.0.0.1:8080/a for ann@example.org",) * 2,
    ],
)
def test_secrets_that_were_never_read_are_recognised_by_their_place(text, masked):
    assert scrub(text) == masked


def test_a_urls_password_is_masked_when_it_turns_up_alone():
    remember_url("postgresql://ann:tr0ub%26dor@db/x")
    assert scrub("bad value tr0ub&dor") == "bad value ***"


LOG_A_SECRET = """
import logging, urllib.parse, warnings, structlog
from pricecast_daemon.logs import configure_logging
from pricecast_daemon.config.credentials import read_secret
configure_logging()
secret = read_secret("FEED_KEY")
structlog.get_logger().info(f"one {secret}", nested={"list": [secret]}, rows=3)
logging.getLogger("library").warning("two %s", urllib.parse.quote_plus(secret))
warnings.warn(secret)
try:
    raise KeyError(secret)
except KeyError:
    structlog.get_logger().exception("four")
"""


def test_no_route_into_the_log_carries_a_secret(monkeypatch):
    monkeypatch.setenv("FEED_KEY", 'sesame "\\ é/&')
    done = subprocess.run([sys.executable, "-c", LOG_A_SECRET], capture_output=True, text=True)
    lines = [json.loads(line) for line in done.stderr.splitlines()]
    assert [line["level"] for line in lines] == ["info", "warning", "warning", "error"]
    assert (lines[0]["event"], lines[0]["rows"]) == ("one ***", 3)
    assert "KeyError" in lines[3]["exception"]
    assert "sesame" not in done.stderr
    assert done.stdout == ""


def test_a_source_that_crashes_does_not_pass_its_secret_on(tmp_path, database, monkeypatch):
    def crash(settings, folder):
        raise RuntimeError(f"rejected {read_secret('PRICECAST_ENTSOE_TOKEN')}")

    monkeypatch.setenv("PRICECAST_ENTSOE_TOKEN", "token-of-the-crash")
    monkeypatch.setattr(pull, "build_source", crash)
    site = Site(tmp_path, database, executor=None)
    [context] = register_markets(site.config, database.url, site.clock, ["m"])
    with pytest.raises(PricecastError, match="rejected") as raised:
        pull.pull(context)
    stored = database.value("SELECT last_error FROM dispatch.health WHERE kind = 'source'")
    assert "rejected" in stored
    assert "token-of-the-crash" not in f"{raised.value} {stored}"
