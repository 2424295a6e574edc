"""A run as tasks: one site to one tile of receivers. Each gives the same piece wherever and whenever it is done."""

import functools
import hashlib
import json
import threading
from collections.abc import Callable, Iterable, Iterator
from typing import Any, NamedTuple, Self

import numpy as np

from raytrace.engine.records.paths import PathTable, reversed_paths
from raytrace.engine.search.budget import Report, no_report, reporting_on
from raytrace.engine.settings import Limits
from raytrace.engine.tracers.depth import Depth, depth_warnings
from raytrace.engine.tracers.fitting import cut_warnings, lowest_cuts
from raytrace.engine.tracers.links import Link
from raytrace.engine.tracers.tiles import Tile
from raytrace.engine.tracers.tracer import Source, Tracer
from raytrace.engine.workers import Workers
from raytrace.errors import check_count
from raytrace.kernels.cache import kernel_digest
from raytrace.kernels.records import Array, as_bytes
from raytrace.runs.batches import brief_batches, traced_batches
from raytrace.runs.path_budget import Forecast, PathBudget, PathRule, forecast_from, sample_of, size_of
from raytrace.runs.path_variables import OF_INTERACTIONS, OF_PATHS, Conversion, Part, joined_parts
from raytrace.runs.setup import Setup
from raytrace.runs.stored_study import study_arrays, study_tables
from raytrace.study.receivers import MOST_RECEIVERS
from raytrace.study.study import Study
from raytrace.study.transmitters import placed_antenna
from raytrace.version import __version__

TILE = 32_768  # receivers in a task, by default
NOTES = ("depth", "cuts")  # the arrays of a piece that tell of its search
_CUT_KEYS = [f"max_{name}" for name in Limits._fields]
Piece = dict[str, Array]  # what a task gives, as plain arrays that can be saved or sent
Tracers = dict[tuple[float, ...], Tracer]  # by their frequencies


class Task(NamedTuple):
    """From one site to the targets [first, end)."""

    sources: tuple[int, ...]  # the numbers of one antenna at its frequencies, which share a search
    first: int
    end: int

    @property
    def size(self) -> int:
        """The number of its links."""
        return len(self.sources) * (self.end - self.first)


