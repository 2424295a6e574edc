"""The `image` search: every sequence of mirrors, offered to every receiver. Slow, complete, and the reference."""

import numpy as np

from raytrace.engine.sequences import SECTOR, Sequences, root_node, with_children
from raytrace.engine.settings import Limits
from raytrace.errors import InputError
from raytrace.geometry.plan import Plan
from raytrace.jit import Array

MOST_IMAGES = 10_000_000


def search_images(plan: Plan, source: Array, limits: Limits) -> Sequences:
    lines = plan.faces.lines
    if 1 + sum(len(lines) * (len(lines) - 1) ** order for order in range(limits.reflections)) > MOST_IMAGES:
        raise InputError(
            f'method = "image" would need over {MOST_IMAGES:,} images for {len(lines):,} walls and '
            f'{limits.reflections} reflections. Lower max_depth or max_reflections, or use method = "plan".'
        )
    nodes, newest = root_node(source), 0
    for _ in range(limits.reflections):
        parents, mirrors = np.nonzero(nodes["line"][newest:, None] != np.arange(len(lines)))
        nodes, newest = with_children(nodes, lines, parents + newest, mirrors), len(nodes)
    everywhere = np.zeros(len(nodes), SECTOR)  # edges of length zero exclude no direction
    everywhere["node"], everywhere["far"] = np.arange(len(nodes)), np.inf
    return Sequences(nodes, everywhere)
