"""Two clouds of fermions collide and settle into a Fermi–Dirac distribution. It takes a second.

python examples/two_clouds.py [figure.png]
"""

import sys

import bne_gpu as bne
import matplotlib.pyplot as plt
import numpy as np
from numpy.typing import NDArray


def clouds(vx: NDArray[np.float64], vy: NDArray[np.float64]) -> NDArray[np.float64]:
    left, right = (np.exp(-((vx - u) ** 2 + vy**2) / 1.5) for u in (-1.5, 1.5))
    return np.asarray(0.1 * (left + right))


run = bne.run(
    initial=clouds,
    dim=2,
    n=64,
    half_width=9,
    statistics="fermi",
    hbar=2,
    scheme="frames",
    t_end=30,
    snapshot_times=[0, 1, 3],
)

v, limit = run.axes[0], run.summary["limit_state"]
fermi_dirac = 0.25 / (np.exp(v**2 / (2 * limit["temperature"])) / limit["fugacity"] + 1)
gap = np.abs(run.f[:, 32] - fermi_dirac).max() / run.f.max()
print(f"{gap:.1e} from Fermi–Dirac after {run.summary['evaluations']} evaluations")

figure, (profiles, entropy) = plt.subplots(1, 2, figsize=(9, 3.5), layout="constrained")
for t, f in [*run.snapshots.items(), (run.t, run.f)]:
    profiles.plot(v, f[:, 32], label=f"t = {t:g}")
profiles.plot(v, fermi_dirac, "k--", label="Fermi–Dirac")
profiles.set(xlabel="$v_x$", ylabel="f", xlim=(-6, 6))
profiles.legend()
entropy.plot(run.diagnostics["t"], run.diagnostics["entropy"])
entropy.set(xlabel="t", ylabel="H")
figure.savefig(sys.argv[1] if len(sys.argv) > 1 else "two_clouds.png")
if gap > 1e-3:
    sys.exit("the gas did not relax")
