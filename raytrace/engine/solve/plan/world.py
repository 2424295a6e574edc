"""An extruded scene as the plan's search and solver see it from one source."""

from typing import NamedTuple

from raytrace.engine.bounds.faces import GainBounds
from raytrace.engine.bounds.height_bands import HeightBand
from raytrace.engine.settings import Limits
from raytrace.geometry.face_index import Faces
from raytrace.geometry.plan import HorizontalFace
from raytrace.geometry.prisms import Prisms
from raytrace.kernels.compiler import as_int64, inlined
from raytrace.kernels.records import Array, Table


class World(NamedTuple):
    """All that stays the same while the paths from one source to one band of heights are found."""

    faces: Faces  # the vertical ones
    prisms: Prisms  # the buildings
    floors: Prisms  # between storeys
    core_sides: Array  # of the area that they all cover
    floor_gain: float  # the most power that those leave any path to the band
    horizontal_faces: Table[HorizontalFace]  # from the bottom up
    faces_at_source: Array  # the numbers of the planes, the floors, and those that lie over or under the source
    opaque: Array  # by surface: whether it passes nothing
    bounds: GainBounds
    band: HeightBand
    limits: Limits


@inlined
def ground_surface(world: World) -> int:
    """The surface on top of the ground, or -1 if there is no ground."""
    return as_int64(world.horizontal_faces[world.band.ground].above) if world.band.ground >= 0 else -1
