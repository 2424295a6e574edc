"""The materials, antennas, media and air of a study at one frequency, packed for kernels."""

from collections.abc import Sequence
from typing import NamedTuple

from raytrace.engine.field.air import AirColumn, air_column
from raytrace.engine.field.media import Media, media_of
from raytrace.engine.settings import TraceSettings
from raytrace.geometry.layout import Layout
from raytrace.geometry.plan import Surface
from raytrace.physics.air import Air
from raytrace.physics.antennas import Antennas, Mount, pack_antennas
from raytrace.physics.fresnel import Surfaces, pack_surfaces
from raytrace.physics.materials import Catalogue, Stack


class Radio(NamedTuple):
    """All that the field stage knows beyond the paths."""

    surfaces: Surfaces  # under the numbers that the layout gives them
    antennas: Antennas
    media: Media
    air: AirColumn
    seed: int  # of the tiles' random phases
    range_ratio: float  # the dynamic range as a power ratio: paths below this share of a link's strongest may go


def radio_of(
    layout: Layout, catalogue: Catalogue, mounts: Sequence[Mount], settings: TraceSettings, air: Air | None = None
) -> Radio:
    """The radio at a catalogue's frequency. Its antennas are numbered like the mounts. The usual air is standard."""
    stacks = [_stack_of(surface, catalogue) for surface in layout.surfaces]
    finishes = [catalogue.finish(surface.material) for surface in layout.surfaces]
    surfaces = pack_surfaces(stacks, catalogue.frequency, finishes)
    media = media_of(layout.scene, layout.plan.origin, catalogue.frequency)
    column = air_column(air or Air(), catalogue.frequency, is_sheltered=layout.scene.ceiling is not None)
    range_ratio = 10 ** (-settings.dynamic_range_db / 10)
    return Radio(surfaces, pack_antennas(mounts), media, column, int(settings.seed), float(range_ratio))


def _stack_of(surface: Surface, catalogue: Catalogue) -> Stack:
    """A surface's layers, in the order that a ray meets them."""
    if surface.body == "solid":
        return catalogue.half_space(surface.material)
    if surface.body == "slab":
        stack = catalogue.slab(surface.material, surface.thickness)
    else:
        stack = catalogue.plane(surface.material)
    return stack[::-1] if surface.from_back else stack
