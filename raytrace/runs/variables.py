"""The variables of a result, as it is held in memory and stored, and how they follow from the engine's records."""

from typing import NamedTuple

import numpy as np

from raytrace.kernels.records import Array
from raytrace.study.study import Study
from raytrace.study.transmitters import fed_dbm

STATUS = {"ok": 0, "no_path": 1, "in_building": 2, "too_close": 3}


class Variable(NamedTuple):
    """How a stored array is described to the programs that open it."""

    dimensions: tuple[str, ...]
    units: str
    meaning: str


_LINK = ("tx", "rx")
_ANGLES = {
    f"{end}_{plane}_{moment}_deg": Variable(_LINK, "degree", f"{kind} of the {plane} of {way}")
    for end, way in (("aoa", "arrival"), ("aod", "departure"))
    for plane in ("azimuth", "elevation")
    for moment, kind in (("mean", "mean"), ("spread", "RMS spread"))
}
LINK_STATISTICS = ("rms_delay_spread_ns", "mean_delay_ns", "k_factor_db", *_ANGLES)
VARIABLES = {
    "tx": Variable(("tx",), "", "transmitter name"),
    "frequency_hz": Variable(("tx",), "Hz", "carrier frequency"),
    "rx": Variable(("rx",), "", "receiver name or number"),
    "x": Variable(("rx",), "m", "receiver x"),
    "y": Variable(("rx",), "m", "receiver y"),
    "z": Variable(("rx",), "m", "receiver z"),
    "time_s": Variable(("rx",), "s", "time along a route with a speed"),
    "status": Variable(_LINK, "", ", ".join(f"{code} {name}" for name, code in STATUS.items())),
    "path_loss_db": Variable(_LINK, "dB", "local mean path loss"),
    "coherent_loss_db": Variable(_LINK, "dB", "loss of the phasor sum"),
    "power_dbm": Variable(_LINK, "dBm", "local mean received power"),
    "paths": Variable(_LINK, "", "number of paths"),
    "los": Variable(_LINK, "", "1 if the direct path is clear"),
    "rms_delay_spread_ns": Variable(_LINK, "ns", "RMS delay spread"),
    "mean_delay_ns": Variable(_LINK, "ns", "mean delay after the first path"),
    "k_factor_db": Variable(_LINK, "dB", "strongest path over all the others"),
    **_ANGLES,
    "path_tx": Variable(("path",), "", "index of the path's transmitter"),
    "path_rx": Variable(("path",), "", "index of the path's receiver"),
    "delay_ns": Variable(("path",), "ns", "delay"),
    "gain": Variable(("path", "part"), "", "complex gain: real and imaginary parts"),
    "jones": Variable(("path", "rx_polarization", "tx_polarization", "part"), "", "gains between V and H antennas"),
    "departure": Variable(("path", "axis"), "", "unit direction leaving the transmitter"),
    "arrival": Variable(("path", "axis"), "", "unit direction from the receiver back along the path"),
    "doppler_hz": Variable(("path",), "Hz", "Doppler shift"),
    "interaction_count": Variable(("path",), "", "number of interactions; they are stored path after path"),
    "interaction_kind": Variable(("interaction",), "", "ASCII code of the interaction's letter"),
    "interaction_point": Variable(("interaction", "axis"), "m", "interaction point"),
}


def statuses(indoors: Array, too_close: Array, unreached: Array) -> Array:
    """The code of each link's status: the first of these three that holds, or else ok."""
    codes = [np.int8(STATUS[name]) for name in ("in_building", "too_close", "no_path")]
    return np.select([indoors, too_close, unreached], codes, np.int8(STATUS["ok"]))


def counted_statuses(status: Array) -> dict[str, int]:
    """How many links have each status that occurs, the commonest first."""
    counts = {name: int(np.count_nonzero(status == code)) for name, code in STATUS.items()}
    return {name: counts[name] for name in sorted(counts, key=lambda name: -counts[name]) if counts[name]}


def of_ends(study: Study, names: Array, points: Array) -> dict[str, Array]:
    """The variables of a study's transmitters, and of some receivers."""
    return {
        "tx": np.array([transmitter.name for transmitter in study.transmitters], object),
        "frequency_hz": np.array(study.frequencies),
        "rx": names,
        "x": points[:, 0],
        "y": points[:, 1],
        "z": points[:, 2],
    }


def path_losses_db(study: Study, links: Array) -> Array:
    """The local means of some Links. It is infinite where there is no path."""
    with np.errstate(divide="ignore"):
        return study.scene.offset_db - 10 * np.log10(links["mean_power"])


def of_links(study: Study, names: Array, points: Array, status: Array, links: Array) -> dict[str, Array]:
    """The variables of transmitters, receivers and links. `status` and the Links are by transmitter and receiver."""
    data = of_ends(study, names, points)
    route = study.receivers.route
    if route and route.speed:
        data["time_s"] = np.arange(len(points)) * route.step / route.speed

    nan_unless_ok = np.where(status == STATUS["ok"], 0.0, np.nan)
    path_loss_db = path_losses_db(study, links)
    with np.errstate(divide="ignore"):
        coherent_loss_db = study.scene.offset_db - 20 * np.log10(np.abs(links["gain"]))
    sent_dbm = np.array([[fed_dbm(transmitter)] for transmitter in study.transmitters])
    data |= {
        "status": status.astype(np.int8),
        "path_loss_db": path_loss_db + nan_unless_ok,
        "coherent_loss_db": coherent_loss_db + nan_unless_ok,
        "power_dbm": sent_dbm - path_loss_db + nan_unless_ok,
        "paths": links["paths"].copy(),
        "los": links["los"].astype(np.int8),
        "rms_delay_spread_ns": links["delay_spread"] * 1e9 + nan_unless_ok,
    }

    statistics = {"mean_delay_ns": links["mean_delay"] * 1e9, "k_factor_db": links["k_factor_db"]}
    angles_deg = np.degrees(links["angles"]).reshape(*links.shape, -1)
    statistics |= zip(_ANGLES, np.moveaxis(angles_deg, -1, 0), strict=True)
    return data | {name: (values + nan_unless_ok).astype(np.float32) for name, values in statistics.items()}
