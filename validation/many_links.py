"""Times every P.1407 parameter of 100,000 links of 30 paths each."""

import time
from pathlib import Path

import numpy as np
import pandas as pd

import raytrace as rt


def statistics_time(_: Path, links: int = 100_000, each: int = 30) -> pd.DataFrame:
    rng, size = np.random.default_rng(0), links * each
    delays, ends = np.sort(rng.exponential(2e-7, (links, each))).ravel(), rng.normal(size=(2, size, 3))
    ends /= np.linalg.norm(ends, axis=-1, keepdims=True)
    gains, counts = np.exp(-delays / 2e-7) * rng.normal(size=size), np.full(links, each)
    paths = rt.channel.Paths(
        delays, gains, counts=counts, doppler=50 * ends[1, :, 0], departure=ends[0], arrival=ends[1]
    )
    rt.channel.parameters(paths[0])
    started = time.perf_counter()
    count = len(rt.channel.parameters(paths)) - 1
    row = f"{links:,}", each, count, time.perf_counter() - started
    return pd.DataFrame([row], columns=["links", "paths each", "P.1407 parameters", "seconds"])
