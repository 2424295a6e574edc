"""Times every P.1407 parameter of 100,000 links of 30 paths each: python validation/many_links.py"""

import time

import numpy as np

import raytrace as rt


def seconds_for_statistics(links: int = 100_000, each: int = 30) -> float:
    rng, size = np.random.default_rng(0), links * each
    delays, ends = np.sort(rng.exponential(2e-7, (links, each))).ravel(), rng.normal(size=(2, size, 3))
    ends /= np.linalg.norm(ends, axis=-1, keepdims=True)
    gains, counts = np.exp(-delays / 2e-7) * rng.normal(size=size), np.full(links, each)
    paths = rt.channel.Paths(
        delays, gains, counts=counts, doppler=50 * ends[1, :, 0], departure=ends[0], arrival=ends[1]
    )
    rt.channel.parameters(paths[0])
    started = time.perf_counter()
    rt.channel.parameters(paths)
    return time.perf_counter() - started


if __name__ == "__main__":
    print(f"{seconds_for_statistics():.1f} s")
