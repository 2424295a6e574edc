"""Runs Python in a fresh process, and measures it. It needs POSIX."""

import os
import subprocess
import sys
import time


def measured(*arguments: object, environment: dict[str, str] | None = None) -> tuple[float, float]:
    """The seconds from start to exit, and the peak memory in MB."""
    started, command = time.perf_counter(), [sys.executable, *map(str, arguments)]
    process = subprocess.Popen(command, stdout=subprocess.DEVNULL, env=os.environ | (environment or {}))
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        sys.exit(f"{' '.join(command)} failed.")
    return time.perf_counter() - started, usage.ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)
