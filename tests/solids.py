"""Meshes of boxes and prisms, and what a straight line meets among them."""

import numpy as np
import shapely
from scipy.spatial.transform import Rotation

import raytrace as rt
from raytrace.geometry.triangles import closed_prism


def box(x0, y0, z0, x1, y1, z1):
    """Its (12, 3, 3) triangles."""
    return closed_prism(shapely.box(x0, y0, x1, y1), z0, z1)


def quad(*corners):
    return np.array(corners, float)[[[0, 1, 2], [0, 2, 3]]]


def mesh_of(*parts, material="concrete"):
    vertices = np.concatenate(parts).reshape(-1, 3)
    return rt.Mesh(vertices, np.arange(len(vertices)).reshape(-1, 3), material)


def triangles_of(meshes):
    return np.concatenate([mesh.vertices[mesh.triangles] for mesh in meshes])


def random_turn(rng):
    return Rotation.from_quat(rng.normal(size=4)).as_matrix()


def crossings(meshes, starts, ends):
    """How many triangles each of the segments between (n, 3) points passes through."""
    triangles = triangles_of(meshes)
    sides = triangles[:, 1:] - triangles[:, :1]
    counts = []
    for start, end in zip(*np.broadcast_arrays(starts, ends), strict=True):
        columns = np.dstack([sides[:, 0], sides[:, 1], np.tile(start - end, (len(sides), 1))])
        is_across = np.linalg.det(columns) != 0
        u, v, along = np.linalg.solve(columns[is_across], (start - triangles[is_across, 0])[..., None])[..., 0].T
        counts.append(((u > 0) & (v > 0) & (u + v < 1) & (along > 0) & (along < 1)).sum())
    return np.array(counts)
