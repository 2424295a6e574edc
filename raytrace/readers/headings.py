"""Matches the headings that people write, such as "Path loss (dB)", to the names of columns."""

import math
import re
import unicodedata

from raytrace.readers.layer_rules import METRES_PER_UNIT

# Each family of units, with what one of each is in the first.
_LENGTHS = METRES_PER_UNIT | dict.fromkeys(("metres", "meters"), 1.0) | {"feet": 0.3048}
_FAMILIES: list[dict[str, float]] = [
    _LENGTHS,
    {"s": 1, "sec": 1, "ms": 1e-3, "us": 1e-6, "ns": 1e-9, "ps": 1e-12},
    {"hz": 1, "khz": 1e3, "mhz": 1e6, "ghz": 1e9},
    {"deg": 1, "degrees": 1, "rad": 180 / math.pi},
    {"db": 1},
    {"dbm": 1},
    {"dbi": 1},
]
_UNSTATED_UNITS = dict.fromkeys(("x", "y", "z", "height"), "m") | dict.fromkeys(("latitude", "longitude"), "deg")
_OTHER_NAMES = {
    "x": ("easting", "east"),
    "y": ("northing", "north"),
    "latitude": ("lat",),
    "longitude": ("lon", "long", "lng"),
    "name": ("id", "label"),
    "tx": ("transmitter", "site"),
    "rx": ("receiver",),
    "pathloss": ("pl", "loss"),
    "power": ("rxpower", "receivedpower", "rssi", "level"),
    "delay": ("tau", "excessdelay"),
    "time": ("t",),
    "frequency": ("freq", "f"),
    "distance": ("dist",),
    "real": ("re",),
    "imag": ("im", "imaginary"),
    "gain": ("magnitude", "mag"),
    "profile": ("link", "snapshot", "sweep"),
}
# A bare heading could be in any of several common units.
_NEED_A_UNIT = ("ns", "hz")


def match(heading: str, column: str) -> tuple[int, float] | None:
    """If a heading names the column: 0 for its own name or 1 for another, and the factor to the column's unit."""
    stem, _, unit = column.rpartition("_")
    family = next((family for family in _FAMILIES if unit in family), None)
    if family is None or not stem:
        stem, unit = column, _UNSTATED_UNITS.get(column, "")
        family = next((family for family in _FAMILIES if unit in family), {})
    plain = unicodedata.normalize("NFKC", heading.replace("°", " deg")).casefold().replace("μ", "u")
    parts, stem = re.findall(r"[^\W_]+", plain), stem.replace("_", "")
    for rank, names in enumerate(((stem,), _OTHER_NAMES.get(stem, ()))):
        if "".join(parts) in names and unit not in _NEED_A_UNIT:
            return rank, 1.0
        for name in names:
            own = "".join(parts)[len(name) :]
            if "".join(parts).startswith(name) and own in family and (len(parts) > 1 or len(name) > 2):
                return rank, family[own] / family[unit]
    return None
