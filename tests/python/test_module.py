import concurrent.futures
import json
import os
import signal
import subprocess
import sys
import threading
import time
from pathlib import Path

import bne_gpu as bne
import numpy as np
import pytest

DATA = Path(__file__).parents[1] / "data"
SMALL = dict(statistics="fermi", hbar=1.5, dim=2, n=32, half_width=8, backend="cpu")
RUBIDIUM = dict(species="Rb87", scattering_length="100a0", density="1e13cm-3", temperature="300nK")

pytestmark = pytest.mark.filterwarnings("error")


@pytest.fixture(autouse=True)
def desk(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("TMPDIR", str(tmp_path))


def command(*words, **settings):
    flags = [f"--{key.replace('_', '-')}={value}" for key, value in settings.items()]
    return subprocess.run([Path(sys.executable).with_name("bne-gpu"), *words, *flags], capture_output=True, text=True)


def mixture(*v):
    def cloud(mass, centre, spread):
        square = sum((axis - at) ** 2 for axis, at in zip(v, centre, strict=False))
        return mass * np.exp(-square / (2 * spread)) / (2 * np.pi * spread) ** (len(v) / 2)

    return cloud(0.6, (1, 0.3, -0.2), 0.6) + cloud(0.4, (-1.2, -0.5, 0.4), 0.8)


def sampled(operator):
    return mixture(*np.meshgrid(*operator.axes, indexing="ij"))


@pytest.mark.parametrize(
    "settings",
    [
        SMALL | dict(t_end=1, snapshot_times=0.5),
        SMALL | dict(scheme="frames", precision="f32", rescale="thermal", t_end=1, snapshot_times=0.5),
        SMALL | dict(backend="gpu", t_end=0.6, snapshot_times=0.5),
        dict(scheme="graded", hbar=2, t_end=1, snapshot_times=0.5),
        RUBIDIUM | dict(scheme="graded", t_end="20ms", snapshot_times="0.1t0,0.5t0"),
        SMALL | dict(scheme="frames", cells=6, length=8, trap_frequency=0.3, t_end=0.6, snapshot_times=0.5),
    ],
)
def test_a_run_gives_the_commands_bytes_with_a_folder_or_without(settings):
    if settings.get("backend") == "gpu" and "BNE_SKIP_GPU_TESTS" in os.environ:
        pytest.skip("opted out")
    held = bne.run(**settings)
    assert not os.listdir()
    assert command(out="a", **settings).returncode == 0
    for other in bne.load("a"), bne.run(out=Path("b"), **settings):
        assert other.f.tobytes() == held.f.tobytes() == np.load("a/final.npy").tobytes()
        assert other.snapshots[0.5].tobytes() == held.snapshots[0.5].tobytes() != held.f.tobytes()
        for table in "diagnostics", "spectrum", "profiles", "axes":
            np.testing.assert_equal(getattr(other, table), getattr(held, table))
    assert tuple(map(len, held.axes)) == held.f.shape
    assert (held.spectrum is not None, held.profiles is not None) == (
        settings.get("scheme") == "graded",
        "cells" in settings,
    )
    assert bne.run(**held.config).f.tobytes() == held.f.tobytes()


@pytest.mark.parametrize("folder", sorted(DATA.glob("run-format-*")))
def test_folders_of_every_format_load_and_stay_as_they_are(folder):
    before = sorted(folder.rglob("*"))
    run = bne.load(folder)
    assert np.array_equal(run.f, np.load(folder / "final.npy")) and run.t == run.diagnostics["t"][-1]
    assert sorted(folder.rglob("*")) == before


def test_the_report_shows_in_a_notebook_with_text_as_text():
    page = bne.run(**SMALL, t_end=0.1, description='"><script>')._repr_html_()
    assert "&lt;svg" in page and "&amp;lt;script" in page and page.count("<") == 2


def test_a_function_is_sampled_on_the_nodes_and_follows_the_exact_decay():
    run = bne.run(initial=mixture, dim=2, n=64, half_width=11, statistics="classical", t_end=2, tolerance=1e-6)
    assert run.diagnostics["stress_xy"][[0, -1]] == pytest.approx(0.24 * 2.2 * 0.8 * np.exp([0, -1]), rel=1e-5)
    assert run.diagnostics["u_x"][0] == pytest.approx(0.12)


def test_a_function_starts_a_slab_and_a_graded_run():
    def wave(x, vx, vy, t=0):
        return (1 + 0.2 * np.sin(2 * np.pi * (x - vx * t))) * np.exp(-(vx**2 + vy**2) / 2) / (2 * np.pi)

    run = bne.run(initial=wave, cells=32, dim=2, collision_scale=0, t_end=0.2)
    assert np.abs(run.f - wave(*np.meshgrid(*run.axes, indexing="ij"), 0.2)).max() < 1e-5
    start = bne.Simulation(scheme="graded", initial=lambda x, y, z: np.exp(-(x * x + y * y + z * z)))
    assert start.diagnostics["mass"] == pytest.approx(np.pi**1.5, rel=1e-6)


def test_any_real_array_reads_alike():
    collide = bne.Operator(**SMALL)
    f = np.round(1000 * sampled(collide))
    wide = np.zeros((64, 96))
    wide[::-2, ::3] = f
    for same in (
        f.astype(">f4"),
        f.astype(np.int16),
        f.astype(np.float16),
        np.asfortranarray(f),
        wide[::-2, ::3],
        f.tolist(),
    ):
        assert np.array_equal(collide(same), collide(f))


def test_collide_gives_the_commands_bytes_and_the_reference_values():
    rows = np.genfromtxt(
        DATA / "collision-values.csv", delimiter=",", skip_header=1, dtype=None, encoding="utf-8"
    ).tolist()
    _, statistics, hbar, gamma, x, y, _, exact = next(row for row in rows if row[0] == 2 and row[3] == 1)
    settings = dict(statistics=statistics, hbar=hbar, half_width=10, backend="cpu")
    calls = []

    def kernel(z, y):
        calls.append((z, y))
        return 2 * np.hypot(z, y)

    collide = bne.Operator(dim=2, n=64, kernel=kernel, **settings)
    f, count = sampled(collide), len(calls)
    assert collide(f)[round(32 + 3.2 * x), round(32 + 3.2 * y)] == pytest.approx(exact, rel=1e-4)
    assert len(calls) == len(set(calls)) == count
    np.save("f.npy", f)
    assert command("collide", "f.npy", out="q.npy", gamma=gamma, c_phi=1, **settings).returncode == 0
    assert np.array_equal(bne.collide(f, gamma=gamma, c_phi=1, **settings), np.load("q.npy"))


def test_equilibrium_devices_and_cases_are_the_commands():
    for settings in dict(hbar=5, rho=1, energy=1.5), dict(case="bose3d"), RUBIDIUM:
        assert bne.equilibrium(**settings) == json.loads(command("equilibrium", "--json", **settings).stdout)
    assert bne.equilibrium(statistics="classical", viscosity=True)["viscosity"] == pytest.approx(0.562773, rel=1e-5)
    assert bne.devices() == json.loads(command("devices", "--json").stdout)
    assert bne.cases()["bose3d"]["hbar_ratio"] == 0.6


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: bne.run(n=33), "nearest size that works is --n 32"),
        (lambda: bne.run(hbarr=1), '^unknown key "hbarr"; did you mean'),
        (lambda: bne.run(t_end=float("nan")), "finite"),
        (lambda: bne.run(n=10**400), "whole number"),
        (lambda: bne.run(hbar=1j), "hbar cannot be a complex"),
        (lambda: bne.run(case="bose4d"), "unknown case"),
        (lambda: bne.run(initial=np.ones((16, 8)), half_width=4), "square"),
        (lambda: bne.run(initial=lambda *v: 1.0), "shape"),
        (lambda: bne.collide(np.ones((16, 16))), "half-width"),
        (lambda: bne.collide(np.ones((16, 16), complex), half_width=4), "f.real"),
        (lambda: bne.Operator(**SMALL)(np.ones((16, 64))), "shape"),
        (lambda: bne.Operator(**SMALL)(np.full((32, 32), np.nan)), "NaN at index"),
        (lambda: bne.Operator(**SMALL, kernel=lambda z, y: float("x")), "could not convert"),
        (lambda: bne.Operator(**SMALL, kernel=lambda z, y: np.inf), "finite"),
        (lambda: bne.equilibrium(energy=-1), "positive"),
        (lambda: bne.load("."), "not the folder of a run"),
    ],
)
def test_bad_input_raises_value_error(call, words):
    with pytest.raises(ValueError, match=words):
        call()


