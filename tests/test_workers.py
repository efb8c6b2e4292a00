"""Work in other processes."""

import multiprocessing
import signal
import subprocess
import sys
from pathlib import Path

import pytest
from conftest import ROOT

import symq

linux = pytest.mark.skipif(sys.platform != "linux", reason="it uses Linux's devices and signals")


def test_check_works_in_a_pool():
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        assert pool.apply(symq.check, ["1 + 1 = 2"])[0]["verdict"] == "proved"


@linux
@pytest.mark.skipif(sys.platform != "linux", reason="only Linux limits the cores of a process")
def test_workers_are_as_many_as_the_cores_that_may_be_used():
    code = """import os
from symq.workers import cores
os.sched_setaffinity(0, [min(os.sched_getaffinity(0))])
print(cores())"""
    assert subprocess.check_output([sys.executable, "-c", code], cwd=ROOT).strip() == b"1"


def test_workers_end_with_their_parent():
    script = """import time
from symq.workers import Worker
worker = Worker(lambda pipe: time.sleep(600))
print(worker._process.pid, flush=True)
time.sleep(600)"""
    with subprocess.Popen([sys.executable, "-c", script], stdout=subprocess.PIPE) as parent:
        assert Path(f"/proc/{int(parent.stdout.readline())}").exists()
        parent.send_signal(signal.SIGTERM)
        assert parent.communicate(timeout=300)[0] == b""  # the worker has let go of the pipe
