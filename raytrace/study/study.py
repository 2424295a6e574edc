"""A study: everything that one run needs."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

from raytrace.engine.settings import TraceSettings
from raytrace.errors import InputError, check_choice, naming
from raytrace.geometry.scene import Scene
from raytrace.physics.air import Air
from raytrace.physics.foliage import FOLIAGE_MODELS
from raytrace.physics.materials import Catalogue, Material
from raytrace.readers.projection import from_degrees
from raytrace.study.frequencies import carriers
from raytrace.study.network_settings import Network
from raytrace.study.receivers import Receivers, check_unique
from raytrace.study.transmitters import Transmitter, one_for_each_carrier


@dataclass(frozen=True, eq=False, init=False)
class Study:
    """The Python form of a study file. `frequency` is in hertz, or text such as "3.5 GHz"."""

    frequency: float  # Hz; the first, if several were given
    scene: Scene
    transmitters: Sequence[Transmitter]  # each with a position and one frequency
    receivers: Receivers
    materials: Mapping[str, Material] = field(default_factory=dict)  # besides the built-in ones
    trace: TraceSettings = field(default_factory=TraceSettings)
    network: Network | None = None
    air: Air = field(default_factory=Air)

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
        air: Air | None = None,
    ) -> None:
        study_carriers = carriers(frequency)
        vars(self).update(  # the class is frozen
            frequency=study_carriers[0],
            scene=scene,
            transmitters=(transmitters,) if isinstance(transmitters, Transmitter) else tuple(transmitters),
            receivers=receivers,
            materials=dict(materials or {}),
            trace=trace or TraceSettings(),
            network=network,
            air=Air() if air is None else air,
        )
        self._check_parts()
        self._check_materials()
        sites = [_on_the_map(site, scene) for site in self.transmitters]
        expanded = [transmitter for site in sites for transmitter in one_for_each_carrier(site, study_carriers)]
        check_unique([transmitter.name for transmitter in expanded], "transmitters")
        vars(self).update(transmitters=tuple(expanded))

    @property
    def frequencies(self) -> list[float]:
        """That of each transmitter, in hertz."""
        return [
            transmitter.frequency if isinstance(transmitter.frequency, float) else self.frequency
            for transmitter in self.transmitters
        ]

    def _check_parts(self) -> None:
        _check_type(self.scene, Scene)
        _check_type(self.receivers, Receivers)
        _check_type(self.trace, TraceSettings)
        _check_type(self.air, Air)
        if self.network is not None:
            _check_type(self.network, Network)
        for transmitter in self.transmitters:
            _check_type(transmitter, Transmitter)
        for material in self.materials.values():
            _check_type(material, Material)
        if not self.transmitters:
            raise InputError("a study needs at least one transmitter.")

    def _check_materials(self) -> None:
        scene = self.scene
        catalogue = Catalogue(self.materials, self.frequency)
        used = [item.material for items in (scene.buildings, scene.walls, scene.meshes) for item in items]
        if scene.ceiling:
            used.append(scene.ceiling.material)
        if scene.ground != "none":
            used.append(scene.ground)
        for name in dict.fromkeys([*self.materials, *used]):
            catalogue.check(name)
        for stand in scene.vegetation:
            check_choice("the model of vegetation", stand.model, FOLIAGE_MODELS)


def _check_type(value: object, kind: type) -> None:
    if not isinstance(value, kind):
        raise InputError(f"a study needs a raytrace.{kind.__name__} where it was given a {type(value).__name__}.")


def _on_the_map(transmitter: Transmitter, scene: Scene) -> Transmitter:
    """With a position in the scene's coordinates in place of a latitude, a longitude and a height."""
    if transmitter.height is None:
        return transmitter
    with naming(f"transmitter {transmitter.name!r}"):
        position = (*from_degrees(scene, transmitter.latitude, transmitter.longitude), transmitter.height)
    return replace(transmitter, position=position, latitude=None, longitude=None, height=None, above_terrain=True)
