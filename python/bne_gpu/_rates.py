"""A source or a loss that is given as a function, as a table or an array."""

from collections.abc import Callable
from typing import Any

import numpy as np

from ._labels import Array

# The nodes on an axis of a function that is not isotropic, by the dimension.
ARRAY_NODES = {2: 256, 3: 64}

# A function is looked at out to this many times the run's own half-width.
FARTHEST = 30


def tabulate(
    key: str, function: Callable[..., object], config: dict[str, Any], half_width: float, has_fixed_box: bool
) -> dict[str, Any]:
    """Return the columns of a function of the velocity components: a radial table if it is isotropic, or an array."""
    dim = int(config["dim"])
    origin = np.array(config.get("velocity", [0.0] * dim), np.float64)

    def sample(components: list[Array]) -> Array:
        values = np.asarray(function(*components))
        if values.dtype.kind not in "fiub" or values.shape not in ((), components[0].shape):
            raise ValueError(f"the {key} function must give a real number for each velocity")
        if not np.all(np.isfinite(values) & (values >= 0)):
            raise ValueError(f"the {key} function gives a rate that is negative or not finite; make it 0 there")
        return np.broadcast_to(values.astype(np.float64), components[0].shape)

    directions = np.random.default_rng(0).normal(size=(dim, 200))
    directions /= np.linalg.norm(directions, axis=0)

    def on_spheres(speeds: Array) -> Array:
        return sample([origin[axis] + np.outer(speeds, directions[axis]) for axis in range(dim)])

    speeds = half_width * np.geomspace(1e-8, FARTHEST if key == "source" else 4, 2500)
    rates = on_spheres(speeds)
    weights = rates.max(axis=1) * speeds**dim
    reach = speeds[weights >= 1e-9 * weights.max()][-1] if key == "source" else speeds[-1]

    if np.all(np.ptp(rates, axis=1) <= 1e-6 * rates.max(axis=1) + 1e-12 * rates.max()):
        near = np.geomspace(1e-8, 0.03, 400, endpoint=False)
        speeds = reach * np.concatenate([[0.0], near, np.linspace(0.03, 1, 1000)])
        # A rate is 0 outside its rows, and the function may have no value at the origin itself.
        return {"speed (code units)": speeds, "rate (code units)": on_spheres(np.maximum(speeds, speeds[1]))[:, 0]}

    # On the run's own nodes nothing need be interpolated.
    is_on_own_grid = config["scheme"] != "graded" and (has_fixed_box and reach <= half_width or key == "loss")
    n = min(int(config["n"]), 1024 if dim == 2 else 96) if is_on_own_grid else ARRAY_NODES[dim]
    width = half_width if is_on_own_grid or key == "loss" else float(reach)
    centre = np.array(config["centre"], np.float64) if is_on_own_grid else origin
    offsets = (np.arange(n) - n // 2) * (2 * width / n)
    values = sample(list(np.meshgrid(*(offsets + component for component in centre), indexing="ij")))
    return {"dim": [dim], "values": values.ravel(), "half_width": [width], "centre": centre}
