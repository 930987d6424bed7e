"""A run that is stepped by hand."""

import numpy as np

from . import _core
from ._labels import Array
from ._listener import Listener
from ._request import Request, request
from ._result import DivergenceError, Result

ALL_STEPS = 2**63


class Simulation:
    """A gas at its start, from the keywords of ``run``. It writes nothing.

    After Ctrl-C or a ``DivergenceError`` it stands at its last whole step, and can go on.
    Another thread can read ``t``, ``diagnostics`` and ``finished`` while it runs.
    """

    def __init__(self, **settings: object) -> None:
        self._start(request(settings))

    @classmethod
    def _of(cls, asked: Request) -> "Simulation":
        simulation = cls.__new__(cls)
        simulation._start(asked)
        return simulation

    def _start(self, asked: Request) -> None:
        listener = Listener()
        self._core = _core.Simulation(asked, listener)
        self._log = listener.log

    def _advance(self, steps: int, progress: bool) -> None:
        with Listener(progress) as listener:
            diverged = self._core.advance(steps, listener)
        self._log += listener.log
        if diverged:
            raise DivergenceError(self.result())

    def step(self, count: int = 1) -> None:
        """Take so many steps, or as many as are left before ``t_end``."""
        if not 0 <= count <= ALL_STEPS:
            raise ValueError(f"count cannot be {count}: expected a number of steps, from 0 up")
        self._advance(count, progress=False)

    def run(self, *, progress: bool = True) -> Result:
        """Step to the end, and return the result."""
        self._advance(ALL_STEPS, progress)
        return self.result()

    def result(self) -> Result:
        """The run so far. Before its end, the status is ``interrupted``."""
        return Result(self._core.record(Listener()), list(self._log))

    @property
    def finished(self) -> bool:
        """Whether it has reached ``t_end``, a blow-up or a steady state."""
        return self._core.is_finished()

    @property
    def diagnostics(self) -> dict[str, float]:
        """The present row of ``diagnostics.csv``."""
        return dict(self._core.diagnostics())

    @property
    def t(self) -> float:
        """The time reached, in the code's units."""
        return self.diagnostics["t"]

    @property
    def f(self) -> Array:
        """A copy of the present state, without any condensate."""
        return self._core.field(Listener())

    @property
    def axes(self) -> tuple[Array, ...]:
        """The nodes along each axis of ``f``. They move under rescaling."""
        return tuple(np.array(nodes) for nodes in self._core.axes(Listener()))
