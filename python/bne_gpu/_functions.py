"""The commands, as functions."""

import json
import os
from pathlib import Path
from typing import Any

from numpy.typing import ArrayLike

from . import _core
from ._listener import Listener
from ._request import Array, real_array, request
from ._result import DivergenceError, Result
from ._simulation import Simulation


def run(*, progress: bool = True, **settings: object) -> Result:
    """Integrate in time, as ``bne-gpu`` does.

    Args:
        progress: Whether a long run shows how far it has come.
        **settings: Config keys, over any ``case`` or ``config`` file. ``initial`` also takes an array,
            or a function of the velocity components (after x, in a slab). With ``out`` the run
            writes a folder there, and otherwise nothing.

    Raises:
        DivergenceError: The solution blew up. The error carries the last good result.
    """
    asked = request(settings)
    with Listener(progress) as listener:
        folder = _core.run(asked, listener)
    if folder is None:
        return Simulation._of(asked).run(progress=progress)
    result = Result(_core.load(folder, listener), listener.log)
    if result.summary["status"] == "diverged":
        raise DivergenceError(result)
    return result


def load(folder: str | os.PathLike[str]) -> Result:
    """Open the folder of a run, from any release. One that was interrupted gives its last step."""
    return Result(_core.load(Path(folder), Listener()), [])


def collide(f: ArrayLike, /, **settings: object) -> Array:
    """Return c·Q(f), as ``bne-gpu collide`` does. ``half_width`` gives the box that f fills."""
    return _core.collide(request({**settings, "initial": real_array(f)}), Listener())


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
