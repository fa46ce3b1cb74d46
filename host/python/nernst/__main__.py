"""The `nernst` command, which is the executable that the package carries."""

import os
import signal
import sys
from pathlib import Path


def main() -> None:
    executable = Path(__file__).parent / "bin" / "nernst"
    # Python ignores this signal, and the executable would inherit that.
    signal.signal(signal.SIGXFSZ, signal.SIG_DFL)
    os.execv(executable, [str(executable), *sys.argv[1:]])


if __name__ == "__main__":
    main()