def test_a_failing_disk_and_a_failing_device_raise_their_own_errors():
    Path("file").touch()
    with pytest.raises(OSError, match="cannot write"):
        bne.run(**SMALL, out="file/a")
    with pytest.raises(RuntimeError, match="cannot allocate|no GPU adapter"):
        bne.run(**SMALL | dict(backend="gpu", max_buffer_mib=0.001))


@pytest.mark.parametrize("out", [None, "a"])
def test_divergence_carries_the_last_good_result(out):
    with pytest.warns(bne.SolverWarning) as heard, pytest.raises(bne.DivergenceError, match="lower --dt") as raised:
        bne.run(case="bkw2d", n=16, dt=5, t_end=500, out=out)
    result = raised.value.result
    assert result.summary["status"] == "diverged" and result.t < 500 and np.isfinite(result.f).all()
    assert result.warnings == [str(warning.message) for warning in heard] and heard[0].filename == __file__


@pytest.fixture
def interrupt_when():
    """Presses Ctrl-C once a condition holds. A process that a script starts in the background ignores it by default."""
    earlier = signal.signal(signal.SIGINT, signal.default_int_handler)
    is_over = threading.Event()

    def press(ready):
        while not is_over.wait(0.01):
            if ready():
                return os.kill(os.getpid(), signal.SIGINT)

    yield lambda ready: threading.Thread(target=press, args=[ready], daemon=True).start()
    is_over.set()
    signal.signal(signal.SIGINT, earlier)


