"""The `image` search in space: every sequence of mirrors, for every receiver. Slow, complete, and the reference."""

import numpy as np

from raytrace.engine.records.space_sequences import Beam, Forest, Node
from raytrace.engine.search.rounds import MOST_IMAGES, count_images
from raytrace.errors import InputError
from raytrace.kernels.records import Array, Table, joined


def every_sequence(face_count: int, forest: Forest, roots: Array) -> tuple[Table[Node], Table[Beam]]:
    """The forest's nodes with the whole trees of some roots added, and beams for those that hold everything."""
    spare = forest.roots["most_reflections"] - forest.roots["fewest_reflections"]  # by root
    deepest = int(spare[roots].max())
    if count_images(face_count, spare[roots]) > MOST_IMAGES:
        raise InputError(
            f'method = "image" would need over {MOST_IMAGES:,} images for {face_count:,} faces and '
            f'{deepest} reflections. Lower max_depth or max_reflections, or use method = "sbr".'
        )
    newest = np.zeros(len(roots), Node)
    newest["parent"] = newest["face"] = -1
    newest["root"] = roots
    nodes = joined([forest.nodes, newest])
    for order in range(deepest):
        first_parent = len(nodes) - len(newest)
        may_grow = spare[newest["root"], None] > order
        parents, mirrors = np.nonzero((newest["face"][:, None] != np.arange(face_count)) & may_grow)
        newest = newest[parents]
        newest["parent"] = first_parent + parents
        newest["face"] = mirrors
        newest["mirrors"] = order + 1
        nodes = joined([nodes, newest])
    beams = np.zeros(len(nodes) - len(forest.nodes), Beam)
    beams["node"] = np.arange(len(forest.nodes), len(nodes))
    beams["face"] = nodes["face"][beams["node"]]
    beams["far"] = beams["margin"] = beams["gain_bound"] = np.inf
    return nodes, beams
