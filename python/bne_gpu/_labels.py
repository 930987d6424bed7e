"""Values that carry units or labels, from pint, astropy, xarray and pandas. Each is followed or refused."""

from collections.abc import Mapping
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

Array: TypeAlias = NDArray[np.float64]

# A unit of each kind that a setting may have, as pint and astropy spell it and as the solver does.
UNITS = {
    "nK": "nK",
    "ms": "ms",
    "mm/s": "mm/s",
    "um": "um",
    "kg": "kg",
    "1/um": "1/um",
    "1/cm**3": "cm-3",
    "um**3": "um3",
    "W": "W",
    "cm**6/s": "cm6/s",
    "m**2/s**3": "m2/s3",
    "s**3/m**6": "s3/m6",
    "s**2/m**6": "s2/m6",
    "C*m**2/V": "Cm2/V",
    "1/s": "1/s",
}
# A radian has no dimension in pint, so only its name tells an angular frequency or a wave number.
ANGULAR_UNITS = {"rad/s": "rad/s", "rad/um": "1/um"}
# How an xarray says that it has no unit.
NO_UNIT = ("1", "dimensionless", "none")
AXES = ("x", "vx", "vy", "vz")


def _quantity_in(value: object) -> object:
    """The quantity that an xarray or a column of pint-pandas wraps, or else the value itself."""
    if hasattr(value, "dims") and hasattr(getattr(value, "data", None), "to"):
        return getattr(value, "data", value)
    if hasattr(getattr(value, "dtype", None), "units"):
        return getattr(getattr(value, "array", value), "quantity", value)
    return value


def unit_of(value: object) -> str:
    """The unit that a value carries, or nothing."""
    value = _quantity_in(value)
    if hasattr(value, "dims"):
        label = str(getattr(value, "attrs", {}).get("units", "")).strip()
        return "" if label.lower() in NO_UNIT else label
    if hasattr(value, "magnitude") and hasattr(value, "units"):
        return str(value.units)
    if isinstance(value, np.ndarray) and getattr(value, "unit", None) is not None:
        return str(getattr(value, "unit", "")) or "dimensionless"
    return ""


def with_unit(number: float, unit: str) -> str:
    """A number and its unit as one text. A unit that begins with a digit, such as 1/s, is set apart."""
    return f"{number!r} {unit}" if unit[:1].isdigit() else f"{number!r}{unit}"


def converted(name: str, quantity: object) -> tuple[Array, str]:
    """The numbers of a quantity, with NaN for any that is masked, and their unit as the solver spells it."""
    own = unit_of(quantity)
    source: Any = _quantity_in(quantity)
    if hasattr(source, "dims"):
        # An xarray's unit is only a label, which the solver reads or refuses.
        return np.asarray(source.values, np.float64), own
    # Both libraries take a hertz for one over a second, so only its name tells it from a radian a second.
    is_hertz = "hz" in own.lower() or "hertz" in own
    units = ANGULAR_UNITS if "rad" in own else {"Hz": "Hz"} if is_hertz else {"": "", **UNITS}
    for target, spelt in units.items():
        try:
            result = source.to(target)
        except (AttributeError, TypeError, ValueError):
            continue
        numbers = result.magnitude if hasattr(result, "magnitude") else result.value
        if hasattr(numbers, "to_numpy"):
            numbers = numbers.to_numpy(np.float64, na_value=np.nan)
        return np.where(getattr(source, "mask", False), np.nan, np.asarray(numbers, np.float64)), spelt
    raise ValueError(f"{name} has the unit {own}, which cannot be converted; give it in a text, such as '300nK'")


def is_table(value: object) -> bool:
    """Whether a value is a dict of columns, a data frame, or an array or a table with named fields."""
    has_fields = getattr(getattr(value, "dtype", None), "names", None) is not None
    return isinstance(value, Mapping) or has_fields or hasattr(value, "columns")


