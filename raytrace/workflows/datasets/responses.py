"""The job of a data set: each tile's paths become responses and labels where they are traced."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from raytrace.channel.signals import complex_noise
from raytrace.kernels.records import Array
from raytrace.runs import variables
from raytrace.runs.jobs import Job, Piece, Task
from raytrace.runs.result import LINK_QUANTITIES, Result
from raytrace.runs.setup import Setup
from raytrace.study.receivers import velocities

_NOISE_BLOCK = 16  # receivers that share a stream of random numbers


@dataclass(frozen=True)
class Sounding:
    """How each link's response is taken."""

    bandwidth: float  # Hz
    tones: int  # the number of frequencies or delays
    domain: str  # "frequency" or "delay"
    noise_db: float | None  # in each tone, over the transmitted power
    seed: int  # of the noise


class DatasetJob(Job):
    """Its pieces hold responses and labels in place of paths."""

    def __init__(self, setup: Setup, sounding: Sounding, tile: int, threads: int | None) -> None:
        super().__init__(setup, True, tile, threads)
        self._sounding = sounding
        self._velocities = velocities(setup.study.receivers, setup.points)

    @property
    def options(self) -> tuple[object, ...]:
        return self._sounding, self.tile

    def piece(self, task: Task, advance: Callable[[int], None] = lambda _: None) -> Piece:
        """Each of the store's variables, by the task's transmitters and receivers, and the notes on its search."""
        links, tables, notes = self._traced(task, advance)
        setup = self.setup
        tile = slice(task.first, task.end)
        rows = []
        for sender, sender_links, table in zip(task.sources, links, tables, strict=True):
            study = replace(setup.study, transmitters=[setup.study.transmitters[sender]])
            unreached = sender_links["mean_power"] == 0
            status = variables.statuses(setup.indoors[tile], setup.too_close[sender, tile], unreached)
            data = variables.of_links(study, setup.names[tile], setup.points[tile], status[None], sender_links[None])
            data |= variables.of_paths(study, [[table]], self._velocities[tile], setup.layout.plan.origin)
            labels = {name: data[name][0] for name in LINK_QUANTITIES}
            result = Result(study, data, (), {}, {})
            rows.append(labels | self._responses(result, sender, task))
        return {name: np.array([row[name] for row in rows]) for name in rows[0]} | notes

    def _launches_backward(self) -> bool:
        return False

    def _responses(self, result: Result, sender: int, task: Task) -> Piece:
        """Those of one transmitter's links, each counted from its first path."""
        sounding = self._sounding
        paths = result.channel()
        link_count = len(paths)
        path_links = np.repeat(np.arange(link_count), paths.counts)
        first_delays = np.full(link_count, np.nan)
        np.fmin.at(first_delays, path_links, paths.delay)
        paths.delay = paths.delay - first_delays[path_links]
        paths.times = None

        power = np.abs(paths.gain) ** 2
        is_late = paths.delay > sounding.tones / sounding.bandwidth
        late_power = np.bincount(path_links, power * is_late, link_count)
        total_power = np.bincount(path_links, power, link_count)

        responses = paths.response(sounding.bandwidth, sounding.tones, mimo=True).values
        if sounding.noise_db is not None:
            responses += _noise(responses.shape, sounding.noise_db, sounding.seed, sender, task)
        if sounding.domain == "delay":
            responses = np.fft.ifft(np.fft.ifftshift(responses, -1))
        return {
            "response": responses.astype(np.complex64),
            "first_delay_ns": first_delays * 1e9,
            "late_share": late_power / np.where(total_power > 0, total_power, 1),
        }


def _noise(shape: tuple[int, ...], noise_db: float, seed: int, sender: int, task: Task) -> Array:
    """For a task's receivers. It is drawn in fixed blocks of them, so that it does not depend on the tiles."""
    block_shape = (_NOISE_BLOCK, *shape[1:])
    blocks = []
    for block in range(task.first // _NOISE_BLOCK, math.ceil(task.end / _NOISE_BLOCK)):
        generator = np.random.default_rng([seed, sender, block])
        blocks.append(complex_noise(generator, block_shape, noise_db))
    first = task.first % _NOISE_BLOCK
    return np.concatenate(blocks)[first : first + shape[0]]
