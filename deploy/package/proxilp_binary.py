"""The Linux wheel's binary. It is a package of its own, so that the command starts without the client."""

import os
import signal
import sys

PATH = os.path.join(os.path.dirname(os.path.abspath(__file__)), "proxilp")


def main() -> None:
    # Python ignores these two, and the binary would inherit that.
    for number in (signal.SIGPIPE, signal.SIGXFSZ):
        signal.signal(number, signal.SIG_DFL)
    # Where /proc is not mounted, the loader needs this to find the libraries.
    os.execve(PATH, ["proxilp", *sys.argv[1:]], {**os.environ, "LD_ORIGIN_PATH": os.path.dirname(PATH)})
