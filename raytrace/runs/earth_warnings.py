"""Warns where the earth's curve matters to a link, and the trace leaves it out or has only a part of it."""

import math

import numpy as np
import shapely

from raytrace.engine.solve.ground.stage import diffracts, has_open_ground
from raytrace.geometry.layout import Layout
from raytrace.kernels.records import Array
from raytrace.physics.constants import SPEED_OF_LIGHT
from raytrace.physics.curved_ground import (
    CURVED_LENGTHS,
    EFFECTIVE_EARTH_RADIUS,
    FLAT_ALTITUDES,
    FLAT_ELEVATIONS,
    natural_length_of,
)
from raytrace.physics.materials import Catalogue
from raytrace.study.study import Study
from raytrace.study.transmitters import Transmitter

_MATTERS_FROM = 0.3  # natural lengths of the earth, where its curve costs 1 dB
_SURFACE_WAVE_HEIGHTS = 1.5  # an antenna under so many heights of the surface wave gets much of it


def earth_warnings(study: Study, layout: Layout, points: Array) -> list[str]:
    """Those for the links from a settled study's transmitters to (n, 3) points. Each kind comes once."""
    scene = study.scene
    is_free_space = scene.ground == "none" and not scene.meshes
    if is_free_space or scene.ceiling or not len(points):
        return []
    low, high = points[:, :2].min(axis=0), points[:, :2].max(axis=0)
    longest: dict[str, float] = {}  # m, by warning
    for transmitter, frequency in zip(study.transmitters, study.frequencies, strict=True):
        source = np.array(transmitter.position)
        wavenumber = math.tau * frequency / SPEED_OF_LIGHT
        shortest = max(_MATTERS_FROM * natural_length_of(1 / EFFECTIVE_EARTH_RADIUS, wavenumber), CURVED_LENGTHS[0])
        if np.hypot(*np.maximum(source[:2] - low, high - source[:2])) < shortest:
            continue
        lengths = np.hypot(*(points[:, :2] - source[:2]).T)
        is_low = np.abs(points[:, 2] - source[2]) < lengths * math.tan(FLAT_ELEVATIONS[0])
        matters = is_low & (lengths > shortest)
        if matters.any():
            for fault in _faults(study, layout, transmitter, frequency, points[matters]):
                longest[fault] = max(longest.get(fault, 0.0), lengths[matters].max())
    return [
        f"The earth's curve matters to links of up to {length / 1000:,.1f} km, but {fault}"
        for fault, length in longest.items()
    ]


def _faults(study: Study, layout: Layout, transmitter: Transmitter, frequency: float, points: Array) -> list[str]:
    """What is amiss with the long, low links from a transmitter to some points."""
    source = np.array(transmitter.position)
    if np.abs(points[:, 2] - source[2]).max() > FLAT_ALTITUDES[0]:
        return ["an antenna in space is taken to be where it seems from the scene, whatever the horizon hides."]
    if not diffracts(study.trace):
        return ["with diffraction off the earth is flat. Set rooftop = true."]
    if layout.terrain is None and not has_open_ground(study.scene):
        return ['only a ground or a terrain can be curved. Set ground, or give the mesh kind = "terrain".']
    ends = np.vstack([source, points])
    faults = []
    if layout.terrain is None:
        heights = ends[:, 2]
        materials = [study.scene.ground]
        if _stands_midway(study, source, points):
            faults.append(
                "buildings far from both antennas are not lifted by its bulge. Add a terrain, even a flat one."
            )
    else:
        ground, is_over = layout.terrain.heights(ends[:, :2])
        heights = ends[:, 2] - ground
        materials = [mesh.material for mesh in study.scene.meshes if mesh.kind == "terrain"]
        if not is_over.all():
            faults.append("there is no horizon beyond the terrain. Extend the terrain under every antenna.")
        if not study.trace.rooftop:
            faults.append("nothing passes the terrain's horizon with rooftop = false.")
    catalogue = Catalogue(study.materials, frequency)
    surface_wave = max(_surface_wave_height(catalogue, material) for material in materials)
    if transmitter.polarization != "H" and heights.min() < _SURFACE_WAVE_HEIGHTS * surface_wave:
        faults.append(
            "it is worked out with no surface wave, which this ground carries at such low antennas in V. "
            "Near and beyond the horizon the loss is too high."
        )
    return faults


def _stands_midway(study: Study, source: Array, points: Array) -> bool:
    """Whether the furthest link passes over the scene's shapes, far from both its ends."""
    bounds = study.scene.bounds
    if bounds is None:
        return False
    furthest = points[np.hypot(*(points[:, :2] - source[:2]).T).argmax()]
    link = shapely.LineString([source[:2], furthest[:2]])
    middle = link.difference(link.boundary.buffer(CURVED_LENGTHS[0]))
    return bool(middle.intersects(shapely.box(*bounds)))


def _surface_wave_height(catalogue: Catalogue, material: str) -> float:
    """In metres: under this, a V field no longer falls as the antenna is lowered."""
    layers = catalogue.plane(material)
    if not layers:
        return 0.0
    permittivity, _ = layers[0]
    wavenumber = math.tau * catalogue.frequency / SPEED_OF_LIGHT
    return abs(permittivity) / max(abs(permittivity - 1), 1.0) ** 0.5 / wavenumber
