"""Workers change no number, never hang, and do not outlive their parent."""

import os
import signal
import subprocess
import sys
import threading
import time

import numpy as np
import psutil
import pytest
from helpers import assert_same, cohort, environment, left_to_workers, run
from sklearn.tree import DecisionTreeClassifier

import imblab
from imblab.core import parallel
from imblab.core.parallel import Workers

FRAME = cohort().drop(columns="set").assign(ward=np.array(list("abc"))[np.arange(400) % 3])
PATIENCE = 120


def shared_with_a_worker(work):
    """This process waits until another has done a piece, so that the test cannot pass without one."""
    parent = os.getpid()
    with Workers(2) as workers:
        workers.start(2)
        results = workers.map(lambda number: work(number, os.getpid() != parent), range(4))
        deadline = time.monotonic() + PATIENCE
        while len(results.gi_frame.f_locals["self"].unclaimed) == 4 and time.monotonic() < deadline:
            time.sleep(0.05)
        return list(results)


def test_results_come_in_order_and_a_workers_error_is_raised_here():
    results = shared_with_a_worker(lambda number, in_worker: (number, in_worker))
    assert ([number for number, _ in results], results[0][1]) == ([0, 1, 2, 3], True)
    with pytest.raises(ZeroDivisionError):
        shared_with_a_worker(lambda number, in_worker: 1 / (not in_worker))
    with pytest.raises(imblab.InputError, match="A worker was killed"):
        shared_with_a_worker(lambda number, in_worker: in_worker and os._exit(9))


def test_work_that_cannot_be_sent_is_done_here():
    lock = threading.Lock()
    with Workers(2) as workers:
        workers.start(2)
        assert list(workers.map(lambda number: lock.locked() or number, range(3))) == [0, 1, 2]


@pytest.mark.slow
def test_workers_change_no_number(monkeypatch):
    settings = {"repeats": 1, "models": ["ridge", DecisionTreeClassifier()]}
    alone, by_workers = imblab.audit(FRAME, "died", **settings), left_to_workers(monkeypatch)
    together = imblab.audit(FRAME, "died", **settings, jobs=3)
    assert sorted(by_workers) == list(range(5))
    assert_same(alone.cross_validation, together.cross_validation)
    assert (alone.answer, alone.notices) == (together.answer, together.notices)


SCRIPT = """
import sys, time
import imblab, imblab.core.parallel, pandas as pd
from sklearn.ensemble import BaggingClassifier
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import GridSearchCV
from xgboost import XGBClassifier

class Slow(LogisticRegression):
    def fit(self, x, y):
        time.sleep(float(sys.argv[1]))
        return super().fit(x, y)

models = [
    BaggingClassifier(Slow(), 2, n_jobs=2),
    GridSearchCV(LogisticRegression(max_iter=1000), {"C": [1, 2]}, n_jobs=-1),
    XGBClassifier(n_estimators=5, n_jobs=4),
]
imblab.core.parallel._LONG_WORK = 0
result = imblab.audit("c.csv", "died", models=models, corrections=["none"], repeats=4, jobs=2)
print(result.cross_validation.parts.max(), result.warnings)
"""


@pytest.fixture
def folder(tmp_path):
    FRAME.to_csv(tmp_path / "c.csv", index=False)
    (tmp_path / "script.py").write_text(SCRIPT)
    (tmp_path / "temporary").mkdir()
    return tmp_path


@pytest.mark.slow
def test_learners_with_their_own_processes_and_threads_end(folder):
    assert run(folder, "timeout", 3 * PATIENCE, "python", "script.py", 0.3) == "20 []\n"


@pytest.mark.slow
@pytest.mark.parametrize("ending", [signal.SIGKILL, signal.SIGINT])
def test_workers_end_with_their_parent_and_leave_nothing(ending, folder):
    temporary = dict.fromkeys(["TMPDIR", "JOBLIB_TEMP_FOLDER"], str(folder / "temporary"))
    command = [sys.executable, "script.py", "2"]
    parent = psutil.Popen(
        command, cwd=folder, env=environment(temporary), stderr=subprocess.DEVNULL
    )
    deadline = time.monotonic() + PATIENCE
    while not any("LokyProcess" in " ".join(child.cmdline()) for child in parent.children()):
        assert time.monotonic() < deadline
        time.sleep(0.1)
    time.sleep(3)
    children = parent.children(recursive=True)
    parent.send_signal(ending)
    alive = psutil.wait_procs([parent, *children], timeout=PATIENCE)[1]
    assert [process for process in alive if process.status() != psutil.STATUS_ZOMBIE] == []
    assert list((folder / "temporary").iterdir()) == []


def test_the_default_respects_a_limit_on_the_cores(monkeypatch):
    monkeypatch.setattr("loky.backend.context._cpu_count_cgroup", lambda cores: 1)
    assert parallel.all_cores.__wrapped__() == 1


ON_A_BUSY_MACHINE = """
import sys, threading, time
from loky.backend import queues
from imblab.core.parallel import Workers

def feed(*arguments, feed=queues.Queue._feed):
    feed(*arguments)
    time.sleep(2)

queues.Queue._feed = staticmethod(feed)
work = bytes(int(sys.argv[1]))
with Workers(2) as workers:
    workers.start(2)
    list(workers.map(lambda number: len(work), range(4)))
print(sum(thread.name == "QueueFeederThread" for thread in threading.enumerate()))
"""


@pytest.mark.slow
@pytest.mark.parametrize("size", [1, 10**7], ids=["small work", "work that fills the pipe"])
def test_ended_workers_leave_no_thread_that_could_leak_a_semaphore_at_exit(size, tmp_path):
    assert run(tmp_path, "python", "-c", ON_A_BUSY_MACHINE, size) == "0\n"
