"""Decides whether a trace has its shadows softened, and prepares the scene and the forest for that."""

import numpy as np

from raytrace.engine.bounds.faces import GainBounds
from raytrace.engine.bounds.halo import NO_HALO, Halo, halo_at
from raytrace.engine.records import plan_sequences, space_sequences
from raytrace.engine.solve.penumbra.panels import mirrors_of, panels_of
from raytrace.engine.solve.penumbra.problem import Mirrors, Scenery, brightest_surfaces
from raytrace.engine.solve.penumbra.triangles import surfaces_on, triangles_of
from raytrace.engine.tracers.tiles import Trace
from raytrace.geometry.layout import Layout
from raytrace.geometry.lines import TOLERANCE
from raytrace.geometry.secondary_sources import TILE
from raytrace.kernels.records import Array


def halo_of(trace: Trace, layout: Layout, rays_multiply: bool) -> Halo:
    """NO_HALO unless shadows are softened. Behind slabs and under a ceiling they are shallow, and are left hard."""
    diffracts = (trace.secondaries["kind"] < TILE).any()
    if not diffracts or rays_multiply or layout.scene.ceiling:
        return NO_HALO
    return halo_at(min(radio.surfaces.wavenumber for radio in trace.radios))


def scenery_of(layout: Layout, opaque: Array, bounds: GainBounds) -> Scenery:
    """That of a layout's space if it has one, and otherwise of its plan."""
    has_ground = len(layout.plan.planes) > 0
    space = layout.space
    if space is not None:
        surfaces = brightest_surfaces(bounds, len(space.faces), *surfaces_on(space))
        mirrors = Mirrors(space.faces, surfaces, 0 if has_ground else -1, False, space.tolerance)
        return Scenery(mirrors, None, triangles_of(layout, opaque))
    faces, *pairs = mirrors_of(layout.plan)
    ground = len(faces) - 1 if has_ground else -1
    mirrors = Mirrors(faces, brightest_surfaces(bounds, len(faces), *pairs), ground, True, TOLERANCE)
    return Scenery(mirrors, panels_of(layout.plan, opaque), None)


def in_space(forest: plan_sequences.Forest) -> space_sequences.Forest:
    """A plan's forest, with its lines taken for faces."""
    nodes = np.empty(len(forest.nodes), space_sequences.Node)
    for name, in_plan in (("parent", "parent"), ("face", "line"), ("root", "root"), ("mirrors", "mirrors")):
        nodes[name] = forest.nodes[in_plan]
    return space_sequences.Forest(forest.secondaries, forest.roots, nodes, forest.illuminations)
