"""Reads the lines, polylines and faces of a DXF file, in the drawing's own units."""

import logging
from collections import Counter
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from raytrace.errors import InputError
from raytrace.geometry.triangles import polygon_triangles
from raytrace.jit import Array
from raytrace.readers.text import check_readable

_ARC_STEP = np.radians(10)
_ANNOTATION = {"TEXT", "MTEXT", "DIMENSION", "LEADER", "MULTILEADER", "POINT", "ATTDEF", "VIEWPORT"}


class Stroke(NamedTuple):
    """A line or polyline in plan view. It stands from `elevation` up by `height`, which is 0 if it is drawn flat."""

    points: Array  # (n, 2); a closed stroke ends with its first point
    elevation: float
    height: float
    handle: str

    @property
    def closed(self) -> bool:
        return len(self.points) > 3 and bool((self.points[0] == self.points[-1]).all())


@dataclass
class DrawnLayer:
    name: str
    strokes: list[Stroke] = field(default_factory=list)
    triangles: list[Array] = field(default_factory=list)  # each (n, 3, 3)
    unread: Counter[str] = field(default_factory=Counter)  # shapes that could be walls, by type


class Drawing(NamedTuple):
    layers: list[DrawnLayer]
    unit_code: int  # $INSUNITS


def read_drawing(file: Path) -> Drawing:
    document = _open(file)
    layers: dict[str, DrawnLayer] = {}
    for entity in document.modelspace():
        if entity.dxftype() in _ANNOTATION:
            continue
        name = entity.dxf.layer if entity.dxf.is_supported("layer") else "0"
        layer = layers.setdefault(name.casefold(), DrawnLayer(name))
        if (triangles := _triangles(entity)) is not None:
            layer.triangles.append(triangles)
            continue
        stroke = _stroke(entity)
        if isinstance(stroke, str):
            layer.unread[stroke] += 1
        else:
            layer.strokes.append(stroke)
    # ezdxf makes up a header for a file that has none, and R12 has no units.
    return Drawing(list(layers.values()), document.units if document.dxfversion > "AC1009" else 0)


def _open(file: Path) -> Any:
    import ezdxf

    check_readable(file)
    logging.getLogger("ezdxf").addHandler(logging.NullHandler())
    try:
        document = ezdxf.readfile(file)
        document.modelspace()
    except OSError:
        raise InputError(f"{file} is not a DXF file. Export the drawing as DXF from your CAD program.") from None
    except Exception as error:  # a damaged file makes ezdxf raise errors of many kinds
        cause = str(error).strip().rstrip(".") or "it ends early"
        raise InputError(f"{file} is truncated or damaged ({cause}). Export or copy it again.") from None
    return document


def _triangles(entity: Any) -> Array | None:
    from ezdxf.render import MeshBuilder

    kind = entity.dxftype()
    if kind == "3DFACE":
        corners = np.array([vertex.xyz for vertex in entity.wcs_vertices()])
        return polygon_triangles(corners, [range(len(corners))])
    if kind != "MESH" and not (kind == "POLYLINE" and (entity.is_poly_face_mesh or entity.is_polygon_mesh)):
        return None
    try:
        mesh = MeshBuilder.from_mesh(entity) if kind == "MESH" else MeshBuilder.from_polyface(entity)
        return polygon_triangles(np.array([vertex.xyz for vertex in mesh.vertices]), mesh.faces)
    except (IndexError, ValueError):
        raise InputError(f"mesh {entity.dxf.handle} has a face with a vertex that does not exist. Delete it.") from None


def _stroke(entity: Any) -> Stroke | str:
    """The stroke of an entity, or a name for the kind of entity if it has none."""
    kind, attributes = entity.dxftype(), entity.dxf
    if kind == "LINE":
        points, closed = np.array([attributes.start.xyz, attributes.end.xyz]), False
    elif kind == "LWPOLYLINE":
        points, closed = _planar(np.array(entity.get_points("xyb")), entity.closed, attributes.elevation), entity.closed
    elif kind == "POLYLINE" and entity.is_2d_polyline:
        vertices = [
            vertex.dxf for vertex in entity.vertices if not vertex.dxf.flags & vertex.SPLINE_FRAME_CONTROL_POINT
        ]
        rows = np.array([(*vertex.location.xyz[:2], vertex.bulge) for vertex in vertices])
        points, closed = _planar(rows, entity.is_closed, attributes.elevation.z), entity.is_closed
    elif kind == "POLYLINE" and entity.is_3d_polyline:
        points, closed = np.array([point.xyz for point in entity.points()]).reshape(-1, 3), entity.is_closed
    else:
        return kind
    if len(points) < 2:
        return f"{kind} of one point"
    x, y, up = attributes.extrusion.xyz
    if not np.hypot(x, y) < 1e-9 * abs(up):
        return f"tilted {kind}"
    if up < 0 and kind != "LINE" and not (kind == "POLYLINE" and entity.is_3d_polyline):
        points = points * (-1, 1, -1)  # the entity's own axes, seen from below
    if closed:
        points = np.vstack([points, points[:1]])
    rise = attributes.thickness if up > 0 else -attributes.thickness
    return Stroke(points[:, :2], float(points[:, 2].min() + min(rise, 0)), float(abs(rise)), str(attributes.handle))


def _planar(rows: Array, closed: bool, z: float) -> Array:
    """Rows of x, y and bulge as (n, 3) points, with each arc replaced by chords."""
    rows = rows.reshape(-1, 3)
    points = rows[:, 0] + 1j * rows[:, 1]
    for index in np.flatnonzero(rows[: None if closed else -1, 2])[::-1]:
        start, end, sweep = points[index], complex(*rows[(index + 1) % len(rows), :2]), 4 * np.arctan(rows[index, 2])
        chords = int(np.ceil(abs(sweep) / _ARC_STEP)) if np.isfinite(sweep) else 1
        turns = np.expm1(1j * sweep * np.arange(1, chords) / chords)
        points = np.insert(points, index + 1, start + (end - start) * turns / np.expm1(1j * sweep))
    return np.column_stack([points.real, points.imag, np.full(len(points), z)])
