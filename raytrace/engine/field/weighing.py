"""Scaling the field of a path that is already worked out."""

from raytrace.engine.records.paths import Path
from raytrace.kernels.compiler import inlined
from raytrace.physics.complexes import power


@inlined
def weigh(path: Path, factor: complex) -> None:
    """Multiply a path's field."""
    path.spreading *= factor
    path.gain *= factor
    path.strength *= power(factor)
    for received in range(2):
        for sent in range(2):
            path.jones[received, sent] *= factor
