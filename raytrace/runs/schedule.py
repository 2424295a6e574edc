"""Gets the tasks of a job done: from checkpoints, on this machine, or on a cluster."""

import sys
from collections.abc import Callable, Iterator
from typing import Any

from raytrace.runs.checkpoints import Checkpoints
from raytrace.runs.jobs import Job, Piece, Task
from raytrace.runs.progress import progress_bar


def finished_pieces(
    job: Job, client: Any, saved: Checkpoints | None, progress: bool, keeps: Callable[[Piece], Piece] = dict
) -> Iterator[tuple[Task, Piece]]:
    """Each task with its piece, in any order. Once the caller has dealt with one, what it `keeps` is saved."""
    remaining = {}
    for number, task in enumerate(job.tasks):
        piece = saved.load(number) if saved else None
        if piece is None or not job.can_use(piece):
            remaining[number] = task
        else:
            yield task, piece
    tasks_done = len(job.tasks) - len(remaining)
    if tasks_done and progress:
        print(f"Resuming: {tasks_done} of {len(job.tasks)} tiles are done.", file=sys.stderr)
    link_count = sum(task.size for task in job.tasks)
    links_done = link_count - sum(task.size for task in remaining.values())
    with progress_bar(link_count, progress, done=links_done) as advance:
        job.report = advance.report
        for number, piece in _numbered_pieces(job, client, remaining, advance):
            yield remaining[number], piece
            if saved:
                saved.save(number, keeps(piece))


def _numbered_pieces(
    job: Job, client: Any, tasks: dict[int, Task], advance: Callable[[int], None]
) -> Iterator[tuple[int, Piece]]:
    if client is None:
        return zip(tasks, job.pieces(tasks.values(), advance), strict=True)
    from raytrace.runs.cluster import pieces_from_cluster

    return pieces_from_cluster(client, job, tasks, advance)
