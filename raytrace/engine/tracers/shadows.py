"""Decides whether a trace has its shadows softened, and prepares the scene for that."""

from raytrace.engine.bounds.faces import GainBounds
from raytrace.engine.settings import TraceSettings
from raytrace.engine.solve.penumbra.panels import mirrors_of, panels_of
from raytrace.engine.solve.penumbra.problem import Mirrors, Scenery, brightest_surfaces
from raytrace.engine.solve.penumbra.triangles import surfaces_on, triangles_of
from raytrace.engine.tracers.tiles import Trace
from raytrace.geometry.layout import Layout
from raytrace.geometry.lines import TOLERANCE
from raytrace.geometry.secondary_sources import TILE
from raytrace.kernels.records import Array


def are_softened(trace: Trace, layout: Layout, settings: TraceSettings, rays_multiply: bool) -> bool:
    """Whether a trace's shadows are. Behind slabs and under a ceiling they are shallow, and are left hard."""
    diffracts = (trace.secondaries["kind"] < TILE).any()
    return bool(settings.softens_shadows and diffracts and not rays_multiply and not layout.scene.ceiling)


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
