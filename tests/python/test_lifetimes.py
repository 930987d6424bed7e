"""Results, threads and processes that outlive one call."""

import pickle
import subprocess
import sys
import threading
import time

import bne_gpu as bne
import numpy as np
import pytest

pytestmark = pytest.mark.filterwarnings("error")

SMALL = dict(statistics="fermi", hbar=1.5, dim=2, n=32, half_width=8, backend="cpu")
needs_gpu = pytest.mark.skipif("'BNE_SKIP_GPU_TESTS' in os.environ", reason="BNE_SKIP_GPU_TESTS is set")


def script(text):
    return subprocess.run([sys.executable, "-c", text], capture_output=True, text=True, timeout=120, check=True).stdout


def test_a_result_never_shows_the_snapshots_of_a_later_run(tmp_path):
    settings = dict(SMALL, t_end=0.3, dt=0.1, snapshot_times=np.arange(1, 4) * 0.1, out=tmp_path / "a", force=True)
    first = bne.run(**settings)
    assert len(dict(first.snapshots)) == 3
    bne.run(**settings, rho=0.5)
    for use in [lambda: first.snapshots[0.1], lambda: bne.check(first)]:
        with pytest.raises(OSError, match="has been replaced"):
            use()


def test_a_result_in_memory_is_checked_as_its_folder_is(tmp_path):
    settings = dict(SMALL, t_end=0.5, initial=lambda x, y: np.exp(-(x * x / 3 + y * y)) / 6)
    run = pickle.loads(pickle.dumps(bne.run(**settings)))
    assert "Estimated errors" not in run.report
    found = bne.check(run, accuracy=1e-3)
    bne.run(**settings, out=tmp_path / "a")
    assert found["sources"] == bne.check(tmp_path / "a")["sources"] and 0 < found["error"] < 1e-2
    assert "Estimated errors" in run.report and run.error_bars == found


def test_another_thread_can_watch_a_run():
    simulation = bne.Simulation(**SMALL, t_end=3, dt=0.005)
    runner = threading.Thread(target=simulation.run, kwargs={"progress": False})
    runner.start()
    seen = set()
    while runner.is_alive():
        seen.add(simulation.t)
        time.sleep(0.001)
    assert any(0 < t < 3 for t in seen) and simulation.finished


@needs_gpu
@pytest.mark.skipif(sys.platform != "linux", reason="threads are counted in /proc")
def test_no_thread_outlives_a_run_on_the_gpu():
    counts = script("""
import os, bne_gpu as bne
bne.devices()
for _ in range(3):
    bne.run(dim=2, n=16, t_end=0.1, backend="gpu", threads=4)
    print(sum("python" in open(f"/proc/self/task/{task}/comm").read() for task in os.listdir("/proc/self/task")))
""")
    assert len(set(counts.split())) == 1


@needs_gpu
@pytest.mark.skipif(sys.platform != "linux", reason="only Linux forks by default")
def test_a_forked_pool_after_a_run_on_the_gpu_gives_an_answer_or_the_cure():
    printed = script("""
import multiprocessing, bne_gpu as bne
def peak(backend):
    try:
        return f"{bne.run(dim=2, n=32, t_end=0.1, backend=backend).f.max():.4f}"
    except RuntimeError as error:
        return "spawn" if "spawn" in str(error) else str(error)
print(peak("gpu"), bne.devices()[0]["software"], flush=True)
with multiprocessing.get_context("fork").Pool(2) as pool:
    print(*pool.map(peak, ["auto", "gpu"]))
""")
    parent, is_software, automatic, on_gpu = printed.split()
    assert automatic == parent and on_gpu == (parent if is_software == "True" else "spawn")
