"""An extruded scene as flat arrays: vertical faces on lines in plan view, and horizontal faces by height.

A *horizontal face* is all that lies flat at one height: the roofs there, the undersides of raised buildings, the floor
of a storey, or an infinite *plane*, which is the ground or the ceiling.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import shapely

from raytrace.geometry.face_index import Faces, index_faces
from raytrace.geometry.floors import Core, core_of, height_of, outline_of
from raytrace.geometry.intervals import offsets
from raytrace.geometry.lines import TOLERANCE, Arrangement, arrange
from raytrace.geometry.panels import INSIDE, Extrusions, Panel, Piece, stack_panels
from raytrace.geometry.prisms import Prisms, index_prisms
from raytrace.geometry.scene import Building, Mesh, Scene, Wall
from raytrace.kernels.compiler import inlined
from raytrace.kernels.records import Array, Int32, Record, Table


class HorizontalFace(Record):
    """A height at which there are roofs, undersides or an infinite plane. The prisms say where the first two lie."""

    z: float  # m
    above: Int32  # a plane's surface as it is met from above, or -1 if this is no plane
    below: Int32  # likewise from below
    roofs: bool  # whether a building's top is at this height
    undersides: bool  # whether a building's bottom is. A floor is both
    slab: Int32  # the surface of a floor at this height, or -1


@inlined
def is_plane(face: HorizontalFace) -> bool:
    """Whether it is infinite: the ground or the ceiling, and not only roofs and undersides."""
    return face.above >= 0


class Surface(NamedTuple):
    """A material as a ray meets it. Faces name their surfaces by index in a list of these."""

    material: str
    body: str  # "solid", "slab", or "plane" for the ground, a ceiling or a mesh
    thickness: float | None = None  # m, if it was drawn
    from_back: bool = False  # whether its layers are met in reverse

    @classmethod
    def of_mesh(cls, mesh: Mesh) -> "Surface":
        """The surface on both sides of a mesh's triangles."""
        return cls(mesh.material, "slab" if mesh.kind == "floor" or mesh.thickness else "plane", mesh.thickness)


@dataclass(frozen=True)
class Plan:
    """The extruded shapes of a scene, ready for tracing."""

    origin: Array  # m: all coordinates are relative to this point, which keeps digits on a UTM map
    faces: Faces  # the vertical ones
    prisms: Prisms
    footprints: Array  # of the prisms, as shapely polygons
    floors: Prisms  # of no thickness, unless the scene is traced in space
    core: Core
    horizontal_faces: Table[HorizontalFace]  # from the lowest up
    surfaces: Sequence[Surface]
    disputed: Array  # (n, 2) places, in the scene's coordinates, where walls of different surfaces overlap

    @property
    def planes(self) -> Table[HorizontalFace]:
        """The horizontal faces that are infinite: the ground and the ceiling."""
        return self.horizontal_faces[self.horizontal_faces["above"] >= 0]


def build_plan(scene: Scene, floors: Sequence[Mesh] = ()) -> Plan:
    """The plan of a scene's buildings, walls, ground and ceiling, and of some level floors."""
    x0, y0, x1, y1 = scene.bounds or (0, 0, 0, 0)
    origin = np.array([round((x0 + x1) / 2), round((y0 + y1) / 2), 0.0])
    surfaces: dict[Surface, int] = {}

    footprints, building_of = _parts([building.footprint for building in scene.buildings], origin)
    rings, ring_footprints = shapely.get_rings(footprints, return_index=True)
    sides, side_rings = segments_of(rings)
    solids = _extrusions(scene.buildings, building_of, scene.mode, surfaces)
    wall_lines, wall_of = _parts([wall.line for wall in scene.walls], origin)
    wall_segments, segment_lines = segments_of(wall_lines)
    slabs = _extrusions(scene.walls, wall_of[segment_lines], scene.mode, surfaces)
    solids, slabs = _share_heights(scene, floors, solids, slabs)
    outlines = [shapely.transform(outline_of(floor), lambda points: points - origin[:2]) for floor in floors]
    floor_prisms = _floor_prisms(floors, outlines, surfaces)

    arrangement = arrange(np.concatenate([wall_segments, sides]))
    panels, panel_pieces, disputed_pieces = stack_panels(arrangement, footprints, solids, slabs)
    horizontal_faces = _horizontal_faces(scene, solids, floor_prisms, surfaces)
    return Plan(
        origin=origin,
        faces=_vertical_faces(arrangement, panels, panel_pieces, horizontal_faces),
        prisms=index_prisms(footprints, solids, sides, ring_footprints[side_rings]),
        footprints=footprints,
        floors=floor_prisms,
        core=core_of(outlines, np.concatenate([wall_lines, footprints])),
        horizontal_faces=horizontal_faces,
        surfaces=list(surfaces),
        disputed=arrangement.piece_middles[disputed_pieces] + origin[:2],
    )


