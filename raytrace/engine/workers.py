"""Runs kernels on threads. They release the GIL, and results come back in order, whatever the thread count."""

import os
import threading
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import CancelledError, Future, ThreadPoolExecutor, wait
from typing import TypeVar

from raytrace.errors import check_count

Task = TypeVar("Task")
Outcome = TypeVar("Outcome")


class Workers:
    """A pool of threads, all cores by default, that stops promptly when its `with` block is left.

    Its work also ends, with a `CancelledError`, once any thread sets `cancelled`.
    """

    def __init__(self, threads: int | None = None, cancelled: threading.Event | None = None) -> None:
        if threads is None:
            threads = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
        check_count("threads", threads, 1, 4096)
        self.threads = threads
        self._pool = ThreadPoolExecutor(threads)
        self._stopped = threading.Event()
        self._cancelled = cancelled or threading.Event()

    def __enter__(self) -> "Workers":
        return self

    def __exit__(self, *_: object) -> None:
        self._stopped.set()
        self._pool.shutdown(cancel_futures=True)

    def checkpoint(self) -> None:
        """A long task calls this between kernels, and ends there once the run is abandoned."""
        if self._stopped.is_set() or self._cancelled.is_set():
            raise CancelledError

    def map(self, function: Callable[[Task], Outcome], tasks: Iterable[Task], lead: int = 8) -> Iterator[Outcome]:
        """Like `map`, holding only `lead` unread outcomes for each thread."""
        pending: deque[Future[Outcome]] = deque()
        try:
            for task in tasks:
                pending.append(self._pool.submit(self._unless_abandoned, function, task))
                if len(pending) >= lead * self.threads:
                    yield _outcome(pending.popleft())
            while pending:
                yield _outcome(pending.popleft())
        finally:
            for future in pending:  # the reader has given up
                future.cancel()

    def _unless_abandoned(self, function: Callable[[Task], Outcome], task: Task) -> Outcome:
        self.checkpoint()
        return function(task)


def _outcome(future: Future[Outcome]) -> Outcome:
    while not future.done():
        wait([future], timeout=0.2)  # an untimed wait ignores Ctrl-C on Windows
    return future.result()
