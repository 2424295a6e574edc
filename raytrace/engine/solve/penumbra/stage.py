"""Softens the shadows of each receiver's strongest paths. The edges of the others' make no step worth the time."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from raytrace.engine.bounds.faces import GainBounds
from raytrace.engine.field.along_path import relative_power
from raytrace.engine.field.radio import Radio
from raytrace.engine.field.window import mean_powers
from raytrace.engine.records.candidates import Candidate
from raytrace.engine.records.path_buffer import INTERACTIONS, PATHS, SOURCE, Terminal, new_path_buffer
from raytrace.engine.records.paths import Path, PathTable, merged, selected
from raytrace.engine.records.space_sequences import Forest
from raytrace.engine.settings import Limits
from raytrace.engine.solve.pending import PendingPaths
from raytrace.engine.solve.penumbra.merging import with_softened
from raytrace.engine.solve.penumbra.paths import Claim, Job, Share
from raytrace.engine.solve.penumbra.problem import Problem, Scenery, new_workspace, with_slabs
from raytrace.engine.solve.penumbra.slabs import slabs_under
from raytrace.engine.solve.penumbra.solver import solve_softly
from raytrace.kernels.compiler import compiled
from raytrace.kernels.records import Array, Table, joined

_NOTABLE = 0.1  # of a link's local mean: a weaker path makes a step of under 0.5 dB where it ends
_NOTABLE_UNDER_A_CEILING = 0.025  # its twins by the floor and the ceiling end with it, and add as fields
_DEEPEST_FALL = 4.0  # by which softening may lower a link's power, and so bring weaker paths to notice
_DEEPEST_CANCELLING = 0.2  # in a deeper null the steps are not worth the time
_BATCH = 1 << 17  # paths that are softened together
_BUFFER = 4096  # paths

# Gives the candidates whose rays pass near some (n, 3) points, and may bring each at least some power.
NearCandidates = Callable[[Array, Array], Table[Candidate]]


@dataclass(frozen=True)
class Softening:
    """That of the paths of one search."""

    scenery: Scenery
    forest: Forest
    bounds: GainBounds
    limits: Limits
    exhaustive: bool
    candidates_near: NearCandidates

    def of(
        self, tables: Iterator[PathTable], radio: Radio, receivers: Table[Terminal], pending: PendingPaths
    ) -> Iterator[PathTable]:
        """A solver's tables with soft shadows. Each is overwritten by the next."""
        batch: list[PathTable] = []
        first = 0
        for table in tables:
            batch.append(_copied(table, pending.keeps_paths))
            if sum(len(part.paths) for part in batch) >= _BATCH:
                end = int(table.paths["receiver"][-1]) + 1
                yield self._softened(batch, radio, receivers, slice(first, end), pending)
                batch, first = [], end
        if first < len(receivers):
            yield self._softened(batch, radio, receivers, slice(first, len(receivers)), pending)

    def _softened(
        self, batch: list[PathTable], radio: Radio, receivers: Table[Terminal], members: slice, pending: PendingPaths
    ) -> PathTable:
        """The table of some tables that hold all the hard paths of a run of receivers."""
        source = pending.buffer.ends[SOURCE]
        hard = joined([np.zeros(0, Path), *(table.paths for table in batch)])
        totals = np.zeros(len(receivers))
        _add_powers(radio, int(source["antenna"]), receivers, hard, totals)
        left = _left_in_the_mean(hard, len(receivers))
        totals *= left
        notable = _NOTABLE if self.scenery.mirrors.heights[1] == np.inf else _NOTABLE_UNDER_A_CEILING
        lowest = notable * totals / _DEEPEST_FALL
        candidates = self.candidates_near(receivers["point"][members], lowest[members])
        candidates["receiver"] += members.start

        scenery = with_slabs(self.scenery, slabs_under(radio, source, self.limits))
        claims = np.zeros(len(receivers), Claim)
        claims["least"], claims["most"] = notable * totals, np.inf
        tables, shares = self._solved(scenery, radio, receivers, claims, candidates, pending)
        owners = np.concatenate([table.paths["receiver"] for table in tables])
        softened_totals = totals + left * np.bincount(owners, shares["gained"], len(receivers))
        claims["most"] = claims["least"]
        claims["least"] = np.where(2 * softened_totals < totals, np.maximum(notable * softened_totals, lowest), np.inf)
        more_tables, more_shares = self._solved(scenery, radio, receivers, claims, candidates, pending)

        whole = merged([*batch, *tables, *more_tables]) if pending.keeps_paths else None
        soft = joined([table.paths for table in (*tables, *more_tables)])
        if whole is not None:
            hard, soft = whole.paths[: len(hard)], whole.paths[len(hard) :]
        paths = with_softened(hard, soft, joined([shares, more_shares]), len(receivers))
        return (whole or tables[0])._replace(paths=paths)

    def _solved(
        self,
        scenery: Scenery,
        radio: Radio,
        receivers: Table[Terminal],
        claims: Table[Claim],
        candidates: Table[Candidate],
        pending: PendingPaths,
    ) -> tuple[list[PathTable], Table[Share]]:
        """The claimed paths of some candidates as if in the open, in one or more compact tables; and their shares."""
        mirrors, panels, triangles, _ = scenery
        problem = Problem(mirrors, self.forest, self.bounds, self.limits, radio, self.exhaustive)
        work = new_workspace(scenery, self.limits, radio.surfaces.wavenumber)
        tables, all_shares = [], []
        room = _BUFFER
        while True:
            buffer = new_path_buffer("soft", room, 8 * room)
            buffer.ends[SOURCE] = pending.buffer.ends[SOURCE]
            shares = np.empty(len(buffer.paths), Share)
            job = Job(problem, receivers, claims, pending.roof_paths, work, buffer, shares)
            done = solve_softly(panels, triangles, job, candidates)
            paths = buffer.paths[: buffer.used[PATHS]]
            table = PathTable(paths, buffer.interactions[: buffer.used[INTERACTIONS]], buffer.diffractions)
            tables.append(_copied(table, pending.keeps_paths))
            all_shares.append(shares[: len(paths)])
            candidates = candidates[done:]
            if not len(candidates):
                return tables, joined(all_shares)
            room = room if done else 4 * len(buffer.paths)


def _copied(table: PathTable, with_interactions: bool) -> PathTable:
    """A compact copy. Without its interactions it serves only for links."""
    if with_interactions:
        return selected(table, np.arange(len(table.paths)))
    return PathTable(joined([table.paths]), table.interactions[:0])


def _left_in_the_mean(paths: Table[Path], receiver_count: int) -> Array:
    """By receiver: the share of the sum of its paths' powers that its local mean is, where they partly cancel."""
    sums = np.bincount(paths["receiver"], np.abs(paths["gain"]) ** 2, receiver_count)
    shares = np.divide(mean_powers(paths, receiver_count), sums, out=np.ones(receiver_count), where=sums > 0)
    return np.clip(shares, _DEEPEST_CANCELLING, 1.0)


@compiled
def _add_powers(radio: Radio, antenna: int, receivers: Table[Terminal], paths: Table[Path], totals: Array) -> None:
    """Add the power of each path from a source with that antenna to its receiver's total."""
    for path in paths:
        totals[path.receiver] += relative_power(radio, (antenna, receivers[path.receiver].antenna), path.strength)