def surface_number(surfaces: dict[Surface, int], surface: Surface) -> int:
    """The index of a surface, which is added to `surfaces` if it is new."""
    return surfaces.setdefault(surface, len(surfaces))


def segments_of(lines: Array) -> tuple[Array, Array]:
    """The (n, 2, 2) segments of shapely lines, and the line of each."""
    points, owners = shapely.get_coordinates(lines, return_index=True)
    segments = np.stack([points[:-1], points[1:]], axis=1)
    lengths = np.hypot(*(points[1:] - points[:-1]).T)
    is_segment = (owners[:-1] == owners[1:]) & (lengths > 2 * TOLERANCE)
    return segments[is_segment], owners[:-1][is_segment]


def _parts(shapes: list[shapely.Geometry], origin: Array) -> tuple[Array, Array]:
    """The single polygons or lines of some shapes, relative to the origin, and the shape of each."""
    parts, owners = shapely.get_parts(np.array(shapes, object), return_index=True)
    return shapely.transform(parts, lambda points: points - origin[:2]), owners


def _extrusions(items: Sequence[Building | Wall], owners: Array, mode: str, surfaces: dict[Surface, int]) -> Extrusions:
    """An extrusion for each index in `owners`, like that item."""
    rows = []
    for item in items:
        if isinstance(item, Wall):
            left = surface_number(surfaces, Surface(item.material, "slab", item.thickness))
            right = surface_number(surfaces, Surface(item.material, "slab", item.thickness, from_back=True))
        else:
            left = right = surface_number(surfaces, Surface(item.material, "solid"))
        span = (-math.inf, math.inf) if mode == "2d" else (item.elevation, item.elevation + item.height)
        is_opening = isinstance(item, Wall) and item.kind != "wall"
        rows.append((*span, left, right, is_opening))
    bottoms, tops, lefts, rights, ranks = np.array(rows, float).reshape(-1, 5)[owners].T
    return Extrusions(bottoms, tops, lefts.astype(int), rights.astype(int), ranks.astype(int))


def _floor_prisms(floors: Sequence[Mesh], outlines: list[shapely.Geometry], surfaces: dict[Surface, int]) -> Prisms:
    """One for each polygon of the floors' outlines."""
    polygons, owners = shapely.get_parts(np.array(outlines, object), return_index=True)
    rings, ring_polygons = shapely.get_rings(polygons, return_index=True)
    sides, side_rings = segments_of(rings)
    heights = np.array([height_of(floor) for floor in floors])[owners]
    slabs = np.array([surface_number(surfaces, Surface.of_mesh(floor)) for floor in floors], int)[owners]
    return index_prisms(polygons, Extrusions(heights, heights, slabs, slabs, slabs), sides, ring_polygons[side_rings])


def _share_heights(
    scene: Scene, floors: Sequence[Mesh], solids: Extrusions, slabs: Extrusions
) -> tuple[Extrusions, Extrusions]:
    """Make heights that differ only by rounding (0.8 + 2.2 and 3.0) equal, so that they can be compared exactly."""
    planes = [0.0, scene.ceiling.height] if scene.ceiling else [0.0]
    planes += map(height_of, floors)
    heights = np.unique(np.concatenate([planes, solids.bottom, slabs.bottom, solids.top, slabs.top]))
    starts_cluster = np.append(True, heights[1:] > heights[:-1] + TOLERANCE)
    cluster = np.cumsum(starts_cluster) - 1
    cluster_heights = heights[starts_cluster]
    cluster_heights[cluster[np.searchsorted(heights, planes)]] = planes
    shared = cluster_heights[cluster]

    def snapped(extrusions: Extrusions) -> Extrusions:
        bottom = shared[np.searchsorted(heights, extrusions.bottom)]
        top = shared[np.searchsorted(heights, extrusions.top)]
        return extrusions._replace(bottom=bottom, top=top)

    return snapped(solids), snapped(slabs)


