"""Decides whether a trace has its shadows softened, and prepares the scene for that."""

import math

from raytrace.engine.bounds.faces import GainBounds
from raytrace.engine.bounds.halo import halo_at
from raytrace.engine.bounds.height_bands import floors_between
from raytrace.engine.settings import TraceSettings
from raytrace.engine.solve.penumbra.panels import mirrors_of, panels_of
from raytrace.engine.solve.penumbra.problem import Mirrors, Scenery, brightest_surfaces
from raytrace.engine.solve.penumbra.slabs import slabs_under
from raytrace.engine.solve.penumbra.triangles import surfaces_on, triangles_of
from raytrace.engine.tracers.tiles import Trace
from raytrace.geometry.floors import in_core
from raytrace.geometry.layout import Layout
from raytrace.geometry.lines import TOLERANCE
from raytrace.geometry.plan import HorizontalFace, Plan
from raytrace.geometry.secondary_sources import TILE
from raytrace.kernels.records import Array, Table


def are_softened(trace: Trace, settings: TraceSettings) -> bool:
    """Whether a trace's shadows are."""
    return bool(settings.softens_shadows and (trace.secondaries["kind"] < TILE).any())


def has_a_room(plan: Plan, trace: Trace) -> bool:
    """Whether no floor of a plan parts the trace's source from its receivers. Only then does it soften shadows."""
    if not len(plan.floors.table):
        return True
    source = trace.source["point"]
    are_indoors = trace.band.is_indoors and in_core(plan.core, source[None])[0]
    return bool(are_indoors and not len(floors_between(plan, source[2], trace.band.typical)))


def scenery_of(trace: Trace, layout: Layout, opaque: Array, bounds: GainBounds, is_indoors: bool) -> Scenery:
    """That of a layout's space if it has one, and otherwise of its plan, at the trace's lowest frequency."""
    below, above = _planes_round(layout.plan, trace.source["point"][2])
    heights = float(below["z"].max(initial=-math.inf)), float(above["z"].min(initial=math.inf))
    slabs = slabs_under(min(trace.radios, key=lambda radio: radio.surfaces.wavenumber), trace.source, trace.limits)
    halo = halo_at(bounds.wavenumber, is_indoors)
    space = layout.space
    if space is not None:
        surfaces = brightest_surfaces(bounds, len(space.faces), *surfaces_on(space))
        mirrors = Mirrors(space.faces, surfaces, 0 if len(below) else -1, -1, heights, False, space.tolerance)
        return Scenery(mirrors, None, triangles_of(layout, slabs, *heights), halo)
    faces, *pairs = mirrors_of(layout.plan, below, above)
    planes = len(layout.plan.faces.lines) if len(below) else -1, len(faces) - 1 if len(above) else -1
    mirrors = Mirrors(faces, brightest_surfaces(bounds, len(faces), *pairs), *planes, heights, True, TOLERANCE)
    return Scenery(mirrors, panels_of(layout.plan, opaque, slabs, *heights), None, halo)


def _planes_round(plan: Plan, z: float) -> tuple[Table[HorizontalFace], Table[HorizontalFace]]:
    """The ground and the ceiling, or the floors under and over a height that take their places. Each may be missing."""
    faces = plan.horizontal_faces
    is_plane, is_floor = faces["above"] >= 0, faces["slab"] >= 0
    below = (is_plane & (faces["z"] == 0)) | (is_floor & (faces["z"] < z))
    return faces[below][-1:], faces[(is_plane | is_floor) & ~below][:1]
