"""Urban macrocells (textbook §5.4). `distance` is along the ground, and `street_angle` from the street to the ray."""

from typing import Any

import numpy as np
from numpy import log10

from raytrace.errors import check_choice
from raytrace.models.basics import diffraction_parameter, free_space, knife_edge, plane_earth
from raytrace.models.convention import model, warn

_AREAS = ("city", "large_city", "suburban", "open")
# dBm at one mile, and dB a decade.
_LEE = {
    "free_space": (-45, 20), "open": (-49, 43.5), "suburban": (-61.7, 38.4), "philadelphia": (-70, 36.8),
    "newark": (-64, 43.1), "new_york": (-77, 48), "tokyo": (-84, 30.5),
}  # fmt: skip
_LEE_BUDGET_DBM = 40 + 8.15 + 2.15  # 10 W from 6 dBd to a dipole
_MILE = 1609.344
_HATA = {"distance": (1e3, 20e3), "tx_height": (30, 200), "rx_height": (1, 10)}


@model(frequency=(150e6, 1500e6), **_HATA)
def hata(frequency: Any, distance: Any, *, tx_height: Any, rx_height: Any, area: str = "city") -> Any:
    """Okumura-Hata, in a small or medium "city", a "large_city", or a "suburban" or "open" area."""
    return _hata(frequency / 1e6, distance, tx_height, rx_height, area)


@model(frequency=(1500e6, 2000e6), **_HATA)
def cost231_hata(frequency: Any, distance: Any, *, tx_height: Any, rx_height: Any, metropolitan: bool = False) -> Any:
    mhz = frequency / 1e6
    return (
        46.3 + 33.9 * log10(mhz) + _by_height(tx_height, distance) - _mobile(mhz, rx_height, False) + 3 * metropolitan
    )


@model(frequency=(150e6, 1920e6), distance=(1e3, 100e3), tx_height=(30, 1000), rx_height=(1, 10))
def okumura(
    frequency: Any,
    distance: Any,
    *,
    tx_height: Any,
    rx_height: Any,
    median_db: Any = None,
    area_gain_db: Any = None,
    area: str = "city",
) -> Any:
    """`median_db` and `area_gain_db` are A_mu and G_area from Okumura's curves, by default from Hata's fit of them."""
    reference = _hata(frequency / 1e6, distance, 200, 3, "city")
    loss = reference if median_db is None else free_space(frequency, distance) + median_db
    gain = _area_gain(frequency / 1e6, area) if area_gain_db is None else area_gain_db
    return loss - 20 * log10(tx_height / 200) - np.where(rx_height > 3, 20, 10) * log10(rx_height / 3) - gain


@model(frequency=(300e6, 3e9), distance=(200, 5e3))
def walfisch_bertoni(
    frequency: Any, distance: Any, *, tx_height: Any, rx_height: Any, building_height: Any, spacing: Any
) -> Any:
    """Rows of buildings `spacing` apart. It is NaN unless the roofs are between the two antennas' heights."""
    km, above, below = distance / 1e3, tx_height - building_height, building_height - rx_height
    street = 5 * log10(spacing**2 / 4 + below**2) - 9 * log10(spacing) + 20 * log10(np.arctan(2 * below / spacing))
    loss = 89.55 + street + 21 * log10(frequency / 1e6) + 38 * log10(km) - 18 * log10(above - km**2 / 17)
    if not np.isfinite(loss).all():
        warn("walfisch_bertoni needs the transmitter over the roofs, and the receiver under them.")
    return np.where(np.isfinite(loss), loss, np.nan)


