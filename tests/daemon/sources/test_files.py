import gzip
import os

import pytest

from pricecast.errors import PricecastError
from pricecast_daemon.sources import files
from tests.support.web import Answer

from .puller import BERLIN, Puller, assert_same, day, local, made_up

TRUTH = made_up("2025-02-01", "2025-03-11", "1h")[["price"]]
DAYS = TRUTH.index.tz_convert(BERLIN).strftime("%Y%m%d")


def csv(table):
    return table.to_csv(date_format="%Y-%m-%dT%H:%M:%SZ")


@pytest.fixture
def folder(tmp_path):
    folder = tmp_path / "odd [name]"
    (folder / "data").mkdir(parents=True)
    (folder / "data/a.csv").write_text(csv(TRUTH[:48]))
    (folder / "data/b.csv").write_text(csv(TRUTH[48:]))
    return folder


@pytest.mark.parametrize("path", ["data/*.csv", "data", "**/*.csv"])
def test_matching_files_are_read_once_and_scratch_files_never(folder, path):
    for scratch in ("~$a.csv", ".a.csv", "c.csv.part"):
        (folder / "data" / scratch).write_text("rubbish")
    puller = Puller(folder, kind="files", path=path).pull()
    assert_same(puller.table, TRUTH)
    assert not puller.problems
    assert not puller.pull().batches


def test_a_bad_file_is_reported_until_it_is_mended_and_holds_up_no_other(folder):
    (folder / "data/a.csv").write_text(csv(TRUTH[:48]).replace("02-01T05:00", "02-31T05:00"))
    puller = Puller(folder, kind="files", path="data/*.csv")
    for _ in range(2):
        assert "a.csv, line 8" in puller.pull().broken
        assert_same(puller.table, TRUTH[48:])
    (folder / "data/a.csv").write_text(csv(TRUTH[:48]))
    assert_same(puller.pull().table, TRUTH)
    assert not puller.problems


def test_a_file_that_grows_while_it_is_read_waits_for_the_next_pull(folder, monkeypatch):
    def read_while_written(path, *rest):
        reading = read_file(path, *rest)
        path.write_text(csv(TRUTH))
        return reading

    read_file = files.read_file
    monkeypatch.setattr(files, "read_file", read_while_written)
    puller = Puller(folder, kind="files", path="data/a.csv").pull()
    assert "still being written" in puller.broken
    assert puller.table.empty


def test_touching_a_file_does_not_undo_a_later_files_revision(folder):
    (folder / "data/c.csv").write_text(csv(TRUTH[:48] + 0.5))
    puller = Puller(folder, kind="files", path="data/*.csv").pull()
    os.utime(folder / "data/a.csv", (1, 1))
    assert puller.pull().table["price"].iloc[0] == 1.5


def test_a_changed_setting_reads_the_files_again(folder):
    puller = Puller(folder, kind="files", path="data/*.csv").pull()
    puller.settings["columns"] = {"price": "gas"}
    assert puller.pull().table["gas"].count() == len(TRUTH)


def test_a_pattern_that_matches_nothing_is_named(folder):
    with pytest.raises(PricecastError, match=r"No file matches .*data/\*\.xlsx"):
        Puller(folder, kind="files", path="data/*.xlsx").pull()


def archive(call, until="20250310"):
    stamp = call.path.rpartition("/")[2].partition(".")[0].replace("-", "")
    rows = TRUTH[DAYS.str.startswith(stamp) & (until >= DAYS)]
    return Answer(gzip.compress(csv(rows).encode())) if len(rows) else Answer(status=404)


def downloads(server, path="{date}.csv.gz", since="2025-02-25"):
    return Puller(kind="files", path=f"{server.url}/{path}", since=day(since))


@pytest.mark.parametrize(("path", "calls"), [("{date}.gz", 15), ("{date:%Y}/{date:%Y%m}.gz", 2)])
def test_each_dated_file_is_fetched_once_and_tomorrows_is_pending(server, path, calls):
    server.respond = archive
    puller = downloads(server, path).pull()
    assert len(server.calls) == calls
    assert_same(puller.table[local("2025-02-25") :], TRUTH[local("2025-02-25") :][:-24])
    assert puller.pending == "Not yet published in full for 2025-03-11."


def test_downloads_resume_and_later_pulls_fetch_recent_days_and_holes(server):
    server.respond = lambda call: Answer(status=404) if "02-26" in call.path else archive(call)
    puller = downloads(server).pull(stop_after=4)
    server.calls.clear()
    server.respond = lambda call: archive(call, until="20250311")
    assert_same(puller.pull().table, TRUTH[local("2025-02-25") :])
    assert [call.path[6:11] for call in server.calls[:2]] == ["02-26", "02-28"]
    server.calls.clear()
    assert all(batch.table.empty for batch in puller.pull().batches)
    assert len(server.calls) == 9


def test_a_bad_download_is_reported_at_every_pull_and_holds_up_no_other(server):
    server.respond = lambda call: Answer("<html>") if "02-26" in call.path else archive(call)
    puller = downloads(server)
    for _ in range(2):
        assert "The file for 2025-02-26" in puller.pull().broken
    assert len(puller.table) == 13 * 24


def test_a_failing_archive_does_not_keep_the_recent_files_out(server):
    server.respond = lambda call: Answer(status=500) if "-02-" in call.path else archive(call)
    puller = downloads(server, since="2025-02-01").pull()
    assert puller.table.index[-1] == local("2025-03-10 23:00")
    assert len(server.calls) == 5 * 3 + 9


def test_an_address_with_no_file_at_all_is_broken(server):
    assert "no file for any day since 2025-02-25" in downloads(server).pull().broken


def test_an_address_without_a_date_is_fetched_at_every_pull(server):
    server.script = [Answer(csv(TRUTH[:48])), Answer(csv(TRUTH))]
    assert_same(downloads(server, "all.csv").pull().pull().table, TRUTH)


def test_a_secret_in_the_address_is_sent_and_never_stored_or_shown(server, monkeypatch):
    monkeypatch.setenv("ARCHIVE_KEY", "hush/now")
    server.respond = archive
    server.script = [Answer(status=400)]
    puller = downloads(server, "{date}.gz?sig={secret:ARCHIVE_KEY}&code=hush", "2025-03-09").pull()
    assert server.calls[0].params == {"sig": "hush/now", "code": "hush"}
    assert "400" in puller.broken
    assert "hush" not in f"{puller.marks} {puller.problems}"


def test_a_login_in_the_address_is_sent(server):
    server.always(csv(TRUTH))
    Puller(kind="files", path=server.url.replace("//", "//me:hush@") + "/all.csv").pull()
    assert server.calls[0].headers["Authorization"] == "Basic bWU6aHVzaA=="
