"""The `hedgerow` command."""

import signal
import sys

from . import _core


def main() -> int:
    # Python's own handlers would run only once the command had finished.
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    signal.signal(signal.SIGPIPE, signal.SIG_DFL)
    return _core.run_command(sys.argv[1:])


if __name__ == "__main__":
    sys.exit(main())
