"""The ``bne-gpu`` command."""

import signal
import sys

from . import _core


def main() -> None:
    """Run the command on this process's arguments, and exit with its code."""
    # The command sees to Ctrl-C itself, and Python's handler would only delay it.
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    sys.exit(_core.command(["bne-gpu", *sys.argv[1:]]))


if __name__ == "__main__":
    main()