@model(frequency=(800e6, 2e9), distance=(20, 5e3), tx_height=(4, 50), rx_height=(1, 3))
def walfisch_ikegami(
    frequency: Any,
    distance: Any,
    *,
    tx_height: Any,
    rx_height: Any,
    building_height: Any,
    spacing: Any,
    street_width: Any,
    street_angle: Any = np.pi / 2,
    los: Any = False,
    metropolitan: bool = False,
) -> Any:
    mhz, km, above = frequency / 1e6, distance / 1e3, tx_height - building_height
    under, angle = np.minimum(above, 0), np.degrees(np.arcsin(np.abs(np.sin(street_angle))))
    turn = np.select(
        [angle < 35, angle < 55], [-10 + 0.354 * angle, 2.5 + 0.075 * (angle - 35)], 4 - 0.114 * (angle - 55)
    )
    to_street = -16.9 + 10 * log10(mhz / street_width) + 20 * log10(np.maximum(building_height - rx_height, 0)) + turn
    over_roofs = 54 - 18 * log10(1 + above - under) - 0.8 * under * np.minimum(km / 0.5, 1) - 9 * log10(spacing)
    over_roofs = over_roofs + (18 - 15 * under / building_height) * log10(km)
    over_roofs = over_roofs + ((1.5 if metropolitan else 0.7) * (mhz / 925 - 1) - 4) * log10(mhz)
    clear = free_space(frequency, distance)
    in_sight = np.where(distance < 20, clear, 42.6 + 20 * log10(mhz) + 26 * log10(km))
    return np.where(los, in_sight, clear + np.maximum(to_street + over_roofs, 0))


@model(frequency=(75e6, 450e6))
def allsebrook(
    frequency: Any,
    distance: Any,
    *,
    tx_height: Any,
    rx_height: Any,
    building_height: Any,
    street_width: Any,
    gamma_db: Any = 0,
    terrain_db: Any = 0,
) -> Any:
    """Plane earth, and the last roof as a knife edge. `gamma_db` corrects for UHF, and `terrain_db` for hills."""
    if ((frequency > 200e6) & (gamma_db == 0)).any():
        warn("allsebrook needs gamma_db above 200 MHz.")
    clear, earth = (
        free_space(frequency, distance),
        plane_earth(frequency, distance, tx_height=tx_height, rx_height=rx_height),
    )
    roof = knife_edge(diffraction_parameter(frequency, distance, street_width / 2, height=building_height - rx_height))
    return clear + np.hypot(earth - clear, terrain_db) + roof + gamma_db


@model(frequency=(800e6, 1e9), distance=(1e3, 30e3))
def lee(frequency: Any, distance: Any, *, tx_height: Any, rx_height: Any, area: str = "suburban") -> Any:
    """The area-to-area model, which is for 900 MHz and does not vary with frequency."""
    check_choice("area", area, _LEE)
    level, slope = _LEE[area]
    heights = 20 * log10(tx_height / 30.48) + 10 * log10(rx_height / 3)
    return _LEE_BUDGET_DBM - level + slope * log10(distance / _MILE) - heights + 0 * frequency


def _hata(mhz: Any, distance: Any, tx_height: Any, rx_height: Any, area: str) -> Any:
    loss = 69.55 + 26.16 * log10(mhz) + _by_height(tx_height, distance) - _mobile(mhz, rx_height, area == "large_city")
    return loss - _area_gain(mhz, area)


def _by_height(tx_height: Any, distance: Any) -> Any:
    return (44.9 - 6.55 * log10(tx_height)) * log10(distance / 1e3) - 13.82 * log10(tx_height)


def _mobile(mhz: Any, height: Any, is_large: bool) -> Any:
    if is_large:
        return np.where(mhz < 300, 8.29 * log10(1.54 * height) ** 2 - 1.1, 3.2 * log10(11.75 * height) ** 2 - 4.97)
    return (1.1 * log10(mhz) - 0.7) * height - (1.56 * log10(mhz) - 0.8)


def _area_gain(mhz: Any, area: str) -> Any:
    check_choice("area", area, _AREAS)
    gains = {"suburban": 2 * log10(mhz / 28) ** 2 + 5.4, "open": 4.78 * log10(mhz) ** 2 - 18.33 * log10(mhz) + 40.94}
    return gains.get(area, 0)
