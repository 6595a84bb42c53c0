"""How the service comes by a pretrained member's weights, from a hub on loopback."""

import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from shutil import copyfileobj

import pytest

from pricecast_daemon.runtime.executor import Executor
from tests.support.pretrained import weights_folder
from tests.support.site import DAY, ONE, Site

MEMBERS = {
    "price_members": ["naive", "chronos"],
    "models": {"chronos": {"context_days": 2}},
    "warnings": {"spike_above": 5000, "low_below": -400},  # none to explain, which saves time
}


class Hub(BaseHTTPRequestHandler):
    """Serves the real files, with the headers that the hub's client needs."""

    def do_HEAD(self):
        self.server.asked.append(self.path)
        self.file = self.server.folder / self.path.rpartition("/")[2]
        found = self.server.open and "/resolve/" in self.path and self.file.is_file()
        self.send_response(200 if found else 403)
        self.send_header("X-Repo-Commit", "0" * 40)
        self.send_header("ETag", f'"{self.file.stem}"')
        self.send_header("Content-Length", str(self.file.stat().st_size if found else 0))
        self.end_headers()
        return found

    def do_GET(self):
        if self.do_HEAD():
            with self.file.open("rb") as file:
                copyfileobj(file, self.wfile)

    def log_message(self, *_):
        pass


@pytest.fixture
def hub(tmp_path, monkeypatch):
    folder = weights_folder()
    with ThreadingHTTPServer(("127.0.0.1", 0), Hub) as server:
        server.folder, server.asked, server.open = folder, [], False
        monkeypatch.setenv("HF_ENDPOINT", f"http://127.0.0.1:{server.server_port}")
        monkeypatch.setenv("HF_HUB_CACHE", str(tmp_path / "hub"))
        monkeypatch.setenv("HF_HOME", str(tmp_path / "home"))
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield server
        server.shutdown()
    for blob in tmp_path.glob("hub/*/blobs/*"):
        blob.unlink()


def test_the_slow_lane_fetches_the_weights_and_no_forecast_does(hub, tmp_path, database):
    with Executor(workers=1) as executor:  # a new worker, which knows of this hub alone
        site = Site(tmp_path, database, executor, market=MEMBERS).at(DAY, "11:00")
        run = site.run()
        price = run.issue().forecast.price
        assert "not been downloaded" in price.left_out["chronos"]
        assert not any("chronos" in reason for reason in price.degraded)
        assert hub.asked == []

        run.train_slow_members()
        assert "amazon/chronos-2 could not be downloaded" in run.runner.failures["slow members"]

        hub.open = True
        site.set_time("13:00")
        run.train_slow_members()
        assert "slow members" not in run.runner.failures

        hub.asked.clear()
        assert "chronos" in site.at(DAY + ONE, "11:00").run().issue().forecast.price.members
        assert hub.asked == []


def test_run_says_why_the_member_sat_out(pricecast, tmp_path, database):
    market = MEMBERS | {"models": {"chronos": {"model": "./absent"}}}
    Site(tmp_path, database, market=market).feed()
    assert pricecast("run", "--day", DAY, "--no-mail")[0] == 0
    assert "chronos cannot forecast, as the folder" in pricecast.stderr


@pytest.mark.parametrize(
    ("given", "is_folder"), [("weights/ours", True), ("./not/yet", True), ("amazon/other", False)]
)
def test_a_relative_folder_starts_at_the_config(given, is_folder, tmp_path, database):
    (tmp_path / "weights/ours").mkdir(parents=True)
    site = Site(tmp_path, database, market={"models": {"chronos": {"model": given}}})
    model = site.config.markets["m"].market().models["chronos"]["model"]
    assert model == (str(tmp_path / given) if is_folder else given)
