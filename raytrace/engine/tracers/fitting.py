"""Fits a search into its memory: lowers the limits that the user left open, or refuses those that the user set."""

import dataclasses
import math
from collections.abc import Callable
from typing import TypeVar

from raytrace.engine.search.budget import Budget, OutgrownError, Report
from raytrace.engine.search.rounds import is_corner
from raytrace.engine.settings import Limits, TraceSettings
from raytrace.errors import InputError
from raytrace.geometry.secondary_sources import TILE, SecondarySource
from raytrace.kernels.records import Table

Found = TypeVar("Found")

GIGABYTE = 1e9
_COSTS = {"corner_reflections": 1, "edge_reflections": 3, "scattered_reflections": 3}  # of one reflection, relatively
_GROWTH = 3.0  # about how many times larger a search gets with a step of a limit
_MOST_DIFFRACTIONS_CUT = 2  # with more, each attempt takes long, and few reflections would be left
_GROWING_KEYS = ("max_depth", "max_reflections", *(f"max_{name}" for name in _COSTS), "rays", "tile_size")


def fitted(
    search: Callable[[Budget], Found],
    limits: Limits,
    secondaries: Table[SecondarySource],
    settings: TraceSettings,
    report: Report,
) -> tuple[Found, dict[str, int]]:
    """What a search finds under its budget's limits, and those that had to be lowered, by their keys."""
    cuts: dict[str, int] = {}
    while True:
        budget = Budget(settings.memory_gb * GIGABYTE, limits, report)
        try:
            return search(budget), cuts
        except OutgrownError as error:  # the next attempt starts outside this block, which holds the last one's memory
            excess = error.excess
        step_count = max(int(math.log(excess, _GROWTH)), 1)
        limits = budget.limits
        for _ in range(step_count):
            limits = _lowered(limits, _limits_on(secondaries), settings, is_from_source=budget.round_number == 0)
        if limits == budget.limits:
            raise InputError(_refusal(settings, budget))
        cuts |= {f"max_{name}": new for name, new in limits._asdict().items() if new < getattr(budget.limits, name)}
        report(f"search again with {spelled(cuts)}, to fit the memory")


def lowest_cuts(*all_cuts: dict[str, int]) -> dict[str, int]:
    """For each key that any of them has, the lowest value."""
    keys = sorted(set().union(*all_cuts))
    return {key: min(cuts[key] for cuts in all_cuts if key in cuts) for key in keys}


def cut_warnings(cuts_by_source: dict[str, dict[str, int]], settings: TraceSettings) -> list[str]:
    """One for all the sources that were cut alike. They are named as in "transmitter 'a'"."""
    sources_by_cuts: dict[str, list[str]] = {}
    for source, cuts in cuts_by_source.items():
        if cuts:
            sources_by_cuts.setdefault(spelled(cuts), []).append(source)
    return [
        f"To fit in memory_gb = {settings.memory_gb:g}, the search from {', '.join(sources)} went only as far as "
        f"{cuts}. Paths with more reflections are left out, so deep shadows may be too dark. "
        "Raise memory_gb to keep them."
        for cuts, sources in sources_by_cuts.items()
    ]


def spelled(settings: dict[str, int] | dict[str, float]) -> str:
    """As in a study file."""
    *others, last = (f"{key} = {value:.10g}" for key, value in settings.items())
    return f"{', '.join(others)} and {last}" if others else last


def _limits_on(secondaries: Table[SecondarySource]) -> list[str]:
    """The names of the limits that bear on the paths by way of some secondary sources."""
    is_edge = secondaries["kind"] < TILE
    members = is_corner(secondaries), is_edge, ~is_edge
    return [name for name, is_member in zip(_COSTS, members, strict=True) if is_member.any()]


def _lowered(limits: Limits, bearing: list[str], settings: TraceSettings, is_from_source: bool) -> Limits:
    """The limits with one step off the dearest that is open, if any is. The source's own rays know only one."""
    if settings.max_depth is not None or settings.method == "image" or limits.diffractions > _MOST_DIFFRACTIONS_CUT:
        return limits
    if is_from_source:
        if not settings.leaves_depth_open or limits.reflections <= 1:
            return limits
        reflections = _step_below(limits.reflections)
        return limits._replace(
            reflections=reflections, **{name: min(getattr(limits, name), reflections) for name in _COSTS}
        )
    # Edges that light each other without any reflection would give less than one diffraction does.
    fewest = 1 if limits.diffractions > 1 else 0
    names = [name for name in bearing if getattr(settings, f"max_{name}") is None and getattr(limits, name) > fewest]
    if not names:
        return limits
    dearest = max(names, key=lambda name: (getattr(limits, name) > 1, _COSTS[name] * getattr(limits, name)))
    return limits._replace(**{dearest: _step_below(getattr(limits, dearest))})


def _step_below(reflections: int) -> int:
    return 3 * reflections // 4


def _refusal(settings: TraceSettings, budget: Budget) -> str:
    """It names the user's settings that make this search large."""
    at_fault: dict[str, float] = {}
    if budget.round_number > 0 and budget.limits.diffractions > 1:
        at_fault["max_diffractions"] = budget.limits.diffractions
    chosen = dataclasses.asdict(settings)
    at_fault |= {key: chosen[key] for key in _GROWING_KEYS if chosen[key] is not None}
    if settings.dynamic_range_db > TraceSettings.dynamic_range_db:
        at_fault["dynamic_range_db"] = settings.dynamic_range_db
    memory = f"memory_gb = {settings.memory_gb:g}"
    if not at_fault:
        return f"the search of this scene does not fit in {memory}. Raise that in [trace], or trace a smaller scene."
    remedies = [f"{'raise' if key == 'tile_size' else 'lower'} {key}" for key in at_fault]
    return (
        f"with {spelled(at_fault)}, the search does not fit in {memory}. "
        f"In [trace], {', '.join(remedies)} or raise memory_gb."
    )
