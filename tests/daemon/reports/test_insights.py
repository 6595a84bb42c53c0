"""From a member's view of the data, through the store, to `dispatch.members` and the page."""

import re
from dataclasses import replace

import numpy as np
import pytest

from pricecast.insight import Component, Insight, Relevance
from pricecast_daemon.reports import charts, fonts, pages
from pricecast_daemon.store.database import transaction
from pricecast_daemon.store.issue_queries import read_current_issue
from pricecast_daemon.store.issues import write_issue
from tests.daemon.reports.test_chinese import english_in
from tests.support.forecasts import BERLIN, DAY, day_forecast
from tests.support.stored_market import StoredMarket

WAVE = np.sin(np.arange(48) / 3)
COMPONENTS = Component("imf1", WAVE, False), Component("residue", 80 + 9 * WAVE, True)
INPUTS = Relevance("thermal_forecast", 0.81, 0.9, True), Relevance("<i>阀</i>", 0.3, 0.1, False)
SEEN = Insight(COMPONENTS, INPUTS, strong_mic=0.55)


@pytest.fixture
def stored(database):
    stored, made = StoredMarket(database, "甘肃"), day_forecast(targets=("price",))
    insights = {"linear": SEEN, "naive": Insight((Component("mode1", WAVE, True),))}
    made = replace(made, price=replace(made.price, insights=insights, resting=("naive",)))
    with transaction(stored.url) as db:
        write_issue(db, stored.id, BERLIN, made, "live", *[BERLIN.issue_at(DAY)] * 2)
    return stored


def test_the_store_keeps_what_was_seen_and_who_rests(stored, database):
    rows = database.rows("SELECT member, resting FROM dispatch.members ORDER BY 1")
    assert rows == [("linear", False), ("naive", True)]
    read = stored.read(read_current_issue).forecast.price.insights["linear"]
    assert (read.inputs, read.strong_mic) == (INPUTS, 0.55)
    assert [each.kept for each in read.components] == [False, True]
    assert read.components[1].values == pytest.approx(80 + 9 * WAVE, rel=1e-4)


def test_the_page_shows_mic_and_components_and_which_were_kept(stored):
    text = " ".join(re.sub(r"<[^>]*>", " ", stored.read(pages.day_page)).split())
    assert "thermal_forecast 0.81 90% yes &lt;i&gt;阀&lt;/i&gt; 0.30 10% no" in text
    assert "strong above 0.55" in text
    assert "linear: components of the recent price, EUR/MWh" in text
    assert "IMF 1: dropped" in text
    assert "naive: components" in text
    assert "naive: MIC" not in text
    assert "naive has long earned no weight in the price forecast" in text


@pytest.mark.filterwarnings("error:Glyph .* missing")
def test_the_section_is_in_chinese(stored):
    page = stored.read(pages.day_page, None, "zh")
    assert "火电预测值" in page
    assert english_in(page) <= {"MIC", "IMF", "Europe", "Berlin"}


def test_the_chart_draws_each_component_over_its_own_days():
    figure = charts.components_chart(fonts.lettering("en"), COMPONENTS, ["fast", "slow"], DAY)
    dropped, kept = (axes.lines[0] for axes in figure.axes)
    assert (dropped.get_linestyle(), kept.get_linestyle()) == ("--", "-")
    assert kept.get_ydata() == pytest.approx(COMPONENTS[1].values)
    assert [each.get_text() for each in figure.axes[1].get_xticklabels()] == ["14 Jan", "15 Jan"]
