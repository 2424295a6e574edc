"""Sets aside the paths of the few links that a grid's report shows, while their search is still at hand."""

from collections import Counter
from collections.abc import Sequence

import numpy as np

from raytrace.kernels.records import Array
from raytrace.runs import variables
from raytrace.runs.jobs import Job, Task
from raytrace.runs.receiver_choice import receiver_number, typical_receivers
from raytrace.runs.result import RayPath, Result


class ShownPaths:
    """Those to the receivers in `show` from every transmitter, and to the first transmitter's typical ones."""

    def __init__(self, job: Job, show: Sequence[str | int]) -> None:
        self.by_link: dict[tuple[int, int], list[RayPath]] = {}
        self._job = job
        self._tasks_left = Counter(task.sources for task in job.tasks)  # by site
        self._named = [receiver_number(self._result_with(slice(None), {}), key) for key in show]

    def after(self, task: Task, links: Array) -> None:
        """Take in that a task's piece is among the `links`. Which are typical is known only after its site's last."""
        study = self._job.setup.study
        self._tasks_left[task.sources] -= 1
        if self._tasks_left[task.sources] or study.receivers.grid is None or self._job.is_backward:
            return
        typical = typical_receivers(variables.path_losses_db(study, links[0])) if 0 in task.sources else []
        receivers = np.unique(np.array(typical + self._named, int))
        part = self._job.paths_to(task, receivers) if len(receivers) else None
        if part is None:
            return
        counts = np.zeros((len(study.transmitters), len(receivers)), int)
        np.add.at(counts, (part["path_tx"], np.searchsorted(receivers, part["path_rx"])), 1)
        few = self._result_with(receivers, part | {"paths": counts})
        for sender in task.sources:
            for index, receiver in enumerate(receivers.tolist()):
                self.by_link[sender, receiver] = few.link_paths(sender, index)

    def _result_with(self, receivers: Array | slice, data: dict[str, Array]) -> Result:
        """One with only some receivers, and no more of their variables than these."""
        setup = self._job.setup
        ends = variables.of_ends(setup.study, setup.names[receivers], setup.points[receivers])
        return Result(setup.study, ends | data, [], {}, {})
