import pytest

from tests.faults.site import Site
from tests.support.smtp import MailServer


@pytest.fixture
def site(tmp_path, database):
    """At the issue time of `DAY`, with nothing done yet."""
    with MailServer() as smtp:
        site = Site(tmp_path, database, smtp)
        site.feed()
        site.set_time("11:00")
        yield site
