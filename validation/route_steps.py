"""Steps of the local mean between points 10 cm apart, along the streets of random towns and through random floors."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import shapely

import raytrace as rt

SCENES = 12  # of each kind
STEP = 0.1  # m
PARTS = 20  # into which a steep step is cut, to tell a jump from a slope
PARTITIONS = (("concrete", 0.2), ("brick", 0.12), ("plasterboard", 0.05))  # with their thicknesses in metres
LEG = 25.0  # m, to a crossing and on from it


def random_town(seed: int, frequency: float, settings: rt.TraceSettings) -> rt.Study:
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


def random_floor(seed: int, frequency: float, settings: rt.TraceSettings) -> rt.Study:
    """Eight rooms with open doors, an access point in one or in the corridor, and a walk from that into another."""
    rng = np.random.default_rng(seed)
    xs = np.append(0, np.cumsum(rng.uniform(3.5, 6, 4)))
    width = xs[-1]
    south, north, depth = np.cumsum(rng.uniform((4, 1.8, 4), (6, 2.6, 6)))
    lines, doors = [], []
    for front, back in ((south, 0), (north, depth)):
        jambs = xs[:-1] + rng.uniform(0.5, 2, 4)
        doors.append(jambs + 0.45)
        piers = np.r_[0, np.column_stack([jambs, jambs + 0.9]).ravel(), width].reshape(-1, 2)
        lines += [[(start, front), (end, front)] for start, end in piers] + [[(x, front), (x, back)] for x in xs[1:-1]]
    material, thickness = PARTITIONS[seed % len(PARTITIONS)]
    walls = [rt.Wall(shapely.LineString(line), 3, material, thickness=thickness) for line in lines]
    outline = rt.Wall(shapely.box(0, 0, width, depth).exterior, 3, "concrete", thickness=0.25)
    scene = rt.Scene(walls=[outline, *walls], ground="concrete", ceiling=rt.Ceiling(3))
    across = (north + 1, depth - 1) if seed % 2 else (south + 0.4, north - 0.4)
    transmitter = rt.Transmitter("tx", (rng.uniform(1, width - 1), rng.uniform(*across), 2.5))
    room = rng.integers(4)
    corridor_y, room_y = (south + north) / 2 + rng.uniform(-0.3, 0.3), rng.uniform(1, south - 1.5)
    start_x, door_x = 0.7 if room > 1 else width - 0.7, doors[0][room]
    corners = [(start_x, corridor_y), (door_x, corridor_y), (door_x, room_y), (xs[room + 1] - 0.5, room_y)]
    return rt.Study(frequency, scene, transmitter, rt.Receivers(route=rt.Route(corners, STEP, 1.2)), trace=settings)


def sizes(_data: Path) -> pd.DataFrame:
    """The table of docs/validation.md."""
    rows = []
    for kind, make in (("towns", random_town), ("floors", random_floor)):
        for frequency in (3.5e9, 28e9):
            for method in ("plan", "sbr"):
                settings = rt.TraceSettings(method=method)
                steps, jumps = _steps_and_jumps(make, frequency, settings)
                _, hard_jumps = _steps_and_jumps(make, frequency, replace(settings, soft_shadows=False))
                figures = map(_count_and_worst, (steps, jumps, hard_jumps))
                rows.append((kind, frequency / 1e9, f"`{method}`", f"{len(steps):,}", *figures))
    return pd.DataFrame(rows, columns=["", "GHz", "search", "pairs", "steps", "jumps", "jumps with hard shadows"])


def _count_and_worst(changes: np.ndarray) -> str:
    count = (changes > 3).sum()
    return f"{count} ({changes.max():.1f} dB)" if count else "0"


def _steps_and_jumps(
    make: Callable[[int, float, rt.TraceSettings], rt.Study], frequency: float, settings: rt.TraceSettings
) -> tuple[np.ndarray, np.ndarray]:
    """The changes over all steps, and the largest over any part of each steep one."""
    steps, jumps = [], [np.zeros(0)]
    for seed in range(SCENES):
        study = make(seed, frequency, settings)
        links = rt.run(study, keep_paths=False).links
        points = links[["x", "y", "z"]].to_numpy()
        steps.append(np.abs(np.diff(links["path_loss_db"])))
        for place in np.flatnonzero(steps[-1] > 3):
            parts = rt.Receivers(np.linspace(points[place], points[place + 1], PARTS + 1))
            losses = rt.run(replace(study, receivers=parts), keep_paths=False).links["path_loss_db"]
            jumps.append(np.abs(np.diff(losses)).max(keepdims=True))
    return np.concatenate(steps), np.concatenate(jumps)
