"""The time t* at which a Bose gas begins to condense, against ħ. It takes about ten seconds.

python examples/blow_up_time.py [figure.png]
"""

import sys

import bne_gpu as bne
import matplotlib.pyplot as plt

RATIOS = [1.05, 1.2, 1.5, 2, 3]

runs = [bne.run(case="bec3d", hbar_ratio=ratio, condensate=False) for ratio in RATIOS]
times = [run.summary["blow_up_time"] for run in runs]
for run in runs:
    print(f"ħ = {run.config['hbar']:.3f}: t* = {run.summary['blow_up_time']:.5f}")

figure, axes = plt.subplots(figsize=(5, 3.5), layout="constrained")
axes.semilogy(RATIOS, times, "o-")
axes.set(xlabel="ħ/ħ*", ylabel="t*", title="Blow-up of a Maxwellian of hard-sphere bosons")
figure.savefig(sys.argv[1] if len(sys.argv) > 1 else "blow_up_time.png")
