"""The `[network]` table of a study."""

from dataclasses import dataclass

from raytrace.errors import check_number
from raytrace.study.frequencies import in_hertz


@dataclass(frozen=True, kw_only=True)
class Network:
    """What turns levels into coverage; docs/coverage.md explains each key."""

    threshold_dbm: float = -90.0
    sinr_threshold_db: float | None = None
    shadowing_db: float = 0.0
    reliability: float = 0.9
    bandwidth: float | str = 20e6
    noise_figure_db: float = 7.0
    load: float = 1.0
    entry_loss_db: float | None = None
    indoor_db_per_m: float = 0.5

    def __post_init__(self) -> None:
        object.__setattr__(self, "bandwidth", in_hertz("bandwidth", self.bandwidth))
        for name, least, most in (
            ("threshold_dbm", -250, 100),
            ("shadowing_db", 0, 30),
            ("reliability", 0.01, 0.9999),
            ("noise_figure_db", 0, 100),
            ("load", 0, 1),
            ("indoor_db_per_m", 0, 10),
        ):
            check_number(name, getattr(self, name), least=least, most=most)
        for name, least in (("sinr_threshold_db", -100), ("entry_loss_db", 0)):
            if getattr(self, name) is not None:
                check_number(name, getattr(self, name), least=least, most=100)
