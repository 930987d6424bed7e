"""The collision operator, set up once."""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from . import _core
from ._labels import Array, in_order
from ._listener import Listener
from ._request import nodes, real_array, request


class Operator:
    """c·Q on one grid, with neither a filter nor the conservation correction. It assumes no symmetry.

    Args:
        kernel: B̃(|z|, |y|) as a function of two lengths, in place of the power law. It is called
            only here, once for each pair of quadrature nodes, and never at zero.
        **settings: Config keys, such as ``dim``, ``n``, ``half_width``, ``statistics`` and ``hbar``.

    Attributes:
        axes: The velocities along each axis.
        shape: That of the arrays that it takes.
    """

    def __init__(self, *, kernel: Callable[[float, float], float] | None = None, **settings: object) -> None:
        if kernel is not None and not callable(kernel):
            raise ValueError("kernel must be a function of the two lengths |z| and |y|")
        self._core = _core.Operator(request(settings), kernel, Listener())
        dim, n, half_width, centre = self._core.grid()
        self.axes = nodes(n, half_width, centre[:dim])
        self.shape = (n,) * dim

    def __call__(self, f: ArrayLike) -> Array:
        """Return c·Q(f)."""
        for axis, own in zip(in_order(f)[1] if hasattr(f, "dims") else [], self.axes, strict=False):
            if axis.nodes.shape != own.shape or not np.allclose(axis.nodes, own, rtol=0, atol=1e-5 * axis.width):
                raise ValueError(f"the array's coordinate {axis.name} is not this operator's; sample it on its axes")
        return self._core.evaluate(real_array(f), Listener())
