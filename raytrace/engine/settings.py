"""What a user may set about a trace, and the limits that follow from it."""

from dataclasses import dataclass
from typing import NamedTuple

from raytrace.errors import InputError, check_choice, check_count, check_number

DEEPEST = 200
DEFAULT_REFLECTIONS = 6


@dataclass(frozen=True, kw_only=True)
class TraceSettings:
    """The `[trace]` table of a study; docs/study-file.md explains each key. None leaves the choice to the engine."""

    method: str = "auto"
    max_depth: int | None = None
    max_reflections: int | None = None
    max_transmissions: int | None = None
    max_diffractions: int | None = None
    rooftop: bool = False
    scattering: bool = False
    dynamic_range_db: float = 30.0
    rays: int | None = None

    def __post_init__(self) -> None:
        check_choice("method", self.method, ("auto", "plan", "image"))
        for name in ("max_depth", "max_reflections", "max_transmissions", "max_diffractions"):
            if getattr(self, name) is not None:
                check_count(name, getattr(self, name), 0, DEEPEST)
        check_number("dynamic_range_db", self.dynamic_range_db, above=0)
        if self.rays is not None:
            check_count("rays", self.rays, 16, 10_000_000)
        if self.max_diffractions or self.rooftop or self.scattering:
            raise InputError("this version traces no diffraction, rooftop path or scattering. Turn them off.")


class Limits(NamedTuple):
    """The most interactions on one path, in all and of each kind."""

    depth: int
    reflections: int
    transmissions: int


def limits_of(settings: TraceSettings) -> Limits:
    """Without `max_depth`, transmissions are limited by level alone, so that a far room is still reached."""
    depth = DEEPEST if settings.max_depth is None else settings.max_depth

    def limit(chosen: int | None, usual: int) -> int:
        return int(min(depth, chosen if chosen is not None else usual if settings.max_depth is None else depth))

    return Limits(
        int(depth), limit(settings.max_reflections, DEFAULT_REFLECTIONS), limit(settings.max_transmissions, DEEPEST)
    )