# If Ctrl-C were lost, these 20,000 steps would end within a minute or two, and the test would fail.
LONG = SMALL | dict(dt=1e-3, t_end=20)


def test_ctrl_c_leaves_a_simulation_usable_and_the_handlers_alone(interrupt_when):
    handlers = [signal.getsignal(number) for number in signal.valid_signals()]
    simulation = bne.Simulation(**LONG)
    later = time.monotonic() + 0.2
    # The signal comes from a Python thread, which can only run if the GIL is free.
    with pytest.raises(KeyboardInterrupt):
        interrupt_when(lambda: time.monotonic() > later)
        simulation.run()
    simulation.step()
    unbroken = bne.Simulation(**LONG)
    unbroken.step(int(simulation.diagnostics["step"]))
    assert not simulation.finished and simulation.t == unbroken.t and np.array_equal(simulation.f, unbroken.f)
    assert np.array_equal(simulation.result().diagnostics["t"], unbroken.result().diagnostics["t"])
    assert handlers == [signal.getsignal(number) for number in signal.valid_signals()]


def test_an_interrupted_folder_loads_from_its_checkpoint(interrupt_when):
    log = Path("a/diagnostics.csv")
    with pytest.raises(KeyboardInterrupt):
        interrupt_when(lambda: log.exists() and log.stat().st_size > 3000)
        bne.run(**LONG, out="a")
    for _ in range(500):
        if not Path("a/summary.json").exists():
            time.sleep(0.02)
    run = bne.load("a")
    assert run.summary["status"] == "interrupted" and run.f.max() == run.diagnostics["max_f"][-1]


def test_progress_shows_and_threads_are_each_calls_own(monkeypatch, capsys):
    monkeypatch.setattr("bne_gpu._listener.FIRST_PAUSE", 0)
    with concurrent.futures.ThreadPoolExecutor() as pool:
        runs = list(pool.map(lambda threads: bne.run(**SMALL, threads=threads), [1, 3]))
    assert [run.summary["threads"] for run in runs] == [1, 3] and np.array_equal(runs[0].f, runs[1].f)
    assert "step 1, about" in capsys.readouterr().err
