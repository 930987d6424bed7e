"""From keywords and arrays to what the solver takes."""

import json
import math
import os
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from . import _core
from ._listener import Listener

Array: TypeAlias = NDArray[np.float64]

# The graded scheme interpolates an array, and from this grid it does so to about 1e-7.
GRADED_NODES = 64


class Request(NamedTuple):
    """What a call asks of the solver."""

    keywords: str
    """The keywords, as a config."""
    case: str | None
    config: str | None
    array: Array | None
    """The start, if it is given as one."""


def real_array(values: object) -> Array:
    """An array of any real type, order or stride, as aligned float64."""
    if np.ma.isMaskedArray(values) and np.any(getattr(values, "mask", False)):
        raise ValueError("the array has masked values; give f.filled(0)")
    array = np.asarray(values)
    if array.dtype.kind == "c":
        raise ValueError("the array is complex, and a state is real; give f.real")
    if array.dtype.kind not in "fiub":
        raise ValueError(f"the array's type is {array.dtype}, and a state is of real numbers; give f.astype(float)")
    if array.ndim > 4:
        raise ValueError(f"the array has the shape {array.shape}, and a state has 2 to 4 axes")
    return np.require(array, np.float64, ["C", "A", "E"])


def _plain(key: str, value: object, depth: int = 0) -> object:
    """A value as JSON can hold it."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, os.PathLike):
        value = os.fsdecode(value)
    if isinstance(value, float | np.floating):
        return float(value) if math.isfinite(value) else str(value)
    if value is None or isinstance(value, str | int):
        return value
    if depth < 4 and isinstance(value, Mapping):
        return {str(name): _plain(key, item, depth + 1) for name, item in value.items()}
    if depth < 4 and isinstance(value, Sequence) and not isinstance(value, bytes):
        return [_plain(key, item, depth + 1) for item in value]
    raise ValueError(f"{key} cannot be a {type(value).__name__}; give a number, a word or a list of numbers")


def nodes(
    n: int, half_width: float, centre: Sequence[float], config: Mapping[str, Any] | None = None
) -> tuple[Array, ...]:
    """The velocities along each axis, after the cells' centres if the config is a slab's."""
    offsets = (np.arange(n, dtype=np.float64) - n // 2) * (2 * half_width / n)
    axes = tuple(offsets + component for component in centre)
    if config is None or "cells" not in config:
        return axes
    cells, length = int(config["cells"]), float(config["length"])
    return ((np.arange(cells, dtype=np.float64) + 0.5) * (length / cells) - length / 2, *axes)


def _sampled(settings: dict[str, object]) -> dict[str, object]:
    """Settings whose start is a function, with its samples in its place and their box beside them."""
    function: Any = settings["initial"]

    def resolve(**more: object) -> tuple[dict[str, Any], float, bool]:
        config, half_width, in_lab = _core.resolve(request({**settings, "initial": "maxwellian", **more}), Listener())
        return json.loads(config), half_width, in_lab

    config, half_width, in_lab = resolve()
    if config["scheme"] == "graded" and "n" in config["derived"]:
        config, half_width, in_lab = resolve(n=GRADED_NODES)
    axes = nodes(config["n"], half_width, config["centre"], config)
    values, shape = real_array(function(*np.meshgrid(*axes, indexing="ij"))), tuple(map(len, axes))
    if values.shape != shape:
        raise ValueError(f"the initial function gave the shape {values.shape} for arguments of the shape {shape}")
    unit = "v0" if in_lab else ""
    box = {"half_width": f"{half_width!r}{unit}", "centre": [f"{part!r}{unit}" for part in config["centre"]]}
    return {**settings, **box, "n": config["n"], "nodes": "periodic", "initial": values}


def request(settings: Mapping[str, object]) -> Request:
    """The keywords as a config, any case and config file beneath them, and any array to start from."""
    given = {key: value for key, value in settings.items() if value is not None}
    if callable(given.get("initial")):
        given = _sampled(given)
    case, config = (str(_plain(key, given.pop(key))) if key in given else None for key in ("case", "config"))
    is_named = isinstance(given.get("initial", ""), str | os.PathLike)
    array = None if is_named else real_array(given.pop("initial"))
    return Request(json.dumps({key: _plain(key, value) for key, value in given.items()}), case, config, array)
