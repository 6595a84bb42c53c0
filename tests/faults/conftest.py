import pytest

from tests.support.site import CHEAP, Site
from tests.support.smtp import MailServer


@pytest.fixture
def site(tmp_path, database):
    """At the issue time of `DAY`, with nothing done yet."""
    with MailServer() as smtp:
        site = Site(tmp_path, database, smtp=smtp, market=CHEAP)
        site.feed()
        yield site
