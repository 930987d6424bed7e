"""Make an initial state in NumPy, run bne-gpu on it, and read the result. It takes a few seconds.

    python3 examples/two_clouds.py [path/to/bne-gpu]
"""

import json
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np

N, HALF_WIDTH = 64, 9.0


def main(program: str, folder: Path) -> None:
    v = (np.arange(N) - N // 2) * 2 * HALF_WIDTH / N
    vx, vy = np.meshgrid(v, v, indexing="ij")
    start = sum(0.1 * np.exp(-((vx - u) ** 2 + vy**2) / 1.5) for u in (-1.5, 1.5))
    np.save(folder / "start.npy", start)

    flags = f"--half-width {HALF_WIDTH} --statistics fermi --hbar 2 --scheme frames --t-end 30"
    command = [program, "--initial", str(folder / "start.npy"), "--out", str(folder / "run"), "--json"]
    printed = subprocess.run(command + flags.split(), check=True, stdout=subprocess.PIPE).stdout

    limit = json.loads(printed)["limit_state"]
    final = np.load(folder / "run" / "final.npy")
    rows = np.genfromtxt(folder / "run" / "diagnostics.csv", delimiter=",", names=True)
    fermi_dirac = 0.25 / (np.exp((vx**2 + vy**2) / (2 * limit["temperature"])) / limit["fugacity"] + 1)
    gap = np.abs(final - fermi_dirac).max() / final.max()
    print(f"entropy {rows['entropy'][0]:.4f} -> {rows['entropy'][-1]:.4f}; {gap:.1e} from Fermi-Dirac")
    if gap > 1e-3:
        sys.exit("the gas did not relax")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(sys.argv[1] if len(sys.argv) > 1 else "bne-gpu", Path(scratch))
