from datetime import date

import numpy as np

from pricecast.phrases import Phrase, Plural
from pricecast_daemon.config.credentials import remember
from pricecast_daemon.store.database import transaction
from pricecast_daemon.store.phrases import keep_phrases, phrase_reader
from tests.support.stored_market import StoredMarket


def test_a_stored_sentence_gets_its_facts_back_unless_it_holds_a_secret(database):
    stored = StoredMarket(database)
    days = Plural("{count} day", "{count} days", count=np.int64(3))
    late = Phrase("{days} from {day}, by {size:.1f}", days=days, day=date(2025, 3, 1), size=2.25)
    remember("hunter2-hunter2")
    secret = Phrase("refused {key}", key="hunter2-hunter2")
    with transaction(stored.url) as db:
        keep_phrases(db, stored.id, [late, late, secret, "plain", None])
        read = phrase_reader(db, stored.name)
        back = read("3 days from 2025-03-01, by 2.2")
        joined = read(f"plain; {late}")
    assert (back.template, back.facts) == (late.template, late.facts)
    assert back.facts["days"].forms == days.forms
    assert joined.facts["second"].facts == late.facts
    assert database.value("SELECT count(*) FROM pricecast.phrases") == 1
