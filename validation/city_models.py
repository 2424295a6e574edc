"""The trace of COST 231's Munich beside empirical models: python validation/city_models.py DATA [FOLDER]"""

import sys
from pathlib import Path

import numpy as np

import raytrace as rt
from raytrace.report.comparison import write_comparison

SITE = (1281.36, 1381.27)
WIDE = rt.TraceSettings(dynamic_range_db=40)  # for the tails of the profiles


def comparisons(data: Path) -> dict:
    """Along the drive route from its 13 m lamp post, and at 0.5 to 1.5 km from a 50 m mast in the same place."""
    scene = rt.read_dxf(data / "cost231/map.dxf", {"*": rt.LayerRule("building", "concrete")}, units="m")
    rng = np.random.default_rng(0)
    ring = np.sqrt(rng.uniform(500**2, 1500**2, 3000)) * np.exp(2j * np.pi * rng.random(3000))
    points = np.column_stack([ring.real + SITE[0], ring.imag + SITE[1], np.full(len(ring), 1.5)])
    points = points[((points[:, :2] > scene.bounds[:2]) & (points[:, :2] < scene.bounds[2:])).all(axis=1)]
    route = rt.Study(947e6, scene, rt.Transmitter("post", (*SITE, 13)), rt.Receivers(file=data / "cost231/route.csv"))
    mast = rt.Study(947e6, scene, rt.Transmitter("mast", (*SITE, 50)), rt.Receivers(points), trace=WIDE)
    return {"route": rt.compare(route), "mast": rt.compare(mast, rings=[500, 1000, 1500])}


if __name__ == "__main__":
    for name, found in comparisons(Path(sys.argv[1])).items():
        write_comparison(found, Path(sys.argv[2] if len(sys.argv) > 2 else "city-models", name))
        print(name, found.scores.round(1).to_string(), sep="\n")
