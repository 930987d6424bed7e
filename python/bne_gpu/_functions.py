"""The commands, as functions."""

import json
import os
from pathlib import Path
from typing import Any

from numpy.typing import ArrayLike

from . import _core
from ._labels import Array
from ._listener import Listener
from ._request import Request, real_array, request
from ._result import DivergenceError, Result
from ._simulation import Simulation


def run(*, progress: bool = True, **settings: object) -> Result:
    """Integrate in time, as ``bne-gpu`` does.

    Args:
        progress: Whether a long run shows how far it has come.
        **settings: Config keys, over any ``case`` or ``config`` file. ``initial`` also takes a
            ``Result``, an array, a table, or a function of the velocity components (after x, in a
            slab). With ``out`` the run writes a folder there, and otherwise nothing.

    Raises:
        DivergenceError: The solution blew up. The error carries the last good result.
    """
    asked = request(settings)
    with Listener(progress) as listener:
        folder = _core.run(asked, listener)
    if folder is None:
        return Simulation._of(asked).run(progress=progress)
    result = Result(_core.load(folder, listener), listener.log, folder)
    if result.summary["status"] == "diverged":
        raise DivergenceError(result)
    return result


def load(folder: str | os.PathLike[str]) -> Result:
    """Open the folder of a run, from any release. One that was interrupted gives its last step."""
    return Result(_core.load(Path(folder), Listener()), [], Path(folder))


def check(
    run: Result | str | os.PathLike[str], *, accuracy: float | None = None, progress: bool = True
) -> dict[str, Any]:
    """Estimate the error of a run that has ended, as ``bne-gpu check --json`` does, and add it to the report.

    Args:
        run: A result, or the folder of a run.
        accuracy: An error to reach. The key ``flags`` then has the settings that should do so.
        progress: Whether a long check shows how far it has come.
    """
    with Listener(progress) as listener:
        if not isinstance(run, Result):
            return dict(json.loads(_core.check_folder(Path(run), accuracy, listener)))
        if run._saved is not None:
            found = _core.check_folder(run._saved.path().parent, accuracy, listener)
        else:
            array, table = (None, run._start) if isinstance(run._start, list) else (run._start, None)
            # A start from outside is given beside the config, which need only say that there is one.
            config = run.config if run._start is None else {**run.config, "initial": "initial.npy"}
            asked = Request(json.dumps(config), None, None, array, table)
            times = run.diagnostics["t"].tolist()
            found = _core.check_result(asked, run._whole_summary, times, real_array(run.f), accuracy, listener)
    run.error_bars = json.loads(found)
    run.__dict__.pop("report", None)
    return dict(json.loads(found))


def optimise(
    *,
    goal: str | None = None,
    purity: float | None = None,
    keep: float | None = None,
    seed: int = 0,
    progress: bool = True,
    **settings: object,
) -> Result:
    """Find the best ramp of a trap, as ``bne-gpu optimise`` does, and return its run.

    The ramp is ``config["ramp"]``, and ``summary["optimum"]`` sets it beside the starting one.
    A first Ctrl-C ends the search, and returns the best so far.

    Args:
        goal: ``condensate`` or ``degeneracy``.
        purity: For the first, the least condensed share.
        keep: For the second, the fewest atoms to end with.
        seed: Of the search's random numbers.
        progress: Whether the search shows how far it has come.
        **settings: Those of a run in a trap. ``t_end`` is the longest time that a ramp may take.
    """
    if not 0 <= seed < 2**64:
        raise ValueError(f"seed cannot be {seed}: expected a whole number, from 0 up")
    with Listener(progress) as listener:
        parts = _core.optimise(request(settings), goal, purity, keep, seed, listener)
    result = Result(parts, listener.log, parts["folder"])
    if result.summary["status"] == "diverged":
        raise DivergenceError(result)
    return result


def collide(f: ArrayLike, /, **settings: object) -> Array:
    """Return c·Q(f), as ``bne-gpu collide`` does. ``half_width`` gives the box that f fills."""
    return _core.collide(request({**settings, "initial": f if hasattr(f, "dims") else real_array(f)}), Listener())


def equilibrium(*, energy: float | None = None, viscosity: bool = False, **settings: object) -> dict[str, Any]:
    """Return what ``bne-gpu equilibrium --json`` prints.

    That is the limit state of ``rho`` with ``temperature`` or ``energy``, or of a case or a start.
    """
    return dict(json.loads(_core.equilibrium(request(settings), energy, bool(viscosity), Listener())))


def devices() -> list[dict[str, Any]]:
    """List the GPU adapters, best first."""
    return list(json.loads(_core.devices()))


def cases() -> dict[str, dict[str, Any]]:
    """Return the config of each built-in case, by its name."""
    return {name: json.loads(config) for name, config in _core.cases()}
