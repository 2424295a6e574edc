"""Decides whether a trace has its shadows softened, and prepares the scene for that."""

import math

from raytrace.engine.bounds.faces import GainBounds
from raytrace.engine.bounds.halo import halo_at
from raytrace.engine.settings import TraceSettings
from raytrace.engine.solve.penumbra.panels import mirrors_of, panels_of
from raytrace.engine.solve.penumbra.problem import Mirrors, Scenery, brightest_surfaces
from raytrace.engine.solve.penumbra.slabs import slabs_under
from raytrace.engine.solve.penumbra.triangles import surfaces_on, triangles_of
from raytrace.engine.tracers.tiles import Trace
from raytrace.geometry.layout import Layout
from raytrace.geometry.lines import TOLERANCE
from raytrace.geometry.secondary_sources import TILE
from raytrace.kernels.records import Array


def are_softened(trace: Trace, settings: TraceSettings) -> bool:
    """Whether a trace's shadows are."""
    return bool(settings.softens_shadows and (trace.secondaries["kind"] < TILE).any())


def scenery_of(trace: Trace, layout: Layout, opaque: Array, bounds: GainBounds, is_indoors: bool) -> Scenery:
    """That of a layout's space if it has one, and otherwise of its plan, at the trace's lowest frequency."""
    has_ground = layout.scene.ground != "none"
    ceiling = layout.scene.ceiling
    heights = 0.0 if has_ground else -math.inf, float(ceiling.height) if ceiling else math.inf
    slabs = slabs_under(min(trace.radios, key=lambda radio: radio.surfaces.wavenumber), trace.source, trace.limits)
    halo = halo_at(bounds.wavenumber, is_indoors)
    space = layout.space
    if space is not None:
        surfaces = brightest_surfaces(bounds, len(space.faces), *surfaces_on(space))
        mirrors = Mirrors(space.faces, surfaces, 0 if has_ground else -1, -1, heights, False, space.tolerance)
        return Scenery(mirrors, None, triangles_of(layout, slabs, *heights), halo)
    faces, *pairs = mirrors_of(layout.plan)
    planes = len(layout.plan.faces.lines) if has_ground else -1, len(faces) - 1 if ceiling else -1
    mirrors = Mirrors(faces, brightest_surfaces(bounds, len(faces), *pairs), *planes, heights, True, TOLERANCE)
    return Scenery(mirrors, panels_of(layout.plan, opaque, slabs, *heights), None, halo)
