"""A cascade forgets the direction of its source: python skewed_cascade.py [FIGURE.png] [--check]."""

import sys

import bne_gpu as bne
import matplotlib.pyplot as plt
import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]
WIDTH = 0.15


def source(x: Array, y: Array, z: Array) -> Array:
    """That of the case, of total 1, times 1 + P₂(cos ϑ)."""
    square = x * x + y * y + z * z
    total = 4 * np.pi * WIDTH * np.sqrt(2 * np.pi) * (1 + WIDTH**2)
    shell: Array = np.exp(-((np.sqrt(square) - 1) ** 2) / (2 * WIDTH**2)) / total
    return shell * (0.5 + 1.5 * z * z / np.maximum(square, 1e-12))


def main() -> None:
    """Run to the steady state, and draw the anisotropy against speed."""
    run = bne.run(case="cascade", source=source)
    if "--check" in sys.argv:
        for name, figure in bne.check(run)["figures"].items():
            print(f"{name}: {figure['value']:.4g} ± {figure['error']:.1e}")

    assert run.spectrum is not None
    shown = (run.spectrum["t"] == run.t) & (run.spectrum["speed"] > 0.01) & (run.spectrum["speed"] < 3)
    plt.loglog(run.spectrum["speed"][shown], run.spectrum["anisotropy"][shown])
    plt.xlabel("speed")
    plt.ylabel("anisotropy")
    plt.savefig(next((word for word in sys.argv[1:] if word != "--check"), "skewed_cascade.png"))


if __name__ == "__main__":
    main()
