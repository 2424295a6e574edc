"""Runs the tasks of a job on dask.distributed."""

import contextlib
import itertools
import pickle
import threading
import warnings
from collections.abc import Callable, Iterator
from typing import Any

from raytrace.errors import InputError, needs_extra
from raytrace.runs.jobs import Job, Piece, Task
from raytrace.runs.setup import set_up

_SCHEDULER_TIMEOUT = 20  # s
_WORKER_TIMEOUT = 60  # s
_TASKS_PER_THREAD = 2  # few are out at once, so that finished pieces cannot pile up faster than they are written
_JOBS: dict[str, Job] = {}  # on a worker: the one in hand
_LOCK = threading.Lock()


def pieces_from_cluster(
    client: Any, job: Job, tasks: dict[int, Task], advance: Callable[[int], None]
) -> Iterator[tuple[int, Piece]]:
    """The number and the piece of each task, as they finish. `advance` is told how many links each one held.

    The study is one task that the others depend on, so it reaches each worker once, and outlives any of them.
    """
    with needs_extra("cluster", "a cluster"):
        import distributed

    with _connected(distributed, client) as client:
        recipe = pickle.dumps((type(job), job.setup.study, job.options, job.budget.rule))
        with warnings.catch_warnings(action="ignore", category=UserWarning):  # that a large map makes a large graph
            packed = client.submit(bytes, recipe, key=f"study-{job.fingerprint}")
        waiting = iter(tasks)
        submitted: dict[Any, int] = {}  # the number of each future's task
        finishing = distributed.as_completed(loop=client.loop)
        try:
            while True:
                capacity = max(_TASKS_PER_THREAD * sum(client.nthreads().values()), 1)
                room = max(capacity - len(submitted), 0)
                for number in itertools.islice(waiting, room):
                    future = client.submit(_piece, packed, job.fingerprint, number, pure=False, priority=-number)
                    submitted[future] = number
                    finishing.add(future)
                if not submitted:
                    return
                future = next(finishing)
                piece = future.result()
                number = submitted.pop(future)
                advance(tasks[number].size)
                yield number, piece
        except distributed.KilledWorker:
            raise InputError("one tile killed several workers in turn. Give each more memory.") from None
        except (distributed.CancelledError, OSError) as error:
            raise InputError(
                f"the cluster stopped ({error}). Start it and run again; finished tiles are kept."
            ) from None
        finally:
            with contextlib.suppress(Exception):  # the scheduler may be gone
                client.cancel(list(submitted))


@contextlib.contextmanager
def _connected(distributed: Any, client: Any) -> Iterator[Any]:
    """A client that has a worker. One that is opened here, from an address, is closed afterwards."""
    with contextlib.ExitStack() as stack:
        try:
            if isinstance(client, str):
                client = stack.enter_context(
                    distributed.Client(client, timeout=_SCHEDULER_TIMEOUT, set_as_default=False)
                )
        except (OSError, ValueError) as error:
            raise InputError(f"no scheduler answers at {client!r} ({error}). Start one with: dask scheduler") from None
        if not isinstance(client, distributed.Client):
            raise InputError(f"client must be a dask Client or a scheduler's address, not {client!r}.")
        try:
            client.wait_for_workers(1, timeout=_WORKER_TIMEOUT)
        except TimeoutError:
            raise InputError("the scheduler has no workers. Start one with: dask worker ADDRESS") from None
        yield client


def _piece(packed: bytes, fingerprint: str, number: int) -> Piece:
    """Runs on a worker, which sets the job up for the first of its tasks and keeps it for the rest."""
    from distributed import get_worker

    with _LOCK:
        if fingerprint not in _JOBS:
            _JOBS.clear()
            job_class, study, options, rule = pickle.loads(packed)
            job = job_class(set_up(study), *options, get_worker().state.nthreads)
            job.limit_paths(rule)
            if job.fingerprint != fingerprint:
                raise InputError("a worker has another version of raytrace. Install the same one everywhere.")
            _JOBS[fingerprint] = job
        job = _JOBS[fingerprint]
    return job.piece(job.tasks[number])
