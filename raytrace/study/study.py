"""A study: everything that one run needs."""

import math
import statistics
from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field, replace

from raytrace.engine.settings import TraceSettings
from raytrace.errors import InputError, check_choice, check_number, coordinates, listing, naming
from raytrace.geometry.scene import Scene
from raytrace.physics.antennas import Mount, pattern_of
from raytrace.physics.foliage import FOLIAGE_MODELS
from raytrace.physics.materials import Catalogue, Material
from raytrace.physics.patterns import DIPOLE_DBI
from raytrace.readers.projection import from_degrees
from raytrace.study.frequencies import bands_of, carriers, frequency_text
from raytrace.study.network_settings import Network
from raytrace.study.receivers import Receivers, check_unique


@dataclass(frozen=True)
class Transmitter(Mount):
    """An antenna at `position`, in metres. Give at most one of its four powers; with none it is fed 30 dBm.

    On a map with a known projection, `latitude`, `longitude` and `height` over the ground may replace `position`.
    With several of `frequency`, its own or the study's, it becomes one transmitter for each.
    """

    name: str
    position: Sequence[float] = ()
    power_dbm: float | None = None
    _: KW_ONLY
    power_w: float | None = None
    eirp_dbm: float | None = None
    erp_dbm: float | None = None
    above_terrain: bool = False
    latitude: float | None = None
    longitude: float | None = None
    height: float | None = None
    frequency: float | str | Sequence[float | str] | None = None

    def __post_init__(self) -> None:
        if not isinstance(self.name, str) or not self.name.strip():
            raise InputError(f"name must be some text, not {self.name!r}.")
        if (self.latitude, self.longitude, self.height) == (None, None, None):
            if isinstance(self.position, tuple) and not self.position:
                raise InputError("'position' is missing. Add it, or latitude, longitude and height.")
            object.__setattr__(self, "position", coordinates("position", self.position))
        elif len(self.position):
            raise InputError("give either position, or latitude, longitude and height.")
        else:
            for name, most in (("latitude", 90), ("longitude", 360), ("height", 1e5)):
                check_number(name, getattr(self, name), least=-most, most=most)
        given = [name for name in ("power_dbm", "power_w", "eirp_dbm", "erp_dbm") if getattr(self, name) is not None]
        if len(given) > 1:
            raise InputError(f"give only one of {' and '.join(given)}.")
        for name in given:
            check_number(
                name,
                getattr(self, name),
                above=0 if name == "power_w" else -200,
                most=1e9 if name == "power_w" else 200,
            )
        super().__post_init__()


def site_name(transmitter: Transmitter) -> str:
    """Its name as it was given, before a study added one of several frequencies."""
    frequency = transmitter.frequency
    return transmitter.name.removesuffix(_suffix(frequency)) if isinstance(frequency, float) else transmitter.name


def _suffix(frequency: float) -> str:
    return f" @ {frequency_text(frequency)}"


def fed_dbm(transmitter: Transmitter) -> float:
    """The power into the antenna of a settled transmitter."""
    if transmitter.power_w is not None:
        return 30 + 10 * math.log10(transmitter.power_w)
    eirp = transmitter.eirp_dbm if transmitter.erp_dbm is None else transmitter.erp_dbm + DIPOLE_DBI
    if eirp is None:
        return 30.0 if transmitter.power_dbm is None else transmitter.power_dbm
    pattern = pattern_of(transmitter)
    return eirp - (pattern.peak_dbi if pattern else 0.0)


@dataclass(frozen=True, eq=False, init=False)
class Study:
    """The Python form of a study file. `frequency` is in hertz, or text such as "3.5 GHz"."""

    frequency: float
    scene: Scene
    transmitters: Sequence[Transmitter]
    receivers: Receivers
    materials: Mapping[str, Material] = field(default_factory=dict)
    trace: TraceSettings = field(default_factory=TraceSettings)
    network: Network | None = None

    def __init__(
        self,
        frequency: float | str | Sequence[float | str],
        scene: Scene,
        transmitters: Transmitter | Sequence[Transmitter],
        receivers: Receivers,
        *,
        materials: Mapping[str, Material] | None = None,
        trace: TraceSettings | None = None,
        network: Network | None = None,
    ) -> None:
        vars(self).update(
            frequency=carriers(frequency)[0],
            scene=scene,
            transmitters=(transmitters,) if isinstance(transmitters, Transmitter) else tuple(transmitters),
            receivers=receivers,
            materials=dict(materials or {}),
            trace=trace or TraceSettings(),
            network=network,
        )
        self._check()
        placed = [_on_the_map(one, scene) for one in self.transmitters]
        vars(self).update(transmitters=tuple(each for one in placed for each in _by_carrier(one, carriers(frequency))))
        check_unique([transmitter.name for transmitter in self.transmitters], "transmitters")

    @property
    def frequencies(self) -> list[float]:
        """That of each transmitter."""
        return [one.frequency if isinstance(one.frequency, float) else self.frequency for one in self.transmitters]

    def _check(self) -> None:
        expected = [(self.scene, Scene), (self.receivers, Receivers), (self.trace, TraceSettings)]
        expected += [] if self.network is None else [(self.network, Network)]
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
        scene, catalogue = self.scene, Catalogue(self.materials, self.frequency)
        used = [item.material for items in (scene.buildings, scene.walls, scene.meshes) for item in items]
        used += [scene.ceiling.material] if scene.ceiling else []
        used += [] if scene.ground == "none" else [scene.ground]
        for name in dict.fromkeys([*self.materials, *used]):
            catalogue.check(name)
        for stand in scene.vegetation:
            check_choice("the model of vegetation", stand.model, FOLIAGE_MODELS)


def _on_the_map(transmitter: Transmitter, scene: Scene) -> Transmitter:
    if transmitter.height is None:
        return transmitter
    with naming(f"transmitter {transmitter.name!r}"):
        position = (*from_degrees(scene, transmitter.latitude, transmitter.longitude), transmitter.height)
    return replace(transmitter, position=position, latitude=None, longitude=None, height=None, above_terrain=True)


def _by_carrier(transmitter: Transmitter, usual: list[float]) -> list[Transmitter]:
    if transmitter.frequency is None and len(usual) == 1:
        return [transmitter]
    with naming(f"transmitter {transmitter.name!r}"):
        own = usual if transmitter.frequency is None else carriers(transmitter.frequency)
    names = [transmitter.name + _suffix(one) for one in own] if len(own) > 1 else [transmitter.name]
    return [replace(transmitter, name=name, frequency=one) for name, one in zip(names, own, strict=True)]


def at_one_frequency(study: Study, warnings: list[str]) -> Study:
    """For work that has only one, the transmitters of one band at the mean of their carriers."""
    carried = sorted(set(study.frequencies))
    if len(bands_of(carried)) > 1:
        raise InputError(f"this takes one band at a time, not {listing(map(frequency_text, carried))}. Keep one.")
    if len(carried) > 1:
        warnings.append(f"All transmitters are taken to be at {frequency_text(statistics.mean(carried))}.")
    transmitters = [replace(one, frequency=None) for one in study.transmitters]
    return replace(study, frequency=statistics.mean(carried), transmitters=transmitters)
