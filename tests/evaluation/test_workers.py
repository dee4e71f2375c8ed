"""In processes of their own, because a test runner's threads would rule forking out."""

import subprocess
import sys
import time

import psutil
import pytest

pytestmark = pytest.mark.slow

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="workers are forked on Linux only")

PRELUDE = """
import os, signal, netcartpole
from netcartpole.evaluation.workers import as_finished
from netcartpole.support.progress import Progress
parent, meter = os.getpid(), Progress("", 1, shown=False)
"""


def output_of(code):
    return subprocess.check_output([sys.executable, "-c", PRELUDE + code], text=True, timeout=120).split()


def test_only_built_in_work_is_forked():
    code = """
for built_in in (True, False):
    print(*{pid == parent for _, pid in as_finished(lambda _: os.getpid(), range(6), 2, meter, built_in=built_in)})
"""
    assert output_of(code) == ["False", "True"]


def test_forked_workers_give_identical_results(tmp_path):
    code = f"""
one, two = (netcartpole.evaluate(None, ["aoi", "random"], 2500, workers=workers) for workers in (1, 2))
print(one == two, (one.values("aoi") == two.values("aoi")).all())
folder, grid = {str(tmp_path)!r}, {{"plants": [2, 5]}}
one, two = (netcartpole.sweep(None, grid, f"{{folder}}/{{w}}", episodes=9, workers=w).rows for w in (1, 2))
print(one == two)
"""
    assert output_of(code) == ["True"] * 3


def test_a_killed_worker_loses_no_task():
    code = """
def work(task):
    if task == 5 and os.getpid() != parent:
        os.kill(os.getpid(), signal.SIGKILL)
    return task * task
print(sorted(as_finished(work, range(20), 2, meter, built_in=True)) == [(i, i * i) for i in range(20)])
"""
    assert output_of(code) == ["True"]


@pytest.mark.parametrize("stop", ["kill", "interrupt"])
def test_workers_end_with_their_parent(stop):
    code = "signal.signal(signal.SIGINT, signal.default_int_handler)\n"
    code += "netcartpole.evaluate(netcartpole.Scenario(max_steps=10**6, on_fall='restart'), 'aoi', 9000, workers=2)"
    parent = psutil.Popen([sys.executable, "-c", PRELUDE + code], stderr=subprocess.DEVNULL)
    try:
        deadline = time.monotonic() + 90
        while len(workers := parent.children()) < 2 and time.monotonic() < deadline:
            time.sleep(0.1)
        time.sleep(0.3)
        parent.send_signal(9 if stop == "kill" else 2)
        parent.wait(30)
        alive = psutil.wait_procs(workers, 5)[1]
        assert len(workers) == 2 and all(worker.status() == psutil.STATUS_ZOMBIE for worker in alive)
    finally:
        if parent.poll() is None:
            parent.kill()
