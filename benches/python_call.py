"""A call of ``Operator`` at 32³, over the same evaluation in Rust. The target is 1.05.

    pip install . && python benches/python_call.py

The command of the same build times its evaluations with no Python in them. The two alternate, and
the median ratio counts.
"""

import json
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import bne_gpu as bne
import numpy as np

TARGET, ROUNDS = 1.05, 9


def ratio(scheme: str, repeat: int, folder: Path) -> float:
    collide = bne.Operator(n=32, half_width=8, hbar=3, scheme=scheme, backend="cpu", threads=2)
    x, y, z = np.meshgrid(*collide.axes, indexing="ij")
    f = 0.06 * np.exp(-0.5 * (x - 0.3) ** 2 - 0.6 * (y + 0.2) ** 2 - 0.4 * (z - 0.1) ** 2)
    np.save(folder / "f.npy", f)
    words = f"collide f.npy --half-width 8 --hbar 3 --scheme {scheme} --backend cpu --threads 2 --repeat {repeat}"
    ratios = []
    for _ in range(ROUNDS):
        command = [sys.executable, "-m", "bne_gpu", *words.split(), "--out", "q.npy", "--json"]
        in_rust = json.loads(subprocess.run(command, cwd=folder, check=True, capture_output=True).stdout)["seconds"]
        start = time.perf_counter()
        for _ in range(repeat):
            collide(f)
        ratios.append((time.perf_counter() - start) / repeat / in_rust)
    return float(statistics.median(ratios))


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        measured = {
            scheme: ratio(scheme, repeat, Path(scratch)) for scheme, repeat in [("spectral", 8), ("frames", 60)]
        }
    for scheme, value in measured.items():
        print(f"{scheme}: {value:.3f} (target {TARGET}){' MISSED' * (value > TARGET)}")
    sys.exit(max(measured.values()) > TARGET)
