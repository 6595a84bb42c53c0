"""Keeps numerical libraries to one thread, so that sums run in one order and results repeat."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from functools import lru_cache

from threadpoolctl import ThreadpoolController


@contextmanager
def one_thread() -> Iterator[None]:
    """Only libraries that are already imported are limited."""
    with _one_torch_thread(), _controller(len(sys.modules)).limit(limits=1):
        yield


@contextmanager
def _one_torch_thread() -> Iterator[None]:
    """Its own copy of MKL is hidden from threadpoolctl."""
    if (torch := sys.modules.get("torch")) is None:
        yield
        return
    threads = torch.get_num_threads()
    torch.set_num_threads(1)
    try:
        yield
    finally:
        torch.set_num_threads(threads)


@lru_cache(maxsize=1)
def _controller(modules_imported: int) -> ThreadpoolController:
    """Finding the libraries is slow, and needs repeating only after an import."""
    return ThreadpoolController()
