"""A solver for the quantum Boltzmann–Nordheim equation, on GPUs and CPUs.

Keywords are the keys of a config, which are the flags of ``bne-gpu help TOPIC`` with underscores::

    import bne_gpu as bne

    run = bne.run(case="bose3d", n=32, t_end=1)
    run.f, run.diagnostics["entropy"], run.summary["status"]

Bad input raises ``ValueError``, a failing device ``RuntimeError`` and a failing disk ``OSError``.
Doubts about a result come as ``SolverWarning``.
"""

import atexit

from . import _core
from ._functions import cases, check, collide, devices, equilibrium, load, optimise, run
from ._listener import SolverWarning
from ._operator import Operator
from ._result import DivergenceError, Result
from ._simulation import Simulation

atexit.register(_core.finish)

optimize = optimise

__version__ = _core.VERSION
__all__ = [
    "DivergenceError",
    "Operator",
    "Result",
    "Simulation",
    "SolverWarning",
    "cases",
    "check",
    "collide",
    "devices",
    "equilibrium",
    "load",
    "optimise",
    "optimize",
    "run",
]
