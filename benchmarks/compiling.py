"""The first run's compiling: as `solver.kernels.subroutines` does it, and by plain `numba.njit`."""

import os
import subprocess
import sys
import tempfile
import time

from solver.kernels import jit

_WAYS = ("subroutines", "njit")


def compiling_cpu_s(way: str) -> float:
    jit.way = lambda: way  # type: ignore[assignment]
    # Only now, since importing the kernels registers them.
    from solver.warm import warm_up

    started_s = time.process_time()
    warm_up(None)
    return time.process_time() - started_s


def main() -> None:
    if sys.argv[1:]:
        print(f"{sys.argv[1]}: {compiling_cpu_s(sys.argv[1]):.0f} s of processor time")
        return
    for way in _WAYS:
        with tempfile.TemporaryDirectory() as cache:
            command = [sys.executable, "-m", "benchmarks.compiling", way]
            subprocess.run(command, env=os.environ | {jit.CACHE_VARIABLE: cache}, check=True)


if __name__ == "__main__":
    main()
