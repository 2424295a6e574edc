"""The job of a data set: each batch of paths becomes responses and labels where they are traced."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from raytrace.channel.signals import complex_noise
from raytrace.engine.tracers.links import Link
from raytrace.engine.tracers.tiles import Tile
from raytrace.errors import InputError
from raytrace.kernels.records import Array
from raytrace.physics.antennas import Mount, element_fields
from raytrace.runs import variables
from raytrace.runs.jobs import Job, Piece, Task, notes_on
from raytrace.runs.path_variables import OF_PATHS, link_starts
from raytrace.runs.result import LINK_QUANTITIES, Result
from raytrace.runs.setup import Setup
from raytrace.study.study import Study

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
        super().__init__(setup, False, tile, threads)
        self._sounding = sounding
        self._response_shape = (*element_counts(setup.study), sounding.tones)

    @property
    def options(self) -> tuple[object, ...]:
        return self._sounding, self.tile

    def piece(self, task: Task, advance: Callable[[int], None] = lambda _: None) -> Piece:
        """Each of the store's variables, by the task's transmitters and receivers, and the notes on its search."""
        source = self._source_for(task)
        shape = len(task.sources), task.end - task.first
        links = np.zeros(shape, Link)
        piece = {
            "response": np.zeros(shape + self._response_shape, complex),
            "first_delay_ns": np.full(shape, np.nan),
            "late_share": np.zeros(shape),
        }
        for row, tile in self._traced(task, source, links, lambda: True, advance):
            if tile.links["paths"].any():
                receivers, responses = self._responses(tile, task.sources[row])
                for name, values in responses.items():
                    piece[name][row, receivers - task.first] = values
        piece["response"] = self._as_sounded(piece["response"], task)
        return piece | self._labels(links, task) | notes_on(source)

    def _launches_backward(self) -> bool:
        return False

    def _study_of(self, senders: Sequence[int]) -> Study:
        study = self.setup.study
        return replace(study, transmitters=[study.transmitters[sender] for sender in senders])

    def _labels(self, links: Array, task: Task) -> Piece:
        setup = self.setup
        tile = slice(task.first, task.end)
        too_close = setup.too_close[list(task.sources), tile]
        status = variables.statuses(setup.indoors[tile], too_close, links["mean_power"] == 0)
        data = variables.of_links(self._study_of(task.sources), setup.names[tile], setup.points[tile], status, links)
        return {name: data[name] for name in LINK_QUANTITIES}

    def _responses(self, tile: Tile, sender: int) -> tuple[Array, Piece]:
        """The receivers that a batch's paths reach, and their frequency responses, each counted from its first path."""
        sounding = self._sounding
        parts = [self._conversion.of_paths(table.paths, sender, table.paths["receiver"]) for table in tile.tables]
        tile.tables.clear()
        data = {name: np.concatenate([part.pop(name) for part in parts]) for name in OF_PATHS}
        starts = link_starts(data)
        study = self._study_of([sender])
        data |= {"paths": np.diff(starts)[None], "frequency_hz": np.array(study.frequencies)}
        paths = Result(study, data, (), {}, {}).channel()
        path_links = np.repeat(np.arange(len(paths)), paths.counts)
        first_delays = np.minimum.reduceat(paths.delay, starts[:-1])
        paths.delay = paths.delay - first_delays[path_links]

        power = np.abs(paths.gain) ** 2
        is_late = paths.delay > sounding.tones / sounding.bandwidth
        late_power = np.bincount(path_links, power * is_late)
        total_power = np.bincount(path_links, power)
        return data["path_rx"][starts[:-1]], {
            "response": paths.response(sounding.bandwidth, sounding.tones, mimo=True).values,
            "first_delay_ns": first_delays * 1e9,
            "late_share": late_power / np.where(total_power > 0, total_power, 1),
        }

    def _as_sounded(self, responses: Array, task: Task) -> Array:
        """A task's frequency responses with their noise, in the domain and the type of the store."""
        sounding = self._sounding
        if sounding.noise_db is not None:
            for sender, row in zip(task.sources, responses, strict=True):
                row += _noise(row.shape, sounding.noise_db, sounding.seed, sender, task)
        if sounding.domain == "delay":
            responses = np.fft.ifft(np.fft.ifftshift(responses, -1))
        return responses.astype(np.complex64)


def element_counts(study: Study) -> tuple[int, int]:
    """Those of the receivers and of every transmitter."""
    sending = {_element_count(transmitter) for transmitter in study.transmitters}
    if len(sending) > 1:
        raise InputError("the transmitters of one data set need equally many elements. Make a data set for each kind.")
    return _element_count(study.receivers), sending.pop()


def _element_count(mount: Mount) -> int:
    return element_fields(mount, np.zeros((0, 3))).shape[1]


def _noise(shape: tuple[int, ...], noise_db: float, seed: int, sender: int, task: Task) -> Array:
    """For a task's receivers. It is drawn in fixed blocks of them, so that it does not depend on the tiles."""
    block_shape = (_NOISE_BLOCK, *shape[1:])
    blocks = []
    for block in range(task.first // _NOISE_BLOCK, math.ceil(task.end / _NOISE_BLOCK)):
        generator = np.random.default_rng([seed, sender, block])
        blocks.append(complex_noise(generator, block_shape, noise_db))
    first = task.first % _NOISE_BLOCK
    return np.concatenate(blocks)[first : first + shape[0]]
