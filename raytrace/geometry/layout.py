"""A scene made ready for tracing: its plan, and if the search needs them, its faces in space."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from raytrace.geometry.floors import is_stacked
from raytrace.geometry.plan import Plan, Surface, build_plan, surface_number
from raytrace.geometry.scene import Mesh, Scene, floors_of
from raytrace.geometry.space import Space, build_space
from raytrace.geometry.terrain import Terrain, standing_on, terrain_of
from raytrace.geometry.triangles import plan_triangles
from raytrace.kernels.records import Array

_SINGLE_PRECISION_LIMIT = 20_000.0  # metres: larger coordinates are of no use unless they were kept in double precision


@dataclass(frozen=True)
class Layout:
    """All the geometry that a trace needs."""

    scene: Scene  # with its shapes at their true heights
    plan: Plan
    surfaces: Sequence[Surface]  # the plan's, and then those that only meshes have
    terrain: Terrain | None
    space: Space | None  # in the plan's coordinates

    @property
    def box(self) -> Array:
        """(2, 3): the lowest and the highest corner, in the plan's coordinates. Without a space, z is 0."""
        if self.space is not None and len(self.space.tree.nodes):
            return np.array([self.space.tree.nodes[0]["low"], self.space.tree.nodes[0]["high"]])
        grid = self.plan.faces.entries.grid
        return np.array([[grid.x, grid.y, 0], [grid.x + grid.cell * grid.columns, grid.y + grid.cell * grid.rows, 0]])

    @property
    def size(self) -> float:
        """The diagonal, in metres."""
        return float(np.linalg.norm(np.diff(self.box, axis=0)))


def lay_out(scene: Scene, in_space: bool) -> Layout:
    """The layout of a scene. It has a space only if that is asked for."""
    terrain = terrain_of(scene)
    if terrain:
        scene = standing_on(terrain, scene)
    plan = build_plan(scene, floors_of(scene) if is_stacked(scene) and not in_space else ())
    if not in_space:
        return Layout(scene, plan, plan.surfaces, terrain, None)
    space, surfaces = _space_of(plan, scene.meshes)
    return Layout(scene, plan, surfaces, terrain, space)


def space_of(layout: Layout) -> Space:
    """A layout's own space, or else one of its plan, whose surfaces have the same numbers."""
    return layout.space if layout.space is not None else _space_of(layout.plan, floors_of(layout.scene))[0]


def _space_of(plan: Plan, meshes: Sequence[Mesh]) -> tuple[Space, list[Surface]]:
    """The space of a plan's shapes together with some meshes, and the surfaces that its triangles name."""
    extruded, extruded_surfaces = plan_triangles(plan)
    triangles = np.concatenate([extruded, *(mesh.vertices[mesh.triangles] - plan.origin for mesh in meshes)])
    counts = [len(mesh.triangles) for mesh in meshes]
    is_terrain = np.repeat([False, *(mesh.kind == "terrain" for mesh in meshes)], [len(extruded), *counts])

    numbers = {surface: number for number, surface in enumerate(plan.surfaces)}
    mesh_surfaces = np.repeat([surface_number(numbers, Surface.of_mesh(mesh)) for mesh in meshes], counts).astype(int)
    fronts_and_backs = np.concatenate([extruded_surfaces, np.column_stack([mesh_surfaces, mesh_surfaces])])

    magnitude = max((np.abs(mesh.vertices).max() for mesh in meshes), default=0.0)
    if magnitude >= _SINGLE_PRECISION_LIMIT:
        magnitude = np.abs(triangles).max()
    return build_space(triangles, fronts_and_backs, is_terrain, plan.planes, float(magnitude)), list(numbers)
