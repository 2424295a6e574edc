"""Warns of what can be traced but is probably not what the user meant, in the antennas, the air and the scene."""

import numpy as np

from raytrace.geometry.layout import Layout
from raytrace.physics.air import HIGHEST_FREQUENCY
from raytrace.physics.materials import Catalogue
from raytrace.physics.patterns import Pattern
from raytrace.study.clutter_advice import clutter_advice
from raytrace.study.settle import mount_name
from raytrace.study.study import Study

_LOWEST_SOUND_FREQUENCY = 100e6  # Hz
_FURTHEST_DIFFUSE_SOURCE = 2000.0  # m
_HIGHEST_SOUND_EFFICIENCY = 2.0  # two cuts describe a sphere only roughly


def antenna_warnings(study: Study) -> list[str]:
    """One for each pattern of a settled study that radiates far more than it is fed."""
    mounts = [*study.transmitters, study.receivers]
    users = {mount.antenna: mount_name(mount) for mount in mounts if isinstance(mount.antenna, Pattern)}
    return [
        f"The antenna of {name} radiates {pattern.efficiency:.1f} times the power that it is fed. Check its gain."
        for pattern, name in users.items()
        if pattern.efficiency > _HIGHEST_SOUND_EFFICIENCY
    ]


def air_warnings(study: Study) -> list[str]:
    """Those about air that cannot be applied as it was given."""
    air = study.air
    warnings = []
    if air.rain_mm_h and study.scene.ceiling:
        warnings.append("No rain falls under the scene's ceiling, so rain_mm_h is not used.")
    if (air.gases or air.rain_mm_h) and max(study.frequencies) > HIGHEST_FREQUENCY:
        warnings.append("ITU-R P.676 and P.838 end at 1,000 GHz, so the air absorbs as it does there.")
    return warnings


def scene_warnings(study: Study, layout: Layout) -> list[str]:
    """Those about a study's scene, once it is laid out."""
    plan = layout.plan
    scene = study.scene
    warnings = []
    if min(study.frequencies) < _LOWEST_SOUND_FREQUENCY:
        warnings.append("Below 100 MHz walls are only a few wavelengths across, and rays describe them poorly.")
    if len(plan.disputed):
        x, y = plan.disputed[0]
        warnings.append(
            f"Different walls overlap in {len(plan.disputed)} places, such as ({x:.2f}, {y:.2f}). "
            "The last one read is used."
        )
    catalogue = Catalogue(study.materials, study.frequency)
    scatters = any(catalogue.finish(surface.material).scattering for surface in plan.surfaces)
    if scene.mode == "2d" and study.trace.scattering and scatters:
        warnings.append('In mode = "2d" walls are endless, so their diffuse scattering is not traced.')
    if scene.has_clutter and not study.trace.scattering:
        warnings.append("With scattering = false, clutter only absorbs: its diffuse power is left out.")
    lowest_z = plan.faces.pieces["bottom"].min(initial=np.inf)
    if scene.ground != "none" and not scene.meshes and 0 < lowest_z < np.inf:
        warnings.append(
            f"Nothing stands on the ground at z = 0: the lowest wall or building starts at z = {lowest_z:g} m."
        )
    return warnings + _far_source_warnings(study, layout) + clutter_advice(scene)


def _far_source_warnings(study: Study, layout: Layout) -> list[str]:
    """One if a transmitter is so far from a scene with clutter that few of the diffuse stage's rays reach it."""
    if not (study.scene.has_clutter and study.trace.scattering and study.scene.bounds):
        return []
    low, high = layout.box + layout.plan.origin
    positions = np.array([transmitter.position for transmitter in study.transmitters])
    distances = np.linalg.norm(positions - np.clip(positions, low, high), axis=1)
    if distances.max() <= _FURTHEST_DIFFUSE_SOURCE:
        return []
    name = study.transmitters[int(distances.argmax())].name
    kilometres = distances.max() / 1000
    return [f"Transmitter {name!r} is {kilometres:.1f} km from the map, so its diffuse power is unreliable."]
