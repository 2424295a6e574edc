"""What the solver of soft shadows is given, and what it works in."""

from typing import NamedTuple

import numpy as np

from raytrace.engine.bounds.faces import GainBounds
from raytrace.engine.bounds.halo import Halo
from raytrace.engine.field.radio import Radio
from raytrace.engine.records.space_sequences import Forest
from raytrace.engine.settings import Limits
from raytrace.engine.solve.mirrors import MirroredSubpath
from raytrace.engine.solve.penumbra.legs import Leg
from raytrace.engine.solve.penumbra.openings import OPENINGS, Openings
from raytrace.engine.solve.penumbra.panels import Panels
from raytrace.engine.solve.penumbra.ribbons import Cuts, new_cuts
from raytrace.engine.solve.penumbra.sight import Sight
from raytrace.engine.solve.penumbra.slabs import Slabs
from raytrace.engine.solve.penumbra.triangles import Triangles
from raytrace.geometry.ray_casting import new_stack
from raytrace.geometry.space import Face
from raytrace.kernels.records import Array, Table

_MOST_TRIANGLES = 4096  # near one leg


class Mirrors(NamedTuple):
    """The planes that a forest's nodes name."""

    faces: Table[Face]
    surfaces: Array  # by face: the brightest on it
    ground: int  # its number among them, or -1
    ceiling: int  # likewise, but -1 too if the search has found its bounces
    heights: tuple[float, float]  # m: between which the open space lies
    are_upright: bool  # whether all others are, as in plan view
    tolerance: float  # m within which a point lies on one


class Scenery(NamedTuple):
    """A scene as this solver sees it. It has either panels or triangles."""

    mirrors: Mirrors
    panels: Panels | None
    triangles: Triangles | None
    halo: Halo  # round the rays, that holds their penumbras


class Problem(NamedTuple):
    """All that stays the same while the paths from one source are softened at one frequency."""

    mirrors: Mirrors
    forest: Forest
    bounds: GainBounds
    limits: Limits
    radio: Radio
    exhaustive: bool  # whether to take no short cut, as a check on those


class Workspace(NamedTuple):
    """Room for one chain. Row i of `mirrors`, `surfaces` and `legs` belongs to subpath i."""

    chain: Table[MirroredSubpath]
    mirrors: Array
    surfaces: Array  # of the mirrors, where they are nearest to the path; or -1
    legs: Table[Leg]
    sights: Table[Sight]  # just one
    openings: Table[Openings]
    cuts: Cuts
    scratch: Array  # for the search for obstacles
    stack: Array  # for casting rays


def with_slabs(scenery: Scenery, slabs: Slabs) -> Scenery:
    """The same at another frequency."""
    _, panels, triangles, _ = scenery
    return scenery._replace(
        panels=panels and panels._replace(slabs=slabs), triangles=triangles and triangles._replace(slabs=slabs)
    )


def brightest_surfaces(bounds: GainBounds, face_count: int, faces: Array, surfaces: Array) -> Array:
    """For each face, that of its surfaces which reflects most head on, from pairs of the two."""
    shown = np.flatnonzero(surfaces >= 0)
    by_brightness = shown[np.argsort(bounds.reflected[surfaces[shown], -1], kind="stable")]
    brightest = np.zeros(face_count, np.int64)
    brightest[faces[by_brightness]] = surfaces[by_brightness]
    return brightest


def new_workspace(scenery: Scenery, limits: Limits, wavenumber: float) -> Workspace:
    """Room for the longest chain that the limits allow. The last rows are spare."""
    shape = max(limits.diffractions, 2) + 2, limits.reflections + 2  # two edges of a narrow face count as one
    sights = np.zeros(1, Sight)
    sights["wavenumber"] = wavenumber
    sights["halo"] = scenery.halo[:2]
    sights["tolerance"] = 4 * scenery.mirrors.tolerance
    sights["noted_edges"] = -1
    return Workspace(
        chain=np.zeros(shape[0], MirroredSubpath),
        mirrors=np.empty(shape, np.int64),
        surfaces=np.empty(shape, np.int64),
        legs=np.empty(shape, Leg),
        sights=sights,
        openings=np.zeros(OPENINGS, Openings),
        cuts=new_cuts(),
        scratch=np.zeros(_MOST_TRIANGLES if scenery.panels is None else len(scenery.panels.faces.lines) + 1, np.int64),
        stack=new_stack(),
    )
