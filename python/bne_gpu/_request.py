"""From keywords and arrays to what the solver takes."""

import json
import math
import os
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from . import _core, _labels
from ._labels import Array
from ._listener import Listener
from ._rates import tabulate
from ._result import Origin, Result, origin_of_bare

# The settings that take a table.
TABLES = ("profile", "potential", "ramp", "source", "loss")

# The graded scheme interpolates an array, and from this grid it does so to about 1e-7.
GRADED_NODES = 64


class Request(NamedTuple):
    """What a call asks of the solver."""

    keywords: str
    """The keywords, as a config."""
    case: str | None
    config: str | None
    array: Array | None = None
    """The start, if it is given as one."""
    table: list[tuple[str, list[float]]] | None = None
    """The columns of the start, if it is given as those."""
    origin: Origin | None = None
    """What the array's own run says of it."""


def real_array(values: object) -> Array:
    """An array of any real type, order or stride, as aligned float64."""
    if unit := _labels.unit_of(values):
        raise ValueError(f"the array has the unit {unit}, and a state is in the code's units; scale it to bare numbers")
    if hasattr(values, "dims"):
        values, _ = _labels.in_order(values)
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
    if key in TABLES and depth == 0 and _labels.is_table(value):
        value = _labels.columns(key, value)
    if _labels.unit_of(value):
        numbers, unit = _labels.converted(key, value)
        texts = [_labels.with_unit(number, unit) for number in numbers.ravel().tolist()]
        return texts if numbers.ndim else texts[0]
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


def _rate_table(key: str, given: dict[str, object]) -> dict[str, Any]:
    """A source or a loss that is an array or a function, as the columns that a config holds."""
    rate = given[key]
    if not callable(rate):
        values = real_array(rate)
        if values.ndim < 2 or len(set(values.shape)) > 1:
            raise ValueError(f"{key} has the shape {values.shape}, and must be square: (n, n) or (n, n, n)")
        table = {"dim": [values.ndim], "values": values.ravel()}
        axes = _labels.in_order(rate)[1] if hasattr(rate, "dims") else []
        if axes:
            box: Any = _labels.box_of(axes, {})
            table.update(half_width=[float(box["half_width"])], centre=[float(part) for part in box["centre"]])
        return table
    others = {name: value for name, value in given.items() if name not in (key, "loss", "steady")}
    config, half_width, _ = _core.resolve(request(others), Listener())
    return tabulate(key, rate, json.loads(config), half_width, "half_width" in given)


def _box_of_array(array: object, given: Mapping[str, object]) -> dict[str, object]:
    """The settings that an array's coordinates fix. It warns of a result's array that has lost its box."""
    origin = origin_of_bare(array)
    if origin is not None and "centre" not in given and np.abs(origin.centre).max() > 1e-9 * origin.half_width:
        Listener()(
            f"warning: this array's own box has the centre {origin.centre}, and a bare array is taken to be centred "
            "on 0. Give the Result itself as initial",
            None,
        )
    axes = _labels.in_order(array)[1] if hasattr(array, "dims") else []
    return _labels.box_of(axes, given) if axes else {}


def request(settings: Mapping[str, object]) -> Request:
    """The keywords as a config, any case and config file beneath them, and any array to start from."""
    given = {key: value for key, value in settings.items() if value is not None}
    for key in ("source", "loss"):
        if key in given and not (isinstance(given[key], str | os.PathLike) or _labels.is_table(given[key])):
            given[key] = _rate_table(key, given)
    if callable(given.get("initial")):
        given = _sampled(given)
    case, config = (str(_plain(key, given.pop(key))) if key in given else None for key in ("case", "config"))
    start = given.get("initial", "")
    array, table, origin = None, None, None
    if isinstance(start, Result):
        array, origin = real_array(start.f), start._origin()
        given = {**{key: start.config[key] for key in ("cells", "length") if key in start.config}, **given}
    elif _labels.is_table(start):
        table = list(_labels.columns("initial", start).items())
    elif not isinstance(start, str | os.PathLike):
        array = real_array(start)
        given.update(_box_of_array(start, given))
    if array is not None or table is not None:
        del given["initial"]
    keywords = json.dumps({key: _plain(key, value) for key, value in given.items()})
    return Request(keywords, case, config, array, table, origin)
