"""A coverage map that follows its transmitters: rough at once, then exact, and traced again only where they changed."""

import contextlib
import itertools
import threading
import time
from collections import defaultdict
from collections.abc import Hashable, Iterable, Iterator, Sequence
from concurrent.futures import CancelledError
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from raytrace.engine.tracers.links import Link
from raytrace.engine.workers import Workers
from raytrace.errors import InputError, listing
from raytrace.kernels.records import as_bytes, joined
from raytrace.runs.jobs import TILE, Job, Piece, Tracers, sites_of
from raytrace.runs.memory import asked_room
from raytrace.runs.result import Result
from raytrace.runs.rough_maps import rough_maps
from raytrace.runs.run import link_variables, result_of
from raytrace.runs.setup import Setup, set_up
from raytrace.study.study import Study
from raytrace.study.transmitters import Transmitter, placed_antenna

Site = tuple[int, ...]  # the numbers of one antenna at its frequencies


class _Traced(NamedTuple):
    """The best that is known of a site."""

    step: int
    pieces: Sequence[Piece]  # of its tasks, in order


_UNTRACED = _Traced(-1, ())


@dataclass(frozen=True)
class _Request:
    """One call for steps."""

    setup: Setup
    keys: dict[Site, Hashable]
    traced: dict[Hashable, _Traced]  # by those keys
    cancelled: threading.Event

    def of(self, site: Site) -> _Traced:
        return self.traced[self.keys[site]]


