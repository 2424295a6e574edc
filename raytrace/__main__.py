"""Starts the command line. Imports and exit are most of a small study's time, so both are kept short."""

import gc
import os


def main() -> None:
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # its idle threads spin on the cores that tracing needs
    gc.set_threshold(2_000_000, 20, 20)
    try:
        from raytrace.cli.main import app

        app(prog_name="raytrace")
    finally:
        gc.freeze()


if __name__ == "__main__":
    main()
