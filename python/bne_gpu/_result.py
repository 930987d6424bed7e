"""What a run leaves."""

import html
import json
import weakref
from collections.abc import Iterator, Mapping
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from . import _core
from ._labels import Array


class Origin(NamedTuple):
    """The box of a result's last state, and the share of the mass that is in the condensate instead."""

    half_width: float
    centre: list[float]
    condensed: float


# The box of each `Result.f` that is still in use, by the array's identity.
_ORIGINS: dict[int, Origin] = {}


def origin_of_bare(array: object) -> Origin | None:
    """The box of an array, if it is the `f` of a result."""
    return _ORIGINS.get(id(array))


class Saved:
    """A file as it was when a result was made."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self._stamp = self._present_stamp()

    def _present_stamp(self) -> tuple[int, int] | None:
        if not self._path.exists():
            return None
        status = self._path.stat()
        return status.st_size, status.st_mtime_ns

    def path(self) -> Path:
        """Its path, unless it has changed since."""
        if self._present_stamp() != self._stamp:
            raise OSError(
                f"{self._path} has been replaced or removed since this result was made. Give each run its own out, "
                "or keep dict(result.snapshots) before the folder is used again"
            )
        return self._path


class Snapshots(Mapping[float, Array]):
    """Saved states by their times, in order. Those of a folder are read when they are asked for."""

    def __init__(self, states: dict[float, Array | Path]) -> None:
        self._states = {t: Saved(state) if isinstance(state, Path) else state for t, state in states.items()}

    def __getitem__(self, t: float) -> Array:
        state = self._states[t]
        return np.asarray(np.load(state.path()), np.float64) if isinstance(state, Saved) else state

    def __contains__(self, t: object) -> bool:
        return t in self._states

    def __iter__(self) -> Iterator[float]:
        return iter(self._states)

    def __len__(self) -> int:
        return len(self._states)

    def __repr__(self) -> str:
        return f"<snapshots at t = {list(self)}>"


class Result:
    """A run, in the code's units. In a notebook it shows its report.

    Attributes:
        f: The last state, without any condensate.
        t: Its time.
        axes: Its nodes along each axis: the cells' centres in a slab, and then v_x, v_y and v_z.
            A trap has one axis, of energy in nK, and its ``f`` is the atoms in each nK.
        diagnostics: Each column of ``diagnostics.csv``, with a value for each step.
        snapshots: The saved states, by their times.
        spectrum: The columns of ``spectrum.csv`` for the graded scheme, a driven gas or a trap, and otherwise None.
        profiles: The columns of ``profiles.csv`` for a slab, and otherwise None.
        summary: What ``--json`` prints.
        warnings: The message of each warning.
        config: Every setting, resolved.
        log: What the solver chose, as the command prints it. It is empty for a loaded folder.
        error_bars: What ``check`` found, once it has been given this result. Until then it is None.
    """

    def __init__(self, parts: dict[str, Any], log: list[str], folder: Path | None = None) -> None:
        self.f: Array = parts["f"]
        self.summary: dict[str, Any] = json.loads(parts["summary"])
        self.config: dict[str, Any] = json.loads(parts["config"])
        self.diagnostics: dict[str, Array] = parts["diagnostics"]
        self.spectrum: dict[str, Array] | None = parts["tables"].get("spectrum.csv")
        self.profiles: dict[str, Array] | None = parts["tables"].get("profiles.csv")
        self.t: float = self.summary["t"]
        self.warnings: list[str] = [warning["message"] for warning in self.summary["warnings"]]
        self._whole_summary: str = parts["whole_summary"]
        self.log = log
        self.axes: tuple[Array, ...] = tuple(np.array(nodes) for nodes in parts["axes"])
        rows = zip(self.diagnostics.get("step", ()), self.diagnostics.get("t", ()), strict=True)
        saved = parts["snapshots"]
        self.snapshots = Snapshots({float(t): saved[int(step)] for step, t in rows if int(step) in saved})
        self.error_bars: dict[str, Any] | None = None
        self._start: Array | list[tuple[str, list[float]]] | None = parts.get("start")
        self._saved = None if folder is None else Saved(folder.absolute() / "summary.json")
        if "half_width" in self.diagnostics:
            _ORIGINS[id(self.f)] = self._origin()
            weakref.finalize(self.f, _ORIGINS.pop, id(self.f), None)

    def _origin(self) -> Origin:
        last = {name: float(column[-1]) for name, column in self.diagnostics.items()}
        if "half_width" not in last:
            raise ValueError("this result has no state over velocity, so no run can start from it")
        centre = [last[name] for name in ("centre_x", "centre_y", "centre_z") if name in last]
        return Origin(last["half_width"], centre, last.get("condensate_mass", 0.0) / last["mass"])

    @cached_property
    def report(self) -> str:
        """The report, as a page of HTML. It is drawn when it is first asked for."""
        rows = np.array(list(self.diagnostics.values())).T.tolist()
        config, error_bars = json.dumps(self.config), json.dumps(self.error_bars)
        return _core.draw_report(self._whole_summary, config, list(self.diagnostics), rows, error_bars)

    def __repr__(self) -> str:
        shape = " × ".join(map(str, self.f.shape))
        return f"<bne_gpu.Result: {self.summary['status']} at t = {self.t:g} on {shape}, {len(self.warnings)} warnings>"

    def _repr_html_(self) -> str:
        # A frame keeps the page's style out of the notebook's.
        style = "width:100%;height:900px;border:0;background:#fff"
        return f'<iframe sandbox title="Report" style="{style}" srcdoc="{html.escape(self.report)}"></iframe>'


class DivergenceError(RuntimeError):
    """The numerical solution blew up. ``result`` holds the run up to its last good step."""

    def __init__(self, result: Result) -> None:
        super().__init__(result)
        self.result = result

    def __str__(self) -> str:
        return str(self.result.summary["message"])
