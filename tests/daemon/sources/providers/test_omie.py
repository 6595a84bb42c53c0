import pandas as pd
import pytest

from tests.daemon.sources.puller import Puller, assert_same, day, made_up
from tests.support.providers import Omie, omie_file
from tests.support.web import Answer


def omie(server, since, **settings):
    return Puller(kind="omie", base_url=server.url, since=day(since), **settings)


def serve_files(server, files):
    server.respond = lambda call: Answer(files.get(call.params["filename"][13:], ""))


@pytest.mark.parametrize(("zone", "dearer"), [("es", 0), ("PT", 1)])
def test_hours_give_way_to_quarters_and_a_long_day_has_a_hundred(server, zone, dearer):
    parts = made_up("2025-09-29", "2025-09-30", "1h"), made_up("2025-10-01", "2025-10-27")
    truth = pd.concat(parts)[["price"]]
    server.respond = Omie(truth)
    puller = omie(server, "2025-09-29", zone=zone).pull("2025-10-26 14:00")
    assert_same(puller.table, truth + dearer)
    assert not puller.problems


@pytest.mark.parametrize("revisions", [[1, 2], [3], [1, 3, 4]])
def test_the_highest_revision_counts(server, revisions):
    serve_files(
        server, {f"20250310.{n}": omie_file(day("2025-03-10"), [n] * 24) for n in revisions}
    )
    puller = omie(server, "2025-03-10").pull()
    assert puller.table["price"].tolist() == [revisions[-1]] * 24
    assert "2025-03-11" in puller.pending


def test_a_cut_file_and_a_bad_cell_cost_only_themselves(server):
    cut = omie_file(day("2025-03-09"), [55.5] * 24)[:-9]
    spoiled = omie_file(day("2025-03-10"), range(1, 25)).replace(";2;1;", ";2;-;")
    serve_files(server, {"20250309.1": cut, "20250310.1": spoiled})
    assert omie(server, "2025-03-09").pull().table["price"].tolist() == list(range(2, 25))


def test_a_page_in_place_of_every_file_is_broken(server):
    server.always("<html>\nMantenimiento\n</html>")
    assert "not an OMIE price file" in omie(server, "2025-03-10").pull().broken