class Job:
    """The tasks of a run, and the means to do them. Rays are launched from its sources, towards its targets.

    With few receivers and many transmitters in space it `is_backward`: the receivers are then its sources.
    Any thread may stop it by setting `cancelled`.
    """

    def __init__(
        self, setup: Setup, keep_paths: bool, tile: int, threads: int | None, cancelled: threading.Event | None = None
    ) -> None:
        check_count("tile", tile, 1, MOST_RECEIVERS)
        self.setup = setup
        self.keep_paths = keep_paths
        self.tile = tile
        self._workers = Workers(threads, cancelled)
        self._is_brief = cancelled is not None and setup.effort == 1 and not keep_paths  # rough tiles are so anyway
        self.is_backward = self._launches_backward()
        sites: list[tuple[int, ...]]
        if self.is_backward:
            self._sources = setup.receivers
            self._targets = setup.senders
            self._wanted = setup.wanted.T
            sites = [(number,) for number in range(len(self._sources))]
        else:
            self._sources = setup.senders
            self._targets = setup.receivers
            self._wanted = setup.wanted
            sites = sites_of(setup.study)
        count = len(self._targets)
        self.tasks = [Task(site, first, min(first + tile, count)) for site in sites for first in range(0, count, tile)]
        self.depths = [Depth(0, 0.0)] * len(self._sources)  # of each site's first source, once a piece is entered
        self.cuts: dict[int, dict[str, int]] = {}  # likewise, the limits that were lowered to fit the memory
        self.report: Report = no_report  # is told how far each search is
        self.earlier_tracers: Tracers = {}  # of jobs with the same scene and settings. This one's take their place
        self._site_numbers = {site: number for number, site in enumerate(sites)}
        self.limit_paths(PathRule())
        self._conversion = Conversion(setup)
        self._parts: dict[Task, Part] = {}  # the paths of the entered pieces
        self._forecasts: dict[tuple[int, ...], Forecast | None] = {}  # by site
        self._unsampled_sizes: dict[int, list[int]] = {}  # bytes of paths, by site and entered piece
        self._tracers: Tracers = {}
        self._searched: dict[tuple[int, ...], Source] = {}  # by site
        self._lock = threading.Lock()
        self._forecast_locks = {site: threading.Lock() for site in sites}
        self._task_threads = Workers(min(self._workers.threads, 2))  # each leads a task, and hands work to the others

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._workers.__exit__()
        self._task_threads.__exit__()
        self._searched.clear()

    @property
    def options(self) -> tuple[object, ...]:
        """What makes the same job from the same setup, before `threads`."""
        return self.keep_paths, self.tile

    @functools.cached_property
    def fingerprint(self) -> str:
        """It changes with anything that could change a piece."""
        tables = study_tables(self.setup.study) | {"network": None}
        digest = hashlib.sha256(json.dumps([tables, repr(self.options), __version__, kernel_digest()]).encode())
        arrays = [self.setup.points, self.setup.names]
        arrays += [values for _, values in study_arrays(self.setup.study).values()]
        for values in arrays:
            if values.dtype == object:
                digest.update(repr(values.tolist()).encode())
            else:
                digest.update(np.ascontiguousarray(values).data)
        return digest.hexdigest()

    def limit_paths(self, rule: PathRule) -> None:
        """Set the memory that kept paths may take, before any task is done."""
        self.budget = PathBudget(rule, self._wanted.size, len(self._site_numbers))

    def tracer_for(self, task: Task) -> Tracer:
        """The tracer for the frequencies of a task's sources."""
        study_frequencies = self.setup.study.frequencies
        frequencies = tuple(study_frequencies[0 if self.is_backward else source] for source in task.sources)
        with self._lock:
            if frequencies not in self._tracers:
                tracer = self.setup.tracer(frequencies, self._workers)
                if frequencies in self.earlier_tracers:
                    tracer.take_over(self.earlier_tracers[frequencies])
                self._tracers[frequencies] = tracer
                self.earlier_tracers[frequencies] = tracer
            return self._tracers[frequencies]

    def piece(self, task: Task, advance: Callable[[int], None] = lambda _: None) -> Piece:
        """Does a task, and gives its links, and its paths if they are kept. `advance` is told of each link done."""
        source = self._source_for(task)
        forecast = self._forecast(task, source) if self._keeps_paths() else None
        if forecast:
            self.budget.foresee(self._site_numbers[task.sources], forecast)
        links = np.zeros((len(task.sources), task.end - task.first), Link)
        parts = [self._conversion.of_nothing()]
        size = 0
        for row, tile in self._traced(task, source, links, self._keeps_paths, advance):
            size += sum(size_of(table) for table in tile.tables)
            self.budget.count(task, size)
            if self._keeps_paths():
                parts += [self._part_of(table, task.sources[row]) for table in tile.tables]
            else:
                parts.clear()
        piece = {"links": links} | notes_on(source)
        if self.keep_paths:
            piece |= {"path_bytes": np.array(size), "forecast": np.array(forecast or (), float)}
        return piece | joined_parts(parts) if self._keeps_paths() else piece

    def can_use(self, piece: Piece) -> bool:
        """Whether a saved piece will do. The run that saved it may have given up paths that this one must keep."""
        return "gain" in piece or not self.keep_paths or self.budget.rule.is_optional

    def pieces(self, tasks: Iterable[Task], advance: Callable[[int], None]) -> Iterator[Piece]:
        """In order. Two are under way at a time, so that the threads need not wait between them."""
        return self._task_threads.map(lambda task: self.piece(task, advance), tasks, lead=1)

    def enter(self, task: Task, piece: Piece, links: Array) -> None:
        """Put a piece among the links of all transmitters and receivers, and keep its paths while all fit."""
        self.enter_notes(task, piece)
        links_by_source = links.T if self.is_backward else links
        for row, source in enumerate(task.sources):
            tile_links = links_by_source[source, task.first : task.end]
            as_bytes(tile_links)[:] = as_bytes(piece["links"][row])
            if self.is_backward:  # arrival and departure change places
                tile_links["angles"] = tile_links["angles"][:, ::-1].copy()
        if self._keeps_paths():
            self._count_paths(task, piece)
        if self._keeps_paths():
            self._parts[task] = {name: piece[name] for name in OF_PATHS + OF_INTERACTIONS}
        else:
            self._parts.clear()

    def paths_to(self, task: Task, targets: Array) -> Part | None:
        """Those from a task's site to a few targets, if they were not kept, and its search is still at hand."""
        source = self._searched.get(task.sources)
        if source is None or self._keeps_paths():
            return None
        wanted = targets[self._wanted[task.sources[0], targets]]
        parts = [self._conversion.of_nothing()]
        for tiles in traced_batches(self.tracer_for(task), source, wanted, lambda: True, lambda _: None):
            for number, tile in zip(task.sources, tiles, strict=True):
                parts += [self._part_of(table, number) for table in tile.tables]
        return joined_parts(parts)

    def take_paths(self) -> Part:
        """The variables of the paths of all entered pieces, if they were kept. The job holds them no longer."""
        parts = list(self._parts.values())
        self._parts.clear()
        if not self._keeps_paths():
            return {}
        return parts[0] if len(parts) == 1 else joined_parts(parts)

    def enter_notes(self, task: Task, piece: Piece) -> None:
        """Take in how deep a piece's search went."""
        site = task.sources[0]
        reflections, left_out_db, is_lower_bound = piece["depth"].tolist()
        self.depths[site] = max(self.depths[site], Depth(int(reflections), left_out_db, bool(is_lower_bound)))
        cuts = {key: value for key, value in zip(_CUT_KEYS, piece["cuts"].tolist(), strict=True) if value >= 0}
        if cuts:
            self.cuts[site] = lowest_cuts(self.cuts.get(site, {}), cuts)

    def source_name(self, number: int) -> str:
        """As a message gives it."""
        if self.is_backward:
            return f"receiver {self.setup.names[number]}"
        return f"transmitter {self.setup.study.transmitters[number].name!r}"

    def searched_settings(self) -> dict[str, Any]:
        """The tracer's, with the highest limits that any entered piece's search had, and those that were lowered."""
        settings = self.tracer_for(self.tasks[0]).settings_used()
        settings["max_reflections"] = max(settings["max_reflections"], max(self.depths).reflections)
        cuts_by_site = {task.sources: self.cuts.get(task.sources[0], {}) for task in self.tasks}
        for key in _CUT_KEYS:
            settings[key] = max(cuts.get(key, settings[key]) for cuts in cuts_by_site.values())
        names = self.setup.names if self.is_backward else [sender.name for sender in self.setup.study.transmitters]
        return settings | {
            "launched_from": "receivers" if self.is_backward else "transmitters",
            "lowered_for_memory": {
                str(names[source]): dict(cuts) for site, cuts in cuts_by_site.items() if cuts for source in site
            },
        }

    def search_warnings(self) -> list[str]:
        """Those for the entered pieces whose searches left out much power, or were cut to fit the memory."""
        settings = self.setup.study.trace
        depths_by_name = {self.source_name(number): depth for number, depth in enumerate(self.depths)}
        cuts_by_name = {self.source_name(number): cuts for number, cuts in sorted(self.cuts.items())}
        return depth_warnings(depths_by_name, settings) + cut_warnings(cuts_by_name, settings)

    def _launches_backward(self) -> bool:
        setup = self.setup
        if setup.study.scene.has_clutter:  # diffuse paths must not depend on which other antennas there are
            return False
        if setup.effort < 1:  # rough maps are kept by transmitter
            return False
        return setup.in_space and len(setup.receivers) < len(setup.senders) and len(setup.radios) == 1

    def _source_for(self, task: Task) -> Source:
        """It holds the site's search. That is large, and tasks come site by site, so only the last two are kept."""
        with self._lock:
            if task.sources not in self._searched:
                self._searched = dict(list(self._searched.items())[-1:])
                report = reporting_on(self.source_name(task.sources[0]), self.report)
                self._searched[task.sources] = Source(self._sources[task.sources[0]], self._targets, report)
            return self._searched[task.sources]

    def _traced(
        self, task: Task, source: Source, links: Array, keeps_paths: Callable[[], bool], advance: Callable[[int], None]
    ) -> Iterator[tuple[int, Tile]]:
        """Fills in `links`, by source and target. Meanwhile it gives each batch with the row of its source."""
        tracer = self.tracer_for(task)
        wanted = task.first + np.flatnonzero(self._wanted[task.sources[0], task.first : task.end])
        links_left = task.size
        if self._is_brief:
            batches = brief_batches(tracer, source, wanted, advance)
        else:
            batches = traced_batches(tracer, source, wanted, keeps_paths, advance)
        for tiles in batches:
            for row, tile in enumerate(tiles):  # one for each frequency
                as_bytes(links[row])[tile.receivers - task.first] = as_bytes(tile.links)
                links_left -= len(tile.links)
                yield row, tile
        advance(links_left)  # those that were not wanted

    def _keeps_paths(self) -> bool:
        return self.keep_paths and self.budget.fits

    def _forecast(self, task: Task, source: Source) -> Forecast | None:
        """That of the task's site, if it has enough targets for a sample."""
        tracer = self.tracer_for(task)
        with self._forecast_locks[task.sources]:
            if task.sources not in self._forecasts:
                wanted = np.flatnonzero(self._wanted[task.sources[0]])
                sample = sample_of(wanted)
                batches = traced_batches(tracer, source, sample, lambda: True, lambda _: None)
                tables = (table for tiles in batches for tile in tiles for table in tile.tables)
                self._forecasts[task.sources] = forecast_from(sample, tables, len(wanted)) if len(sample) else None
            return self._forecasts[task.sources]

    def _count_paths(self, task: Task, piece: Piece) -> None:
        """Tell the budget of a piece, which may have been made elsewhere."""
        site = self._site_numbers[task.sources]
        if "gain" not in piece:  # whoever made it knew that they do not fit
            self.budget.fits = False
            return
        self.budget.count(task, int(piece["path_bytes"]))
        if piece["forecast"].size:
            self.budget.foresee(site, Forecast(*piece["forecast"]))
            return
        sizes = self._unsampled_sizes.setdefault(site, [])
        sizes.append(int(piece["path_bytes"]))
        if len(sizes) * len(self._site_numbers) == len(self.tasks):  # all the site's pieces are in
            self.budget.foresee(site, Forecast(sum(sizes), sum(sizes)))

    def _part_of(self, table: PathTable, source: int) -> Part:
        targets = table.paths["receiver"]
        if self.is_backward:
            return self._conversion.of_table(reversed_paths(table), targets, source)
        return self._conversion.of_table(table, source, targets)


def notes_on(source: Source) -> Piece:
    """How deep its search went."""
    return {
        "depth": np.array(source.depth or Depth(0, 0.0), float),
        "cuts": np.array([source.cuts.get(key, -1) for key in _CUT_KEYS]),
    }


def sites_of(study: Study) -> list[tuple[int, ...]]:
    """The numbers of the transmitters that are one antenna at different frequencies."""
    sites_by_antenna: dict[object, list[list[int]]] = {}
    frequencies = study.frequencies
    for number, transmitter in enumerate(study.transmitters):
        sites = sites_by_antenna.setdefault(placed_antenna(transmitter), [[]])
        if frequencies[number] in [frequencies[member] for member in sites[-1]]:
            sites.append([])
        sites[-1].append(number)
    return [tuple(site) for sites in sites_by_antenna.values() for site in sites]
