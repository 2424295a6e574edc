"""How the meshes of a file stand: whether on their side, and whether on the usual ground or on their own."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from raytrace.geometry.facets import area_normals
from raytrace.geometry.scene import Mesh, Scene
from raytrace.kernels.records import Array
from raytrace.repair.meshes.floors import DEEPEST_LIFTED, HIGHEST_LOWERED, open_ground

_SMALLEST_GROUND = 100.0  # m²: a smaller plate near z = 0 is only laid into the usual ground
_MOST_SUNK = 0.25  # of a mesh's height: more under z = 0 is no foundation
_AT_THE_BOTTOM = 0.05  # of a mesh's extent along an axis


def as_it_stands(scene: Scene, may_be_y_up: bool, has_usual_ground: bool) -> Scene:
    """The scene without the usual ground if its meshes bring their own, and with warnings of what is in doubt."""
    surfaces = [mesh for mesh in scene.meshes if mesh.kind == "surface"]
    if not scene.meshes:
        return scene
    triangles = np.concatenate([mesh.vertices[mesh.triangles] for mesh in scene.meshes])
    width, depth, height = np.ptp(triangles, axis=(0, 1))
    stands_on_y = may_be_y_up and _stands_on_y(triangles)
    warnings = []
    if stands_on_y or (may_be_y_up and (_rests_on_y(triangles) or 0 < 2 * depth < min(width, height))):
        warnings.append(
            f'The mesh is {height:.3g} m high and {depth:.3g} m deep. If it lies on its side, set up = "y".'
        )
    if has_usual_ground and scene.ground != "none" and surfaces and not stands_on_y:
        lowest = triangles[:, :, 2].min()
        reason = _reason_for_no_ground(surfaces, lowest, height)
        if reason:
            warnings.append(f"{reason}, so no ground is added at z = 0. To have one all the same, set ground.")
            scene = replace(scene, ground="none")
        elif lowest < -DEEPEST_LIFTED:
            warnings.append(
                f"The mesh reaches down to z = {lowest:.3g} m, and is taken to be sunk in the ground at z = 0. "
                'If it has its own, set ground = "none".'
            )
    return replace(scene, warnings=(*scene.warnings, *warnings))


def _reason_for_no_ground(meshes: Sequence[Mesh], lowest: float, height: float) -> str | None:
    own = open_ground(meshes, under=HIGHEST_LOWERED)
    if own and (own.area >= _SMALLEST_GROUND or own.z < -DEEPEST_LIFTED):
        return f"The mesh's own floor, round z = {own.z:.3g} m, is taken to be the ground"
    if -lowest > max(_MOST_SUNK * height, DEEPEST_LIFTED):
        return f"The mesh reaches far under z = 0, to {lowest:.3g} m"
    return None


def _stands_on_y(triangles: Array) -> bool:
    """Whether it has a ground or a base across y, as it would have across z if that were up."""
    size = np.ptp(triangles, axis=(0, 1))
    if not (size[0] and size[2]):
        return False
    has_ground = _cover(triangles, 1) > 0.8 and max(_cover(-triangles, 1), _cover(triangles, 2)) < 0.5
    rests_on_zero = _rests_on_y(triangles) and size[1] < 2 * size[2]  # a longer one may be a tower or a tunnel
    is_deep = size[1] > _AT_THE_BOTTOM * min(size[0], size[2])  # a single wall is neither one nor the other
    return bool(is_deep and ((has_ground and size[2] > size[1]) or rests_on_zero))


def _rests_on_y(triangles: Array) -> bool:
    """Whether it has a height in y that starts at 0, while much of it is under z = 0."""
    low = triangles.min(axis=(0, 1))
    size = np.ptp(triangles, axis=(0, 1))
    starts_at_zero = abs(low[1]) < _AT_THE_BOTTOM * size[1]
    is_deep = size[1] > _AT_THE_BOTTOM * min(size[0], size[2])
    return bool(starts_at_zero and is_deep and -low[2] > _MOST_SUNK * size[2] > 0)


def _cover(triangles: Array, axis: int) -> float:
    """The share of the low side of their box, across an axis, that triangles near it cover."""
    size = np.ptp(triangles, axis=(0, 1))
    heights = triangles[:, :, axis] - triangles[:, :, axis].min()
    near = triangles[heights.max(axis=1) <= _AT_THE_BOTTOM * size[axis]]
    side_area = np.delete(size, axis).prod()
    return float(np.abs(area_normals(near)[:, axis]).sum() / 2 / side_area) if side_area else 0.0
