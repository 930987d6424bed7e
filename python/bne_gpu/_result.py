"""What a run leaves."""

import html
import json
from collections.abc import Iterator, Mapping
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from . import _core
from ._request import Array


class Snapshots(Mapping[float, Array]):
    """Saved states by their times, in order. Those of a folder are read when they are asked for."""

    def __init__(self, states: dict[float, Array | Path]) -> None:
        self._states = states

    def __getitem__(self, t: float) -> Array:
        state = self._states[t]
        return np.asarray(np.load(state), np.float64) if isinstance(state, Path) else state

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
        diagnostics: Each column of ``diagnostics.csv``, with a value for each step.
        snapshots: The saved states, by their times.
        spectrum: The columns of ``spectrum.csv`` for the graded scheme, and otherwise None.
        profiles: The columns of ``profiles.csv`` for a slab, and otherwise None.
        summary: What ``--json`` prints.
        warnings: The message of each warning.
        config: Every setting, resolved.
        log: What the solver chose, as the command prints it. It is empty for a loaded folder.
    """

    def __init__(self, parts: dict[str, Any], log: list[str]) -> None:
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

    @cached_property
    def report(self) -> str:
        """The report, as a page of HTML. It is drawn when it is first asked for."""
        rows = np.array(list(self.diagnostics.values())).T.tolist()
        return _core.draw_report(self._whole_summary, json.dumps(self.config), list(self.diagnostics), rows)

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
