import os
import signal
import sys
import time

import numpy as np
import pytest

from pricecast.errors import NotEnoughHistory
from pricecast.progress import Work
from pricecast_daemon.runtime.isolation import Guard, IsolationError
from tests.support.waiting import eventually


def fail(error):
    raise error


def test_work_runs_in_another_process_and_a_large_result_comes_back():
    pid, payload = Guard()(lambda: (os.getpid(), b"x" * 5_000_000), "linear")
    assert pid != os.getpid()
    assert payload == b"x" * 5_000_000


def test_an_exception_keeps_its_type():
    with pytest.raises(NotEnoughHistory, match="three days"):
        Guard()(lambda: fail(NotEnoughHistory("three days")), "linear")


def test_an_exception_that_cannot_be_pickled_keeps_its_words():
    class Local(Exception):
        pass

    with pytest.raises(RuntimeError, match="Local: singular"):
        Guard()(lambda: fail(Local("singular")), "linear")


def test_work_that_hangs_is_ended_and_not_waited_for_twice(tmp_path):
    guard = Guard(seconds=0.2)
    with pytest.raises(IsolationError, match="forest passed its time limit"):
        guard(lambda: time.sleep(600), "forest")
    guard.seconds = 60
    with pytest.raises(IsolationError, match="time limit"):
        guard((tmp_path / "ran").touch, "forest")
    assert not (tmp_path / "ran").exists()
    assert guard(lambda: 1, "linear") == 1


def test_work_that_takes_too_much_memory_is_ended_whatever_files_the_caller_has_mapped(tmp_path):
    weights = np.memmap(tmp_path / "weights", mode="w+", shape=200_000_000)
    assert not weights.any()  # which reads them in
    with pytest.raises(IsolationError, match="memory limit of 50 MB"):
        Guard(seconds=20, megabytes=50)(lambda: (b"x" * 150_000_000, time.sleep(600)), "forest")


@pytest.mark.parametrize(
    ("work", "words"),
    [
        (lambda: os.kill(os.getpid(), signal.SIGKILL), "signal 9"),
        (lambda: os._exit(3), "status 3"),
        (sys.exit, "exited"),
    ],
)
def test_a_crash_is_an_error_in_the_parent(work, words):
    with pytest.raises(IsolationError, match=words):
        Guard()(work, "forest")


def test_a_library_that_one_child_imported_is_ready_for_the_next(tmp_path, monkeypatch):
    (tmp_path / "slow_to_import.py").touch()
    monkeypatch.syspath_prepend(tmp_path)
    Guard()(lambda: __import__("slow_to_import").__name__, "forest")
    assert Guard()(lambda: "slow_to_import" in sys.modules, "forest")


def meet(folder, name, other):
    (folder / name).touch()
    return eventually((folder / other).exists)


def test_children_run_side_by_side_and_each_has_its_own_limits(tmp_path):
    works = [
        Work(lambda: (b"x" * 150_000_000, time.sleep(600)), "leak"),
        Work(lambda: meet(tmp_path, "a", "b"), "a"),
        Work(lambda: meet(tmp_path, "b", "a"), "b"),
    ]
    outcomes = dict(Guard(20, 50, cores=lambda: 2).each(works))
    assert "leak passed its memory limit" in str(outcomes.pop(0))
    assert outcomes == {1: True, 2: True}


@pytest.mark.parametrize(("cores", "megabytes"), [(1, 50), (2, 10**9)])
def test_children_take_turns_without_a_spare_core_or_spare_memory(cores, megabytes):
    def span():
        return time.monotonic(), time.sleep(0.1), time.monotonic()

    outcomes = dict(Guard(20, megabytes, lambda: cores).each([Work(span, "a"), Work(span, "b")]))
    assert outcomes[0][-1] < outcomes[1][0]