def columns(key: str, table: object) -> dict[str, list[float]]:
    """The columns of a table by their headings, which gain any unit that a column carries."""
    source: Any = table
    if getattr(getattr(source, "index", None), "name", None) is not None:
        source = source.reset_index()
    names = source if isinstance(source, Mapping) else getattr(source, "columns", None)
    result = {}
    for name in source.dtype.names if names is None else names:
        heading, column = str(name), source[name]
        if unit_of(column):
            column, unit = converted(f"the column {heading!r} of {key}", column)
            heading += f" ({unit})" if unit else ""
        try:
            values = np.ma.filled(np.ma.asarray(column).astype(np.float64, casting="same_kind"), np.nan)
        except (TypeError, ValueError):
            raise ValueError(f"the column {heading!r} of {key} is not of real numbers; drop it") from None
        if values.ndim != 1 or heading in result:
            raise ValueError(f"the column {heading!r} of {key} must be one list of numbers")
        # A column that was left empty in a spreadsheet is read as NaN throughout.
        if values.size == 0 or not np.isnan(values).all():
            result[heading] = values.tolist()
    return result


class Axis(NamedTuple):
    """The even, rising nodes of a labelled array along one axis."""

    name: str
    nodes: Array
    unit: str

    @property
    def width(self) -> float:
        """That of the box or the slab which the nodes fill."""
        return float(len(self.nodes) * (self.nodes[-1] - self.nodes[0]) / (len(self.nodes) - 1))


def in_order(labelled: object) -> tuple[object, list[Axis]]:
    """An xarray's values along x, v_x, v_y and v_z, each rising, and its coordinates if it has any."""
    array: Any = labelled
    names = {dim: str(dim).lower().replace("_", "") for dim in array.dims}
    coordinates = [dim for dim in array.dims if dim in array.coords]
    if list(names.values()) != [f"dim{index}" for index in range(array.ndim)] or coordinates:
        expected = [name for name in AXES if name != "x" or "x" in names.values()][: array.ndim]
        if sorted(names.values()) != sorted(expected):
            raise ValueError(f"the array has the dims {array.dims}; name them v_x, v_y and v_z, and a slab's place x")
        array = array.transpose(*sorted(names, key=lambda dim: AXES.index(names[dim])))
    if not coordinates:
        return array.values, []
    if len(coordinates) < array.ndim:
        raise ValueError(f"the array has coordinates only for {coordinates}; give them for each axis, or for none")
    array = array.sortby(coordinates)
    axes = []
    for dim in array.dims:
        nodes = np.asarray(array.coords[dim].values, np.float64)
        steps = np.diff(nodes)
        if len(nodes) < 2 or not (steps[0] > 0 and np.allclose(steps, steps[0], rtol=1e-4, atol=0)):
            raise ValueError(f"the array's coordinate {dim} is not evenly spaced; interpolate it onto even nodes")
        axes.append(Axis(names[dim], nodes, unit_of(array.coords[dim])))
    return array.values, axes


def box_of(axes: list[Axis], settings: Mapping[str, object]) -> dict[str, object]:
    """The settings that put the solver's nodes on these."""
    box: dict[str, object] = {}
    if axes[0].name == "x":
        place, *axes = axes
        if abs(place.nodes.mean()) > 1e-6 * place.width:
            raise ValueError("a slab's middle is at x = 0, and the array's is not; shift its coordinate x")
        box = {"cells": len(place.nodes), "length": with_unit(place.width, place.unit)}
        _refuse_other(settings, "length", [place.width])
    first = axes[0]
    if any(abs(axis.width / first.width - 1) > 1e-5 or axis.unit != first.unit for axis in axes):
        raise ValueError("the array's velocities must have the same spacing on every axis; interpolate it")
    if "centre" in settings:
        raise ValueError("the array's coordinates fix its box; drop centre")
    _refuse_other(settings, "half_width", [first.width / 2, float(np.ptp(first.nodes)) / 2])
    centre = [with_unit(float(axis.nodes[len(axis.nodes) // 2]), axis.unit) for axis in axes]
    return {**box, "half_width": with_unit(first.width / 2, first.unit), "centre": centre, "nodes": "periodic"}


def _refuse_other(settings: Mapping[str, object], key: str, allowed: list[float]) -> None:
    given = settings.get(key, allowed[0])
    if not isinstance(given, int | float) or not np.isclose(given, allowed, rtol=1e-5, atol=0).any():
        raise ValueError(f"the array's coordinates give {key} = {allowed[0]:g}; drop {key}")
