import pickle
from datetime import date

import pytest

from pricecast.errors import PricecastError
from pricecast.phrases import Phrase, Plural
from pricecast_daemon import language
from pricecast_daemon.config.settings import load_config
from pricecast_daemon.reports import formats

GERMAN = r"""
msgid ""
msgstr "Plural-Forms: nplurals=2; plural=(n != 1);\n"

msgid "{count} day since {day}"
msgid_plural "{count} days since {day}"
msgstr[0] "{count} Tag seit dem {day}"
msgstr[1] "{count} Tage seit dem {day}"

msgid "Peak {peak}"
msgstr "Spitze {misspelt}"
"""

MARKET = """
[markets.{name}]
timezone = "Asia/Shanghai"
sources = [{{kind = "files", path = "data/*"}}]
"""


def test_a_third_language_is_one_file(tmp_path, monkeypatch):
    (tmp_path / "de.po").write_text(GERMAN)
    monkeypatch.setattr(language, "FOLDER", tmp_path)
    assert language.available() == ["de", "en"]
    say = language.Language("de").say
    forms, day = ("{count} day since {day}", "{count} days since {day}"), date(2025, 3, 1)
    assert say(Plural(*forms, count=1, day=day)) == "1 Tag seit dem 1. März 2025"
    assert say(Plural(*forms, count=2, day=day)) == "2 Tage seit dem 1. März 2025"
    assert say(Phrase("Peak {peak}", peak=3)) == "Peak 3"  # a slip must not cost the mail


def test_a_phrase_survives_an_error_and_another_process():
    inner = Plural("{count:,} event missed", "{count:,} events missed", count=1200)
    error = pickle.loads(pickle.dumps(PricecastError(formats.sentence(inner))))
    assert str(error) == "1,200 events missed."
    assert language.load("zh").say(str(error)) == "漏报1,200次。"


@pytest.mark.parametrize(
    ("name", "chinese"),
    [
        ("bidding_space_forecast", "竞价空间预测值"),
        ("generation_wind", "风电实际出力"),
        ("my_{own}_forecast", "my_{own}_forecast"),
    ],
)
def test_known_series_are_named_in_the_trades_terms(name, chinese):
    assert language.load("zh").say(formats.term(name)) == chinese


def test_a_market_has_the_installations_language_unless_it_sets_its_own(tmp_path):
    path = tmp_path / "pricecast.toml"
    markets = MARKET.format(name="a") + MARKET.format(name="b") + 'language = "en"'
    path.write_text('language = "zh"' + markets)
    assert [load_config(path).language_of(name) for name in "ab"] == ["zh", "en"]
    path.write_text('language = "cn"' + markets)
    with pytest.raises(PricecastError, match=r"no language 'cn'. Choose from .*zh"):
        load_config(path)
