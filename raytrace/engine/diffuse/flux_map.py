"""The samples of one source's diffuse flux, indexed by cell."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from raytrace.engine.diffuse.banks import TALLIES, Banks
from raytrace.engine.diffuse.first_order import launch_gain
from raytrace.engine.diffuse.particles import World, shares_of, widened
from raytrace.engine.diffuse.relief import ground_at
from raytrace.engine.diffuse.sizing import lattice_for, roughened
from raytrace.engine.diffuse.tallies import FluxSample, Tally
from raytrace.engine.diffuse.transport import carry_power
from raytrace.engine.field.radio import Radio
from raytrace.engine.workers import Workers
from raytrace.geometry.layout import Layout
from raytrace.geometry.plan import Surface
from raytrace.geometry.space import Space
from raytrace.kernels.compiler import compiled
from raytrace.kernels.lanes.kinds import WIDTH
from raytrace.kernels.records import Array, Table, joined
from raytrace.physics.antennas import radiated
from raytrace.physics.complexes import power

X, Y, Z, WEIGHT, RELATIVE_VARIANCE = range(5)  # the rows of `FluxMap.rows`


class FluxMap(NamedTuple):
    """Samples by cell."""

    world: World
    keys: Array  # of the cells that have any, in order
    starts: Array  # cell i has the samples [starts[i], starts[i + 1])
    rows: Array  # their levelled places and their tallies' figures, with room to load a full set of lanes at the end
    samples: Table[FluxSample]
    excesses: Array  # (n, 2): the mean and the mean square of each one's tally
    sent: Array  # (n, 2): the shares of each weight that arrive as V and as H, from the source's first port


def map_flux(
    layout: Layout, space: Space, radio: Radio, source: Array, workers: Workers, run_count: int, effort: float = 1.0
) -> FluxMap:
    """The diffuse flux from the Terminal `source`: the mean of some runs, each on one thread.

    A run has about the share `effort` of the usual particles.
    """
    lattice = lattice_for(layout, radio.media.clutter, source["point"])
    if effort < 1:
        lattice = roughened(lattice, effort)
    point = tuple(source["point"].tolist())
    world = World(space, radio, lattice, _building_surfaces(layout, radio), point, int(source["antenna"]))
    seeds = np.random.SeedSequence(radio.seed).generate_state(run_count, np.uint64).tolist()
    runs = list(workers.map(lambda seed: _samples_of(carry_power(world, seed, workers)), seeds))
    return _indexed(world, runs)


def _building_surfaces(layout: Layout, radio: Radio) -> Array:
    """By surface: whether it is a building's, or that of an opaque mesh which is not the terrain."""
    of_meshes = {Surface.of_mesh(mesh) for mesh in layout.scene.meshes if mesh.kind == "surface"}
    may_be = np.array([surface.body == "solid" or surface in of_meshes for surface in layout.surfaces], bool)
    return may_be & radio.surfaces.table["opaque"]


def _samples_of(banks: Banks) -> tuple[Array, Table[Tally], Table[FluxSample]]:
    """The keys of the cells, the tallies and the samples, of the parts that diffuse power has passed."""
    places = np.flatnonzero(banks.tallies.table["weight"][: banks.used[TALLIES]])
    tallies = banks.tallies.table.take(places)
    return banks.table["key"][tallies["bank"]], tallies, banks.tallies.samples.take(places)


def _indexed(world: World, runs: Sequence[tuple[Array, Table[Tally], Table[FluxSample]]]) -> FluxMap:
    keys = np.concatenate([keys for keys, _, _ in runs])
    order = np.argsort(keys, kind="stable")
    tallies = joined([tallies for _, tallies, _ in runs]).take(order)
    samples = joined([samples for _, _, samples in runs]).take(order)
    rows = np.zeros((5, len(samples) + WIDTH))
    rows[:WEIGHT, : len(samples)] = samples["point"].T
    rows[WEIGHT, : len(samples)] = tallies["weight"] / len(runs)
    rows[RELATIVE_VARIANCE, : len(samples)] = tallies["relative_variance"]
    keys = keys[order]
    starts = np.flatnonzero(np.diff(keys, prepend=-1))
    sent = np.empty((len(samples), 2), np.float32)
    _apply_source_antenna(world, samples, sent)
    if len(world.lattice.relief.heights):
        _level(world, rows)
    excesses = np.column_stack([tallies["mean_excess"], tallies["mean_squared_excess"]])
    return FluxMap(world, keys[starts], np.append(starts, len(samples)), rows, samples, excesses, sent)


@compiled
def _level(world: World, rows: Array) -> None:
    """Count the heights in `FluxMap.rows` from the land."""
    for index in range(rows.shape[1]):
        rows[Z, index] -= ground_at(world.lattice.relief, rows[X, index], rows[Y, index])


@compiled
def _apply_source_antenna(world: World, samples: Table[FluxSample], sent: Array) -> None:
    """Fill in `FluxMap.sent`."""
    antennas = world.radio.antennas
    for index in range(len(samples)):
        departure = widened(samples[index].departure)
        (v, h), _ = radiated(antennas, world.antenna, departure)
        gain = launch_gain(antennas, world.antenna, departure)
        vv, vh, hv, hh = shares_of(samples[index])
        sent[index, 0] = (vv * power(v) + vh * power(h)) / gain
        sent[index, 1] = (hv * power(v) + hh * power(h)) / gain