class ProgressiveMap:
    """The map of a study with a grid of receivers, for one set of transmitters after another.

    The scene is made ready here, once. `threads` defaults to all cores, and `progress` tells of a first compilation.
    """

    def __init__(self, study: Study, *, threads: int | None = None, progress: bool = False) -> None:
        if not isinstance(study, Study):
            raise InputError(f"a progressive map needs a raytrace.Study, not a {type(study).__name__}.")
        if study.receivers.grid is None:
            raise InputError("a progressive map needs a grid of receivers. Use run for points and routes.")
        self._threads = threads
        self._room = asked_room(study.trace)
        with Workers(threads) as workers:
            self._setup = set_up(study, progress, room=self._room)
            self._rough_maps = rough_maps(self._setup, self._setup.tracer(self._setup.study.frequencies[:1], workers))
        self._patterns: dict[object, object] = {}  # by the file or function that gave each
        self._keep_patterns(study, self._setup.study)
        self._tracers: dict[int, Tracers] = defaultdict(dict)  # by step
        self._traced: dict[Hashable, _Traced] = {}
        self._cancelled = threading.Event()  # of the latest request
        self._lock = threading.Lock()

    def steps(self, transmitters: Transmitter | Sequence[Transmitter] | None = None) -> Iterator[Result]:
        """Ever better maps of these transmitters, or else of the study's own. It cancels any earlier steps.

        Each is traced when it is asked for, and `is_provisional` but for the last, which is what `run` gives.
        """
        cancelled = threading.Event()
        with self._lock:
            self._cancelled.set()
            self._cancelled = cancelled
        setup = self._setup if transmitters is None else self._setup_for(transmitters)
        keys = {site: _key_of(setup, site) for site in sites_of(setup.study)}
        with self._lock:
            traced = {key: self._traced.get(key, _UNTRACED) for key in keys.values()}
            if not cancelled.is_set():
                self._traced = traced
        return self._results(_Request(setup, keys, traced, cancelled))

    def cancel(self) -> None:
        """End the steps that are under way, from any thread. Their loop ends with no further result."""
        with self._lock:
            self._cancelled.set()

    def _setup_for(self, transmitters: Transmitter | Sequence[Transmitter]) -> Setup:
        if not isinstance(transmitters, Transmitter | Iterable):
            raise InputError(f"steps needs a Transmitter or a list of them, not a {type(transmitters).__name__}.")
        given = replace(self._setup.study, transmitters=transmitters)  # type: ignore[arg-type]
        with_patterns = [
            replace(transmitter, antenna=self._patterns.get(transmitter.antenna, transmitter.antenna))
            for transmitter in given.transmitters
        ]
        setup = set_up(replace(given, transmitters=with_patterns), room=self._room, earlier=self._setup)
        self._keep_patterns(given, setup.study)
        return setup

    def _keep_patterns(self, given: Study, settled: Study) -> None:
        """A pattern that was read again would pass for another antenna."""
        for before, after in zip(given.transmitters, settled.transmitters, strict=True):
            if before.antenna is not after.antenna:
                self._patterns[before.antenna] = after.antenna

    def _results(self, request: _Request) -> Iterator[Result]:
        last_step = len(self._rough_maps)
        first_step = max(min(traced.step for traced in request.traced.values()), 0)
        with contextlib.suppress(CancelledError):
            for step in range(first_step, last_step + 1):
                result = self._exact(request) if step == last_step else self._rough(request, step)
                if request.cancelled.is_set():
                    return
                if result:
                    yield result

    def _job_for(self, request: _Request, step: int, setup: Setup) -> Job:
        if request.cancelled.is_set():
            raise CancelledError
        job = Job(setup, False, TILE, self._threads, request.cancelled)
        job.earlier_tracers = self._tracers[step]
        return job

    def _exact(self, request: _Request) -> Result:
        started = time.perf_counter()
        step = len(self._rough_maps)
        links = np.zeros(request.setup.too_close.shape, Link)
        with self._job_for(request, step, request.setup) as job:
            if job.is_backward:  # the grid has fewer cells than there are transmitters, and no task is a site's own
                pieces = list(job.pieces(job.tasks, lambda _: None))
            else:
                _trace_sites(request, step, job)
                pieces = [piece for site in request.keys for piece in request.of(site).pieces]
            for task, piece in zip(job.tasks, pieces, strict=True):
                job.enter(task, piece, links)
        return result_of(job, links, started)

    def _rough(self, request: _Request, step: int) -> Result | None:
        """With each site at this step or a later one. There is none if its search does not fit the memory."""
        started = time.perf_counter()
        setup = request.setup
        rough_map = self._rough_maps[step]
        with self._job_for(request, step, rough_map.setup_from(setup)) as job:
            try:
                _trace_sites(request, step, job)
            except InputError:  # its limits are set, whereas the exact map's may be lowered
                return None
        links = np.zeros(setup.too_close.shape, Link)
        rough_numbers = []
        for site in request.keys:
            traced = request.of(site)
            for row, number in enumerate(site):
                traced_links = joined([piece["links"][row] for piece in traced.pieces])
                if traced.step < len(self._rough_maps):
                    self._rough_maps[traced.step].fill(links[number], traced_links, setup.too_close[number])
                    rough_numbers.append(number)
                else:
                    as_bytes(links[number])[:] = as_bytes(traced_links)
        data, warnings = link_variables(setup, links, job.tracer_for(job.tasks[0]).opaque)
        names = [setup.study.transmitters[number].name for number in sorted(rough_numbers)]
        settings = job.searched_settings() | {"provisional": {"transmitters": names, "cell": rough_map.cell}}
        seconds = setup.seconds | {"trace": time.perf_counter() - started}
        return Result(setup.study, data, [_warning(names, rough_map.cell), *warnings], settings, seconds)


def _key_of(setup: Setup, site: Site) -> Hashable:
    """All that a site's links depend on, in one scene. Its names and powers are not among that."""
    frequencies = setup.study.frequencies
    near_cells = np.flatnonzero(setup.too_close[site[0]])  # the lowest frequency of all the sites settles them
    antenna = placed_antenna(setup.study.transmitters[site[0]])
    return antenna, tuple(frequencies[number] for number in site), near_cells.tobytes()


def _trace_sites(request: _Request, step: int, job: Job) -> None:
    """Bring to a step the sites that are short of it. Each is kept as soon as it is done, in case of a cancel."""
    tasks = [task for task in job.tasks if request.of(task.sources).step < step]
    pieces = job.pieces(tasks, lambda _: None)
    for site, site_tasks in itertools.groupby(tasks, lambda task: task.sources):
        request.traced[request.keys[site]] = _Traced(step, [next(pieces) for _ in site_tasks])


def _warning(names: list[str], cell: float) -> str:
    return (
        f"This map is provisional. The links of {listing(names)} were traced {cell:g} m apart and with fewer paths, so "
        "they may be wrong by tens of dB, and a cell with no path may have one. Use the last step, or run the study."
    )
