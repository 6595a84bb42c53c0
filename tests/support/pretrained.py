"""The real weights of Chronos-2."""

from functools import cache

import pytest

from pricecast.errors import PricecastError
from pricecast.models.chronos import Chronos
from pricecast.models.pretrained import fetch, local_folder


@cache
def _failure():
    try:
        fetch(Chronos.model)
    except PricecastError as error:
        return error
    return None


def weights_folder():
    """Downloads them once. Only a hub that is out of reach skips the test."""
    if (error := _failure()) and "could not be downloaded" in str(error):
        pytest.skip(str(error))
    return local_folder(Chronos.model)
