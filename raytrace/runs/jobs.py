"""A run as tasks: one site to one tile of receivers. Each gives the same piece wherever and whenever it is done."""

import functools
import hashlib
import json
import threading
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any, NamedTuple, Self

import numpy as np

from raytrace.engine.records.paths import PathTable, merged, reversed_paths, selected
from raytrace.engine.search.budget import Report, no_report, reporting_on
from raytrace.engine.settings import Limits
from raytrace.engine.tracers.depth import Depth, depth_warnings
from raytrace.engine.tracers.fitting import cut_warnings, lowest_cuts
from raytrace.engine.tracers.links import Link
from raytrace.engine.tracers.tracer import Source, Tracer
from raytrace.engine.workers import Workers
from raytrace.errors import check_count
from raytrace.kernels.cache import kernel_digest
from raytrace.kernels.records import Array, as_bytes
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
    """

    def __init__(self, setup: Setup, keep_paths: bool, tile: int, threads: int | None) -> None:
        check_count("tile", tile, 1, MOST_RECEIVERS)
        self.setup = setup
        self.keep_paths = keep_paths
        self.tile = tile
        self._workers = Workers(threads)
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
            sites = _sites_of(setup.study)
        count = len(self._targets)
        self.tasks = [Task(site, first, min(first + tile, count)) for site in sites for first in range(0, count, tile)]
        self.depths = [Depth(0, 0.0)] * len(self._sources)  # of each site's first source, once a piece is entered
        self.cuts: dict[int, dict[str, int]] = {}  # likewise, the limits that were lowered to fit the memory
        self.report: Report = no_report  # is told how far each search is
        self._tracers: dict[tuple[float, ...], Tracer] = {}  # by their frequencies
        self._searched: dict[tuple[int, ...], Source] = {}  # by site
        self._lock = threading.Lock()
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

    def tracer_for(self, task: Task) -> Tracer:
        """The tracer for the frequencies of a task's sources."""
        study_frequencies = self.setup.study.frequencies
        frequencies = tuple(study_frequencies[0 if self.is_backward else source] for source in task.sources)
        if frequencies not in self._tracers:
            self._tracers[frequencies] = self.setup.tracer(frequencies, self._workers)
        return self._tracers[frequencies]

    def piece(self, task: Task, advance: Callable[[int], None] = lambda _: None) -> Piece:
        """Does a task, and gives its links and each source's paths. `advance` is told how many links were just done."""
        links, tables, notes = self._traced(task, advance)
        piece = {"links": links} | notes
        for row, table in enumerate(tables):
            for name, values in table._asdict().items():
                if values is not None:
                    piece[f"{name}{row}"] = values
        return piece

    def pieces(self, tasks: Iterable[Task], advance: Callable[[int], None]) -> Iterator[Piece]:
        """In order. Two are under way at a time, so that the threads need not wait between them."""
        return self._task_threads.map(lambda task: self.piece(task, advance), tasks, lead=1)

    def enter(self, task: Task, piece: Piece, links: Array, tables: Sequence[list[PathTable]]) -> None:
        """Put a piece among the links of all transmitters and receivers, and among each transmitter's paths."""
        self.enter_notes(task, piece)
        links_by_source = links.T if self.is_backward else links
        for row, source in enumerate(task.sources):
            tile_links = links_by_source[source, task.first : task.end]
            as_bytes(tile_links)[:] = as_bytes(piece["links"][row])
            if self.is_backward:  # arrival and departure change places
                tile_links["angles"] = tile_links["angles"][:, ::-1].copy()
            if not self.keep_paths:
                continue
            table = PathTable(piece[f"paths{row}"].copy(), piece[f"interactions{row}"])
            table.paths["receiver"] += task.first
            if self.is_backward:
                _enter_backward_paths(table, source, tables)
            else:
                tables[source].append(table)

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
        return setup.in_space and len(setup.receivers) < len(setup.senders) and len(setup.radios) == 1

    def _source_for(self, task: Task) -> Source:
        """It holds the site's search. That is large, and tasks come site by site, so only the last two are kept."""
        if task.sources not in self._searched:
            self._searched = dict(list(self._searched.items())[-1:])
            report = reporting_on(self.source_name(task.sources[0]), self.report)
            self._searched[task.sources] = Source(self._sources[task.sources[0]], self._targets, report)
        return self._searched[task.sources]

    def _traced(self, task: Task, advance: Callable[[int], None]) -> tuple[Array, list[PathTable], Piece]:
        """Links by source and target, each source's paths, and notes. Targets count from the task's first."""
        with self._lock:
            source = self._source_for(task)
            tracer = self.tracer_for(task)
        wanted = np.flatnonzero(self._wanted[task.sources[0], task.first : task.end])
        links = np.zeros((len(task.sources), task.end - task.first), Link)
        tables = [list[PathTable]() for _ in task.sources]
        links_left = task.size
        for tiles in tracer.trace(source, self._targets.take(task.first + wanted), self.keep_paths):
            for row, tile in enumerate(tiles):  # one for each frequency
                as_bytes(links[row])[wanted[tile.receivers]] = as_bytes(tile.links)
                for table in tile.tables:
                    table.paths["receiver"] = wanted[table.paths["receiver"]]
                tables[row] += tile.tables
            links_done = len(tiles) * len(tiles[0].receivers)
            links_left -= links_done
            advance(links_done)
        advance(links_left)  # those that were not wanted
        notes = {
            "depth": np.array(source.depth or Depth(0, 0.0), float),
            "cuts": np.array([source.cuts.get(key, -1) for key in _CUT_KEYS]),
        }
        return links, [merged(source_tables) for source_tables in tables if self.keep_paths], notes


def _enter_backward_paths(table: PathTable, receiver: int, tables: Sequence[list[PathTable]]) -> None:
    """Turn round the paths that were launched from a receiver, and add each to the tables of its transmitter."""
    table = reversed_paths(table)
    senders = table.paths["receiver"]
    for sender in np.unique(senders):
        link_table = selected(table, np.flatnonzero(senders == sender))
        link_table.paths["receiver"] = receiver
        tables[sender].append(link_table)


def _sites_of(study: Study) -> list[tuple[int, ...]]:
    """The numbers of the transmitters that are one antenna at different frequencies."""
    sites_by_antenna: dict[object, list[list[int]]] = {}
    frequencies = study.frequencies
    for number, transmitter in enumerate(study.transmitters):
        sites = sites_by_antenna.setdefault(placed_antenna(transmitter), [[]])
        if frequencies[number] in [frequencies[member] for member in sites[-1]]:
            sites.append([])
        sites[-1].append(number)
    return [tuple(site) for sites in sites_by_antenna.values() for site in sites]
