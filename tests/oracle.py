"""A second, plain ray tracer that shares no code with the package: images over 3D faces, and fields as vectors."""

import itertools
from typing import NamedTuple

import numpy as np
import shapely
from builders import FREQUENCY, MATERIALS, WAVELENGTH

UP = np.array([0.0, 0.0, 1.0])
K = 2 * np.pi / WAVELENGTH


class Face(NamedTuple):
    point: np.ndarray
    normal: np.ndarray
    holds: object  # a test of a point in the face's plane
    material: str
    is_slab: bool


def permittivity(material, frequency=FREQUENCY):
    return material.permittivity - 1j * material.conductivity / (2 * np.pi * frequency * 8.8541878188e-12)


def stack_response(layers, cosine, wavenumber=K):
    """R_TE, R_TM, T_TE, T_TM of (permittivity, thickness) layers in air, by characteristic matrices."""
    responses = []
    for is_tm in (False, True):
        matrix = np.eye(2, dtype=complex)
        for eps, thickness in layers:
            index = np.sqrt(eps - 1 + cosine**2 + 0j)
            admittance, phase = index / eps if is_tm else index, wavenumber * thickness * index
            cos, sin = np.cos(phase), 1j * np.sin(phase)
            matrix = matrix @ [[cos, sin / admittance], [sin * admittance, cos]]
        b, c = matrix @ [1, cosine]
        advance = np.exp(1j * wavenumber * cosine * sum(thickness for _, thickness in layers))
        responses.append(((cosine * b - c) / (cosine * b + c), 2 * cosine / (cosine * b + c) * advance))
    return responses[0][0], responses[1][0], responses[0][1], responses[1][1]


def half_space_response(eps, cosine):
    index = np.sqrt(eps - 1 + cosine**2)
    return (cosine - index) / (cosine + index), (eps * cosine - index) / (eps * cosine + index), 0, 0


def all_paths(scene, source, receiver, depth):
    """(letters, length, Jones matrix) of each path, by length."""
    faces, source, receiver, found = _faces(scene), np.array(source), np.array(receiver), []
    for count in range(depth + 1):
        for mirrors in itertools.product(faces, repeat=count):
            corners = _corners(mirrors, source, receiver)
            steps = corners and _steps(faces, mirrors, corners)
            if steps is not None and len(steps) <= depth:
                length = np.linalg.norm(np.diff(corners, axis=0), axis=1).sum()
                found.append(("".join(letter for letter, _ in steps), length, _jones(steps, corners, length)))
    return sorted(found, key=lambda path: path[1])


def _faces(scene):
    faces = [Face(0 * UP, UP, lambda _: True, scene.ground, False)]
    if scene.ceiling:
        faces.append(Face(scene.ceiling.height * UP, UP, lambda _: True, scene.ceiling.material, False))
    for one in scene.buildings:
        faces += [_upright(a, b, one, False) for a, b in itertools.pairwise(one.footprint.exterior.coords)]
        for z in {one.elevation, one.elevation + one.height} - {0.0}:
            faces.append(
                Face(z * UP, UP, lambda p, f=one.footprint: shapely.contains_xy(f, *p[:2]), one.material, False)
            )
    return faces + [_upright(*one.line.coords, one, True) for one in scene.walls]


def _upright(a, b, item, is_slab):
    a, along = np.array([*a, item.elevation]), np.array([*b, 0]) - [*a, 0]

    def holds(point):
        return 0 < (point - a) @ along < along @ along and 0 < point[2] - a[2] < item.height

    return Face(a, np.cross(along, UP) / np.linalg.norm(along), holds, item.material, is_slab)


def _crossing(face, a, b):
    near, far = (a - face.point) @ face.normal, (b - face.point) @ face.normal
    if near * far < -1e-12 and face.holds(point := a + (b - a) * near / (near - far)):
        return point
    return None


def _corners(mirrors, source, receiver):
    images = [source]
    for face in mirrors:
        images.append(images[-1] - 2 * ((images[-1] - face.point) @ face.normal) * face.normal)
    corners = [receiver]
    for face, image in zip(mirrors[::-1], images[:0:-1], strict=True):
        corners.insert(0, _crossing(face, image, corners[0]))
        if corners[0] is None:
            return None
    return [source, *corners]


def _steps(faces, mirrors, corners):
    steps = []
    for leg, (a, b) in enumerate(itertools.pairwise(corners)):
        met = [(np.linalg.norm(p - a), face) for face in faces if (p := _crossing(face, a, b)) is not None]
        if not all(face.is_slab for _, face in met):
            return None
        steps += [("T", face) for _, face in sorted(met, key=lambda pair: pair[0])]
        steps += [("R", face) for face in mirrors[leg : leg + 1]]
    return steps


def _unit(vector):
    return vector / np.linalg.norm(vector)


def _v_and_h(direction):
    h = _unit(np.cross(UP, direction))
    return np.array([np.cross(h, direction), h])


def _jones(steps, corners, length):
    direction = _unit(corners[1] - corners[0])
    field = _v_and_h(direction).T.astype(complex)
    for letter, face in steps:
        material, cosine = MATERIALS[face.material], abs(direction @ face.normal)
        eps = permittivity(material)
        response = (
            stack_response([(eps, material.thickness)], cosine) if face.is_slab else half_space_response(eps, cosine)
        )
        te, tm = response[:2] if letter == "R" else response[2:]
        onward = direction - 2 * (direction @ face.normal) * face.normal if letter == "R" else direction
        across = _unit(np.cross(direction, face.normal))
        dyad = te * np.outer(across, across) + tm * np.outer(np.cross(across, onward), np.cross(across, direction))
        field, direction = dyad @ field, onward
    return _v_and_h(-direction) @ field * np.exp(-1j * K * length) / (2 * K * length)