def _horizontal_faces(
    scene: Scene, solids: Extrusions, floors: Prisms, surfaces: dict[Surface, int]
) -> Table[HorizontalFace]:
    planes = []  # the height and the material of each, and whether it faces down
    if scene.ground != "none":
        planes.append((0.0, scene.ground, False))
    if scene.ceiling:
        planes.append((scene.ceiling.height, scene.ceiling.material, True))
    heights = np.unique(np.concatenate([solids.bottom, solids.top, floors.table["top"], [z for z, _, _ in planes]]))
    heights = heights[np.isfinite(heights)]
    faces = np.zeros(len(heights), HorizontalFace)
    faces["z"] = heights
    faces["above"] = faces["below"] = faces["slab"] = -1
    faces["slab"][np.searchsorted(heights, floors.table["top"])] = floors.table["surface"]
    faces["roofs"] = np.isin(heights, solids.top) | (faces["slab"] >= 0)
    faces["undersides"] = np.isin(heights, solids.bottom) | (faces["slab"] >= 0)
    for z, material, faces_down in planes:
        above = surface_number(surfaces, Surface(material, "plane", from_back=faces_down))
        below = surface_number(surfaces, Surface(material, "plane", from_back=not faces_down))
        faces[np.searchsorted(heights, z)] = z, above, below, False, False, -1
    return faces


def _vertical_faces(
    arrangement: Arrangement, panels: Table[Panel], panel_pieces: Array, horizontal_faces: Table[HorizontalFace]
) -> Faces:
    """Summarise the pieces, leave out what is wholly inside buildings, and index the rest."""
    is_exposed = np.zeros(len(arrangement.piece_ends), bool)
    is_exposed[panel_pieces[(panels["left"] != INSIDE) | (panels["right"] != INSIDE)]] = True
    is_kept = is_exposed[panel_pieces]
    panels = panels[is_kept]
    underside_heights = horizontal_faces["z"][horizontal_faces["undersides"]]
    pieces = _pieces(arrangement.piece_ends, panels, panel_pieces[is_kept], underside_heights)
    lines = arrangement.lines[np.unique(arrangement.piece_lines[is_exposed])]
    return index_faces(lines, pieces, panels)


def _pieces(piece_ends: Array, panels: Table[Panel], owners: Array, underside_heights: Array) -> Table[Piece]:
    """Each piece with the summary of its panels. `owners` is the piece of each panel."""
    pieces = np.zeros(len(piece_ends), Piece)
    pieces["until"] = piece_ends
    first = offsets(owners, len(pieces))
    pieces["first"], pieces["end"] = first[:-1], first[1:]
    pieces["bottom"], pieces["top"] = math.inf, -math.inf
    np.minimum.at(pieces["bottom"], owners, panels["bottom"])
    np.maximum.at(pieces["top"], owners, panels["top"])

    pieces["closed_top"] = pieces["top"]
    below_gap = np.flatnonzero((owners[:-1] == owners[1:]) & (panels["top"][:-1] < panels["bottom"][1:]))
    np.minimum.at(pieces["closed_top"], owners[below_gap], panels["top"][below_gap])

    pieces["solid_top"] = pieces["closed_top"]
    is_slab = (panels["left"] != INSIDE) & (panels["right"] != INSIDE)
    np.minimum.at(pieces["solid_top"], owners[is_slab], panels["bottom"][is_slab])

    pieces["underside"] = -math.inf
    for end in ("bottom", "top"):
        meets_underside = ~is_slab & np.isin(panels[end], underside_heights)
        np.maximum.at(pieces["underside"], owners[meets_underside], panels[end][meets_underside])
    return pieces
