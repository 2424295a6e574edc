"""Steps of the local mean between points 10 cm apart, along the streets of random towns."""

from pathlib import Path

import numpy as np
import pandas as pd
import shapely

import raytrace as rt

TOWNS = 12
STEP = 0.1  # m
LEG = 25.0  # m, to a crossing and on from it


def random_study(seed: int, frequency: float, settings: rt.TraceSettings) -> rt.Study:
    """Sixteen blocks, a post or a mast, and a walk round one corner."""
    rng = np.random.default_rng(seed)
    xs, ys = np.cumsum(np.pad(rng.uniform(30, 60, (2, 4)), ((0, 0), (1, 0))), axis=1)
    cells = [(xs[i], ys[j], xs[i + 1], ys[j + 1]) for i in range(4) for j in range(4)]
    boxes = cells + rng.uniform(4, 9, (16, 4)) * (1, 1, -1, -1)
    scene = rt.Scene([rt.Building(shapely.box(*box), rng.uniform(8, 26)) for box in boxes])
    post = rng.choice(xs[1:4]) + rng.uniform(-3, 3), rng.uniform(20, ys[3]), 6
    mast = *rng.choice(boxes).reshape(2, 2).mean(axis=0), 29
    x, y = rng.choice(xs[1:4]) + rng.uniform(-3, 3), rng.choice(ys[1:4]) + rng.uniform(-3, 3)
    route = rt.Receivers(route=rt.Route([(x - LEG, y), (x, y), (x, y + LEG)], STEP, 1.5))
    transmitter = rt.Transmitter("tx", mast if seed % 2 else post)
    return rt.Study(frequency, scene, transmitter, route, trace=settings)


def sizes(_data: Path) -> pd.DataFrame:
    """The table of docs/validation.md."""
    rows = []
    for frequency in (3.5e9, 28e9):
        for method in ("plan", "sbr"):
            soft, hard = (_steps(frequency, rt.TraceSettings(method=method, soft_shadows=on)) for on in (True, False))
            figures = int((soft > 3).sum()), float(soft.max()), int((hard > 3).sum()), float(hard.max())
            rows.append((frequency / 1e9, f"`{method}`", f"{len(soft):,}", *figures))
    columns = ["GHz", "search", "pairs", "steps over 3 dB", "worst (dB)", "with hard shadows", "their worst (dB)"]
    return pd.DataFrame(rows, columns=columns)


def _steps(frequency: float, settings: rt.TraceSettings) -> np.ndarray:
    results = (rt.run(random_study(seed, frequency, settings), keep_paths=False) for seed in range(TOWNS))
    return np.abs(np.concatenate([np.diff(result.links["path_loss_db"]) for result in results]))
