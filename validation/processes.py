"""Runs Python in a fresh process, and measures it. It needs POSIX."""

import json
import os
import subprocess
import sys
import time

_BYTECODE = {"PYTHONDONTWRITEBYTECODE": ""}  # an installed package has it, so a checkout must be let keep its own


def measured(*arguments: object, environment: dict[str, str] | None = None) -> tuple[float, float]:
    """The seconds from start to exit, and the peak memory in MB.

    A child inherits its parent's peak, so a small process in between starts it.
    """
    command = [sys.executable, __file__, *map(str, arguments)]
    done = subprocess.run(command, stdout=subprocess.PIPE, env=os.environ | _BYTECODE | (environment or {}), check=True)
    return tuple(json.loads(done.stdout))


if __name__ == "__main__":
    started = time.perf_counter()
    process = subprocess.Popen([sys.executable, *sys.argv[1:]], stdout=subprocess.DEVNULL)
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        sys.exit(f"{' '.join(sys.argv[1:])} failed.")
    print(json.dumps([time.perf_counter() - started, usage.ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)]))
