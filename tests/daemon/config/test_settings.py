import re
from datetime import time
from pathlib import Path

import pytest

from pricecast.errors import PricecastError
from pricecast.models import build_for
from pricecast_daemon.config.settings import file_name, load_config

MARKET = """
[markets.de]
timezone = "Europe/Berlin"
sources = [{kind = "files", path = "data/*.csv"}]
"""


@pytest.fixture
def load(tmp_path):
    def load(text):
        path = tmp_path / "pricecast.toml"
        path.write_text(text, encoding="utf-8-sig")
        return load_config(path)

    return load


def test_a_timezone_and_a_source_are_enough(load, tmp_path):
    config = load(MARKET)
    assert (config.folder, config.state_dir) == (tmp_path, tmp_path / "state")
    market = config.markets["de"].market("15min")
    assert (market.resolution, market.issue_time, market.low_below) == ("15min", time(11), 0)


def test_the_environment_can_name_the_config(load, tmp_path, monkeypatch):
    load(MARKET)
    monkeypatch.setenv("PRICECAST_CONFIG", str(tmp_path / "pricecast.toml"))
    assert list(load_config().markets) == ["de"]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (MARKET.replace("timezone", "timzone"), r"markets\.de\.timzone\. Did you mean timezone\?"),
        (MARKET.replace("path", "pth"), r"Did you mean path\?"),
        ("state_dr = 'x'" + MARKET, r"Did you mean state_dir\?"),
        (MARKET + "warnings.spike_abov = 1", r"Did you mean spike_above\?"),
        (MARKET + "spike_above = 200", r"belongs under markets\.de\.warnings"),
        (MARKET.replace("Berlin", "Berlni"), "Unknown timezone 'Europe/Berlni'"),
        (MARKET.replace('"files"', '"file"'), "'file'.*'files'"),
        (MARKET.replace('kind = "files",', ""), "has no kind"),
        (MARKET + "issue_time = 11", "issue_time: 11 is not a time of day"),
        (MARKET + 'price_members = ["lasso"]', "no price model named 'lasso'"),
        (MARKET + 'models.esn.design = "papers"', "models.esn.design cannot be 'papers'.*'paper'"),
        (MARKET + "models.esn.units = 0", "models.esn.units cannot be 0. It must be at least 1"),
        (MARKET + 'series.wind.published = "soon"', "'soon' is not a publication rule"),
        (MARKET + 'series.price.fallback = "smard"', "the sources are files"),
        (MARKET + "peak_hours = [20, 8]", r"peak_hours: It cannot be \[20, 8\].*two whole hours"),
        (MARKET + "price_floor = nan", "price_floor"),
        (MARKET + 'email.to = "a@b.org\\nBcc: c@d.org"', "not a plain address"),
        ('email.host = "localhost"' + MARKET, "Nobody gets the mail"),
        ("email.port = 25" + MARKET, "host is missing"),
        (MARKET.replace(".de", '."a\\nb"'), "printable"),
        ("", "markets is missing"),
        ("[markets", "not valid TOML"),
    ],
)
def test_a_mistake_gets_one_line_that_names_it(load, text, message):
    with pytest.raises(PricecastError, match=message) as error:
        load(text)
    assert "\n" not in str(error.value)


def test_a_papers_own_design_is_chosen_with_its_settings_beside_it(load):
    config = load(MARKET + 'models.esn = { design = "paper", units = 50 }')
    model = build_for(config.markets["de"].market(), "esn", "price")
    assert (model.design, model.units) == ("paper", 50)


def test_a_password_in_the_config_is_refused_without_being_quoted(load):
    with pytest.raises(PricecastError, match="environment") as error:
        load('email.password = "hunter2"' + MARKET)
    assert "hunter2" not in str(error.value)


@pytest.mark.parametrize(("issue", "auction"), [("09:00", time(12)), ("14:30", time(15, 30))])
def test_the_auction_is_at_noon_unless_the_issue_is_later(load, issue, auction):
    assert load(MARKET + f'issue_time = "{issue}"').markets["de"].market().auction_time == auction


def test_names_become_distinct_harmless_file_names():
    names = ["de", "甘肃", "..", "../x", "a/b", "a_b", "a b", "x" * 100, "x" * 99]
    files = [file_name(name) for name in names]
    assert files[:2] == ["de", "甘肃"]
    assert len(set(files)) == len(names)
    assert not [name for name in files if "/" in name or "." in name]


def test_the_examples_in_the_docs_load(load):
    page = (Path(__file__).parents[3] / "docs" / "configuration.md").read_text()
    examples = re.findall(r"```toml\n(.*?)```", page, re.DOTALL)
    assert [list(load(example).markets) for example in examples] == [["de"], ["de"]]
