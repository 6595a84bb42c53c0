import os
import signal
import subprocess
import sys
import threading
import time
from contextlib import closing
from functools import partial

import pytest

from pricecast.progress import listening, part, report
from pricecast_daemon.runtime.cluster import make_executor
from pricecast_daemon.runtime.cores import own_cores
from pricecast_daemon.runtime.executor import Executor, Stopped, TaskFailed
from pricecast_daemon.runtime.heartbeat import on_progress
from pricecast_daemon.runtime.isolation import Guard
from tests.support.waiting import eventually, has_ended


@pytest.fixture(scope="module")
def executor():
    with make_executor(workers=2) as executor:
        yield executor


def test_tasks_run_side_by_side(executor, tmp_path):
    def meet(me, other):
        (tmp_path / me).touch()
        return eventually((tmp_path / other).exists)

    tasks = [("a", partial(meet, "a", "b")), ("b", partial(meet, "b", "a"))]
    assert dict(executor.run(tasks)) == {"a": True, "b": True}


def test_tasks_are_drawn_only_as_workers_come_free(executor):
    numbers = iter(range(100))
    results = executor.run((number, os.getpid) for number in numbers)
    next(results)
    results.close()
    assert next(numbers) == 2


def test_one_failure_does_not_stop_the_others(executor):
    results = dict(executor.run((n, partial(divmod, 6, n)) for n in range(4)))
    assert isinstance(results.pop(0), ZeroDivisionError)
    assert results == {1: (6, 0), 2: (3, 0), 3: (2, 0)}


def test_a_task_whose_worker_is_killed_runs_again(executor, tmp_path):
    def die_once():
        if not (tmp_path / "died").exists():
            (tmp_path / "died").touch()
            os.kill(os.getpid(), signal.SIGKILL)
        return "done"

    assert dict(executor.run([("de", die_once)])) == {"de": "done"}


def test_a_task_that_always_kills_its_worker_is_given_up(executor):
    [(_, result)] = executor.run([("de", partial(os._exit, 3))])
    assert isinstance(result, TaskFailed)
    assert "status 3" in str(result)


def test_a_task_that_hangs_is_ended_at_its_limit(executor):
    [(_, result)] = executor.run([("de", partial(time.sleep, 600))], seconds=0.3)
    assert isinstance(result, TaskFailed)


def test_guarded_training_counts_as_progress_unless_a_task_beside_it_hangs(executor, tmp_path):
    beats = tmp_path / "beats"

    def beat():
        with beats.open("a") as file:
            file.write(".")

    def train_until_vouched_for():
        return Guard()(lambda: eventually(lambda: len(beats.read_text()) > 5), "forest")

    with on_progress(beat):
        assert dict(executor.run([("de", train_until_vouched_for)])) == {"de": True}
        beats.unlink()
        train = partial(Guard(), partial(time.sleep, 1), "forest")
        results = executor.run([("de", train), ("fr", partial(time.sleep, 600))])
        assert next(results) == ("de", None)
        results.close()
    assert beats.read_text() == "."


def test_closing_ends_the_workers_and_later_tasks_get_new_ones(executor):
    [(_, before)] = executor.run([("de", os.getpid)])
    executor.close(idle_seconds=600)
    assert not has_ended(before)
    executor.close()
    assert has_ended(before)
    [(_, after)] = executor.run([("de", os.getpid)])
    assert after not in (before, os.getpid())


def test_stopping_does_not_wait_for_a_running_task():
    stop = threading.Event()
    threading.Timer(0.3, stop.set).start()
    with make_executor(stop=stop) as executor, pytest.raises(Stopped):
        list(executor.run([("de", partial(time.sleep, 600))]))


TRAIN_FOR_EVER = """
import os, time
from pricecast_daemon.runtime.cluster import make_executor
from pricecast_daemon.runtime.isolation import Guard
def train():
    print(os.getpid(), os.getppid(), flush=True)
    time.sleep(600)
list(make_executor().run([("de", lambda: Guard()(train, "forest"))]))
"""


def test_workers_and_their_children_do_not_outlive_a_killed_service():
    with subprocess.Popen([sys.executable, "-c", TRAIN_FOR_EVER], stderr=-1) as service:
        child, worker = map(int, service.stderr.readline().split())
        service.kill()
    eventually(lambda: has_ended(child) and has_ended(worker))


def test_a_task_has_all_cores_until_another_starts(tmp_path):
    def alone_and_then_not():
        alone = own_cores()
        (tmp_path / "seen").touch()
        return alone, eventually(lambda: own_cores() == 1)

    def tasks():
        yield "de", alone_and_then_not
        eventually((tmp_path / "seen").exists)
        yield "fr", partial(time.sleep, 600)

    with Executor(workers=2) as executor, closing(executor.run(tasks())) as results:
        assert next(results) == ("de", (2, True))


def test_a_childs_progress_reaches_whoever_waits_for_the_task(executor, tmp_path):
    def half_of_it():
        report(0.5, "epochs")
        return (tmp_path / "heard").exists()

    def train():
        with part(0.5):
            return Guard()(lambda: eventually(half_of_it), "forest")

    def listen(done, doing):
        if (done, doing) == (0.25, "epochs"):
            (tmp_path / "heard").touch()

    with listening(listen):
        assert dict(executor.run([("de", train)])) == {"de": True}


def test_a_markets_task_goes_to_the_worker_that_had_its_last():
    def pid_for(market):
        return dict(executor.run([(market, os.getpid)], about=market))[market]

    def german_then_french():
        yield "de", os.getpid
        pids["fr"] = pid_for("fr")  # while the first worker is taken

    pids = {}
    with Executor(workers=2) as executor:
        pids.update(executor.run(german_then_french(), about="de"))
        assert pids["de"] != pids["fr"]
        assert [pid_for(market) for market in ("fr", "de")] == [pids["fr"], pids["de"]]
