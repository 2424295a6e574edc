"""Absorption by oxygen and water vapour, summed line by line as in ITU-R P.676-12, Annex 1."""

import numpy as np

from raytrace.kernels.records import Array
from raytrace.physics.p676_lines import OXYGEN, WATER_VAPOUR


def gas_db_per_km(frequency: float, kelvin: Array, dry_hpa: Array, vapour_hpa: Array) -> Array:
    """The specific attenuation at a frequency in hertz, for each temperature with its two partial pressures."""
    ghz = frequency / 1e9
    theta = 300 / kelvin
    columns = theta[:, None], dry_hpa[:, None], vapour_hpa[:, None]
    refractivity = _oxygen_lines(ghz, *columns) + _vapour_lines(ghz, *columns)
    return 0.1820 * ghz * (refractivity + _dry_continuum(ghz, theta, dry_hpa, vapour_hpa))


def _oxygen_lines(ghz: float, theta: Array, dry_hpa: Array, vapour_hpa: Array) -> Array:
    """Their part of the imaginary refractivity."""
    centre, a1, a2, a3, a4, a5, a6 = np.transpose(OXYGEN)
    strength = 1e-7 * a1 * dry_hpa * theta**3 * np.exp(a2 * (1 - theta))
    collision_width = 1e-4 * a3 * (dry_hpa * theta ** (0.8 - a4) + 1.1 * vapour_hpa * theta)
    width = np.hypot(collision_width, 1.5e-3)  # with the Zeeman splitting
    interference = 1e-4 * (a5 + a6 * theta) * (dry_hpa + vapour_hpa) * theta**0.8
    return (strength * _line_shape(ghz, centre, width, interference)).sum(axis=1)


def _vapour_lines(ghz: float, theta: Array, dry_hpa: Array, vapour_hpa: Array) -> Array:
    """Their part of the imaginary refractivity."""
    centre, b1, b2, b3, b4, b5, b6 = np.transpose(WATER_VAPOUR)
    strength = 0.1 * b1 * vapour_hpa * theta**3.5 * np.exp(b2 * (1 - theta))
    collision_width = 1e-4 * b3 * (dry_hpa * theta**b4 + b5 * vapour_hpa * theta**b6)
    doppler_width = 1.46e-6 * centre / np.sqrt(theta)
    width = 0.535 * collision_width + np.sqrt(0.217 * collision_width**2 + doppler_width**2)
    return (strength * _line_shape(ghz, centre, width, 0.0)).sum(axis=1)


def _line_shape(ghz: float, centre: Array, width: Array, interference: Array | float) -> Array:
    """Of a line together with its mirror image at the negative frequency."""
    detunings = centre - ghz, centre + ghz
    return ghz / centre * sum((width - interference * detuning) / (detuning**2 + width**2) for detuning in detunings)


def _dry_continuum(ghz: float, theta: Array, dry_hpa: Array, vapour_hpa: Array) -> Array:
    """Oxygen's Debye spectrum, and what collisions make nitrogen absorb."""
    width = 5.6e-4 * (dry_hpa + vapour_hpa) * theta**0.8
    debye = 6.14e-5 * width / (width**2 + ghz**2)
    nitrogen = 1.4e-12 * dry_hpa * theta**1.5 / (1 + 1.9e-5 * ghz**1.5)
    return ghz * dry_hpa * theta**2 * (debye + nitrogen)
