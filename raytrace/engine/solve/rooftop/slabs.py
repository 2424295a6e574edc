"""Screens that are slabs, such as fences and garden walls, stop only what they do not pass."""

import math

from raytrace.engine.solve.rooftop.corridor import Screen, is_crossed
from raytrace.engine.solve.rooftop.skyline import Sightline, height_on_piece
from raytrace.geometry.face_index import Faces
from raytrace.geometry.panels import INSIDE
from raytrace.geometry.walk import panel_at
from raytrace.kernels.compiler import as_int64, inlined
from raytrace.kernels.records import Table
from raytrace.physics.fresnel import Surfaces, coefficients


@inlined
def screened_shares(
    faces: Faces, surfaces: Surfaces, screens: Table[Screen], sight: Sightline
) -> tuple[complex, complex]:
    """1 − T for V and for H, where T is that of all the screens in the sightline's way, or else of the nearest."""
    v = h = 1 + 0j
    is_blocked = False
    nearest = 0
    least_clearance = math.inf
    for index, screen in enumerate(screens):
        if not is_crossed(screen):
            continue
        z = height_on_piece(screen, sight)
        top = faces.pieces[screen.piece].top
        panel = panel_at(faces, screen.piece, z)
        if panel >= 0:
            te, tm = _transmission(faces, surfaces, panel, screen.cosine)
            v, h = v * te, h * tm
            is_blocked = True
            if v == 0.0:
                break
        elif top <= z:
            clearance = (z - top) ** 2 / (screen.at * (sight.length - screen.at))  # goes as the Fresnel zones
            if clearance < least_clearance:
                nearest = index
                least_clearance = clearance
    if not is_blocked:
        top_panel = faces.pieces[screens[nearest].piece].end - 1
        v, h = _transmission(faces, surfaces, top_panel, screens[nearest].cosine)
    return 1.0 - v, 1.0 - h


@inlined
def _transmission(faces: Faces, surfaces: Surfaces, panel: int, cosine: float) -> tuple[complex, complex]:
    """A panel's T for TE and TM, which is 0 on a building."""
    surface = min(faces.panels[panel].left, faces.panels[panel].right)
    if surface == INSIDE:
        return 0j, 0j
    _, _, te, tm = coefficients(surfaces, as_int64(surface), abs(cosine))
    return te, tm
