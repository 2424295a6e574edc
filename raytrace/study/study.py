"""A study: everything that one run needs."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field

from raytrace.engine.settings import TraceSettings
from raytrace.errors import InputError, check_number, coordinates
from raytrace.geometry.scene import Scene
from raytrace.physics.antennas import check_antenna
from raytrace.physics.materials import Catalogue, Material
from raytrace.study.receivers import Receivers, check_unique

_HERTZ = {"": 1.0, "hz": 1.0, "khz": 1e3, "mhz": 1e6, "ghz": 1e9, "thz": 1e12}
_LOWEST_FREQUENCY, _HIGHEST_FREQUENCY = 1e6, 1e13


@dataclass(frozen=True)
class Transmitter:
    """An antenna at `position`, in metres, fed with `power_dbm`."""

    name: str
    position: Sequence[float]
    power_dbm: float = 30.0
    _: KW_ONLY
    antenna: str = "isotropic"
    polarization: str = "V"

    def __post_init__(self) -> None:
        if not isinstance(self.name, str) or not self.name.strip():
            raise InputError(f"name must be some text, not {self.name!r}.")
        object.__setattr__(self, "position", coordinates("position", self.position))
        check_number("power_dbm", self.power_dbm, least=-200, most=200)
        check_antenna(self.antenna, self.polarization)


@dataclass(frozen=True, eq=False, init=False)
class Study:
    """The Python form of a study file. `frequency` is in hertz, or text such as "3.5 GHz"."""

    frequency: float
    scene: Scene
    transmitters: Sequence[Transmitter]
    receivers: Receivers
    materials: Mapping[str, Material] = field(default_factory=dict)
    trace: TraceSettings = field(default_factory=TraceSettings)

    def __init__(
        self,
        frequency: float | str,
        scene: Scene,
        transmitters: Transmitter | Sequence[Transmitter],
        receivers: Receivers,
        *,
        materials: Mapping[str, Material] | None = None,
        trace: TraceSettings | None = None,
    ) -> None:
        vars(self).update(
            frequency=hertz(frequency),
            scene=scene,
            transmitters=(transmitters,) if isinstance(transmitters, Transmitter) else tuple(transmitters),
            receivers=receivers,
            materials=dict(materials or {}),
            trace=trace or TraceSettings(),
        )
        self._check()

    def _check(self) -> None:
        expected = [(self.scene, Scene), (self.receivers, Receivers), (self.trace, TraceSettings)]
        for value, kind in [
            *expected,
            *((one, Transmitter) for one in self.transmitters),
            *((one, Material) for one in self.materials.values()),
        ]:
            if not isinstance(value, kind):
                raise InputError(
                    f"a study needs a raytrace.{kind.__name__} where it was given a {type(value).__name__}."
                )
        if not self.transmitters:
            raise InputError("a study needs at least one transmitter.")
        check_unique([transmitter.name for transmitter in self.transmitters], "transmitters")
        scene, catalogue = self.scene, Catalogue(self.materials, self.frequency)
        used = [item.material for items in (scene.buildings, scene.walls) for item in items]
        used += [scene.ceiling.material] if scene.ceiling else []
        used += [] if scene.ground == "none" else [scene.ground]
        for name in dict.fromkeys([*self.materials, *used]):
            catalogue.check(name)


def hertz(frequency: float | str) -> float:
    if isinstance(frequency, str):
        parts = re.fullmatch(r"\s*((?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?)\s*([a-z]*)\s*", frequency.lower())
        if not parts or parts[2] not in _HERTZ:
            raise InputError(f'frequency {frequency!r} is not understood. Write it like "3.5 GHz" or "900 MHz".')
        frequency = float(parts[1]) * _HERTZ[parts[2]]
    check_number("frequency", frequency, above=0, most=_HIGHEST_FREQUENCY)
    if frequency < _LOWEST_FREQUENCY:
        meant = f'"{frequency:g} {"GHz" if frequency < 400 else "MHz"}"'
        raise InputError(f"frequency is {frequency:g} Hz, far too low for rays. Did you mean {meant}?")
    return float(frequency)
