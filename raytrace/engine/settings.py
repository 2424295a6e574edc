"""What a user may set about a trace, and the limits that follow from it."""

from dataclasses import dataclass
from typing import NamedTuple

from raytrace.errors import InputError, check_choice, check_count, check_number

DEEPEST = 200  # interactions on one path
MOST_DIFFRACTIONS = 4


@dataclass(frozen=True, kw_only=True)
class TraceSettings:
    """The `[trace]` table of a study; docs/study-file.md explains each key. None leaves the choice to the engine."""

    method: str = "auto"
    max_depth: int | None = None
    max_reflections: int | None = None
    max_transmissions: int | None = None
    max_diffractions: int | None = None
    max_corner_reflections: int | None = None
    max_edge_reflections: int | None = None
    max_scattered_reflections: int | None = None
    rooftop: bool = True
    scattering: bool = True
    soft_shadows: bool | None = None
    dynamic_range_db: float = 30.0
    rays: int | None = None
    tile_size: float | None = None
    diffuse_runs: int = 2
    seed: int = 0
    memory_gb: float = 3.0

    def __post_init__(self) -> None:
        check_choice("method", self.method, ("auto", "plan", "sbr", "image"))
        for name in Limits._fields:
            limit = getattr(self, f"max_{name}")
            if limit is not None:
                check_count(f"max_{name}", limit, 0, MOST_DIFFRACTIONS if name == "diffractions" else DEEPEST)
        for name, unset in (("rooftop", ()), ("scattering", ()), ("soft_shadows", (None,))):
            if getattr(self, name) not in (True, False, *unset):
                raise InputError(f"{name} must be true or false, not {getattr(self, name)!r}.")
        check_number("dynamic_range_db", self.dynamic_range_db, above=0)
        if self.rays is not None:
            check_count("rays", self.rays, 16, 1_000_000_000)
        if self.tile_size is not None:
            check_number("tile_size", self.tile_size, least=0.01, most=1000)
        check_count("diffuse_runs", self.diffuse_runs, 1, 32)
        check_count("seed", self.seed, 0, 2**63 - 1)
        check_number("memory_gb", self.memory_gb, above=0)

    @property
    def softens_shadows(self) -> bool:
        """Unless told, a study that fixes its depth gets exactly the rays of that depth, as other tracers give."""
        if self.soft_shadows is None:
            return self.max_depth is None and self.method != "image"
        return bool(self.soft_shadows)

    @property
    def leaves_depth_open(self) -> bool:
        """Whether the engine is to choose how many reflections a path may have."""
        return self.max_depth is None and self.max_reflections is None and self.method != "image"


class Limits(NamedTuple):
    """The most interactions on one path, in all and of each kind."""

    depth: int
    reflections: int
    transmissions: int
    diffractions: int
    corner_reflections: int  # on a path round one vertical edge
    edge_reflections: int  # on any other diffracted path
    scattered_reflections: int  # on a scattered path


def limits_of(settings: TraceSettings, is_sparing: bool) -> Limits:
    """The user's limits, and the usual ones for the rest.

    Streets guide rays far into the shadows, and there every reflected beam needs the corners that bound it. Behind
    slabs, which is `is_sparing`, rays multiply and shadows are shallow.
    """
    depth = DEEPEST if settings.max_depth is None else settings.max_depth

    def limit(chosen: int | None, usual: int) -> int:
        if chosen is None:
            chosen = usual if settings.max_depth is None else depth
        return int(min(depth, chosen))

    reflections = limit(settings.max_reflections, 6 if is_sparing or settings.method == "image" else 20)
    diffractions = 1 if settings.max_diffractions is None else settings.max_diffractions
    usual_at_corners = max(reflections - (3 if is_sparing else 1), 0)
    return Limits(
        depth=int(depth),
        reflections=reflections,
        transmissions=limit(settings.max_transmissions, DEEPEST),  # by power alone, so that a far room is reached
        diffractions=int(min(depth, diffractions)),
        corner_reflections=min(reflections, limit(settings.max_corner_reflections, usual_at_corners)),
        edge_reflections=min(
            reflections,
            limit(settings.max_edge_reflections, 1 if is_sparing else 2 if settings.method == "image" else 3),
        ),
        scattered_reflections=min(reflections, limit(settings.max_scattered_reflections, 1)),
    )
