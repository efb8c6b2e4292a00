"""Work in other processes, forked or not."""

import cProfile
import json
import multiprocessing
import os
import signal
import subprocess
import sys
import threading
import time

import pytest
from conftest import ROOT

import symq
from symq import workers

linux = pytest.mark.skipif(sys.platform != "linux", reason="it uses Linux's signals and affinity")


@pytest.fixture
def no_fork():
    """Beside another thread, workers start as they do on macOS and Windows."""
    done = threading.Event()
    (thread := threading.Thread(target=done.wait)).start()
    yield
    done.set()
    thread.join()


@pytest.fixture(params=["fork", "no fork"])
def either_way(request):
    if request.param == "no fork":
        request.getfixturevalue("no_fork")
    else:  # the test runner's own thread is harmless
        request.getfixturevalue("monkeypatch").setattr(
            workers, "can_fork", lambda: sys.platform == "linux"
        )


def endless():
    yield "so far"
    pow(7, 10**10)  # one long call, which no signal handler or profiler could interrupt


def kept_waiting():
    time.sleep(0.6)
    yield "done"


def failing():
    raise ZeroDivisionError


def limited():
    return [endless, kept_waiting, failing, lambda: ["quick"]]


def test_the_limit_is_on_processor_time(either_way):
    with workers.Pool(limited, 2) as pool:
        found = dict(pool.run(limited(), range(4), seconds=0.3))
    assert found == {0: "so far", 1: "done", 2: None, 3: "quick"}


def sleepers():
    def job():
        time.sleep(0.02)
        yield os.getpid()

    return [job] * 20 + [failing]


def test_what_stops_a_worker_is_reported_here(either_way, monkeypatch):
    monkeypatch.setattr(workers, "_SPAWN_SECONDS", 0.05)
    monkeypatch.setattr(workers, "cores", lambda: 2)
    found = {}
    with pytest.raises(ZeroDivisionError):
        found.update(workers.side_by_side(sleepers, 2))
    assert sorted(found) == [*range(20)] and len({*found.values()}) > 2


@pytest.mark.slow
def test_no_fork_gives_the_same_answers(request, run, monkeypatch):
    commands = [
        ("check", ROOT / "examples/notes.md", "--all"),
        ("check", "x^2 >= 2 x - 1"),
        ("verify", "cycle-times/14", "cycle-times/phi-at-one-as-printed", "cycle-times/21"),
        ("sweep", ROOT / "examples/help_desk.toml", "servers=3:12"),
    ]
    usual = [json.loads(run(*command, "--json").out) for command in commands]
    request.getfixturevalue("no_fork")
    monkeypatch.setattr(workers, "_SPAWN_SECONDS", 0)
    assert [json.loads(run(*command, "--json").out) for command in commands] == usual


def test_check_works_under_a_profiler(no_fork):
    assert (
        cProfile.Profile().runcall(symq.check, "(x + 1)^2 = x^2 + 2 x + 1")[0]["verdict"]
        == "proved"
    )


def test_check_works_in_a_pool():
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        assert pool.apply(symq.check, ["1 + 1 = 2"])[0]["verdict"] == "proved"


@linux
def test_workers_are_as_many_as_the_cores_that_may_be_used():
    code = """import os
from symq.workers import cores
os.sched_setaffinity(0, [min(os.sched_getaffinity(0))])
print(cores())"""
    assert subprocess.check_output([sys.executable, "-c", code], cwd=ROOT).strip() == b"1"


def asleep():
    def job():
        print("working", file=sys.stderr, flush=True)
        time.sleep(600)

    return [job]


@linux
@pytest.mark.parametrize("forks", [True, False])
def test_workers_end_with_their_parent(forks):
    script = f"""from test_workers import asleep, workers
workers.can_fork = lambda: {forks}
[*workers.Pool(asleep, 1).run(asleep(), [0])]"""
    command = [sys.executable, "-c", script]
    with subprocess.Popen(command, stderr=subprocess.PIPE, cwd=ROOT / "tests") as parent:
        assert parent.stderr.readline() == b"working\n"
        parent.send_signal(signal.SIGTERM)
        assert parent.communicate(timeout=300)[1] == b""  # the worker has let go of the pipe
