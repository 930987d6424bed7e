"""What the solver says while it works, as warnings and a line of progress."""

import math
import sys
import time
import warnings
from types import FrameType

FIRST_PAUSE = 2.0


class SolverWarning(UserWarning):
    """A result may be wrong, or a setting has no effect. The message says which setting cures it."""


def _depth() -> int:
    """The ``stacklevel`` of the first caller outside this package."""
    frame: FrameType | None = sys._getframe(1)
    level = 1
    while frame is not None and frame.f_globals.get("__package__") == __package__:
        frame, level = frame.f_back, level + 1
    return level


class Listener:
    """Hears one call. As a context, it ends any line of progress."""

    def __init__(self, progress: bool = False) -> None:
        self.log: list[str] = []
        self._due = time.monotonic() + FIRST_PAUSE if progress and sys.stderr is not None else math.inf
        self._width = 0

    def __call__(self, line: str, done: float | None) -> None:
        if done is not None:
            return self._show(line, done)
        self.log.append(line)
        kind, _, message = line.partition(": ")
        if kind in ("warning", "note"):
            self._clear()
            warnings.warn(message, SolverWarning, stacklevel=_depth())
        elif kind == "hint" and math.isfinite(self._due):
            print(line, file=sys.stderr, flush=True)

    def _show(self, line: str, done: float) -> None:
        if time.monotonic() < self._due:
            return
        text = f"[{'=' * int(24 * done):24}] {done:4.0%}  {line}"
        # A terminal and a notebook draw over the line, and a log would only grow.
        if sys.stderr.isatty() or "ipykernel" in sys.modules:
            print(f"\r{text:{self._width}}", end="", file=sys.stderr, flush=True)
            self._width, self._due = len(text), time.monotonic() + 0.2
        else:
            print(text, file=sys.stderr, flush=True)
            self._due = time.monotonic() + 10

    def _clear(self) -> None:
        if self._width:
            print(f"\r{'':{self._width}}\r", end="", file=sys.stderr, flush=True)
            self._width = 0

    def __enter__(self) -> "Listener":
        return self

    def __exit__(self, *_: object) -> None:
        self._clear()
