"""Reads antenna patterns: MSI/Planet files, and CSV tables over the whole sphere."""

import math
import os
import re
from pathlib import Path

import numpy as np

from raytrace.errors import InputError, naming
from raytrace.kernels.records import Array
from raytrace.physics.cuts import Cut, attenuation_between
from raytrace.physics.patterns import DIPOLE_DBI, Pattern
from raytrace.readers.table import read_table
from raytrace.readers.text import read_text

_VALUES = [("gain_dbi",), ("v_real", "v_imag", "h_real", "h_imag")]
_FORMS = [
    (*angles, *values) for angles in (("azimuth_deg", "elevation_deg"), ("phi_deg", "theta_deg")) for values in _VALUES
]
_CUTS = ("HORIZONTAL", "VERTICAL")
_LEAST_ATTENUATION_DB = -1  # a cut that goes lower holds gains instead


def read_pattern(file: str | os.PathLike[str]) -> Pattern:
    """The pattern in a CSV table or, by any other suffix, an MSI/Planet file; see docs/antennas.md."""
    file = Path(file)
    return _from_table(file) if file.suffix.lower() in (".csv", ".tsv", ".xlsx") else _from_planet(file)


def _from_table(file: Path) -> Pattern:
    columns = read_table(file, _FORMS, warnings=[])
    azimuth = columns["azimuth_deg"] if "azimuth_deg" in columns else columns["phi_deg"]
    elevation = columns["elevation_deg"] if "azimuth_deg" in columns else 90 - columns["theta_deg"]
    azimuths, column = np.unique(azimuth, return_inverse=True)
    elevations, row = np.unique(elevation, return_inverse=True)
    if len(azimuths) * len(elevations) != len(row) or len(np.unique(row * len(azimuths) + column)) != len(row):
        raise InputError(
            f"{file} has {len(row)} rows for {len(azimuths)} azimuths and {len(elevations)} elevations. "
            "Give one row for each pair."
        )
    grid = {name: values[np.lexsort((column, row))].reshape(len(elevations), -1) for name, values in columns.items()}
    with naming(file):
        if "gain_dbi" in grid:
            return Pattern(azimuths, elevations, grid["gain_dbi"])
        field_v = grid["v_real"] + 1j * grid["v_imag"]
        field_h = grid["h_real"] + 1j * grid["h_imag"]
        return Pattern(azimuths, elevations, field_v=field_v, field_h=field_h)


def _from_planet(file: Path) -> Pattern:
    """Its two cuts give the attenuation clockwise from the front, and downwards from the front horizon."""
    gain, cuts = _planet_parts(file)
    azimuths = np.arange(-180.0, 180)
    elevations = np.arange(-90.0, 91)

    def counted_the_other_way(name: str) -> Cut:
        return lambda angle: np.interp(-angle, cuts[name][:, 0], cuts[name][:, 1], period=360)

    horizontal, vertical = map(counted_the_other_way, _CUTS)
    with naming(file), np.errstate(over="ignore", invalid="ignore"):
        attenuation = attenuation_between(horizontal, vertical, azimuths, elevations)
        return Pattern(azimuths, elevations, gain - np.maximum(attenuation, 0))


def _planet_parts(file: Path) -> tuple[float, dict[str, Array]]:
    """The peak gain in dBi, and each cut as rows of an angle in degrees and an attenuation in dB."""
    text = read_text(file, [])  # only a name or a comment can be in a legacy code page
    gain = None
    promised = {}  # the number of rows that each cut's heading states
    rows: dict[str, list[list[float]]] = {}
    section: list[list[float]] | None = None
    for number, line in enumerate(text.splitlines(), 1):
        words = line.upper().replace(",", ".").split()
        if not words:
            continue
        key = words[0]
        place = f"{file}, line {number}"
        is_keyword = key.isalpha() and key not in ("NAN", "INF")
        if key in _CUTS:
            section = rows.setdefault(key, [])
            promised[key] = _numbers(words[1:] or ["360"], 1, place)[0]
        elif key == "GAIN":
            gain = _gain_dbi(" ".join(words[1:]), place)
        elif section is not None and not is_keyword:
            section.append(_numbers(words, 2, place))
    for name in _CUTS:
        if not rows.get(name):
            raise InputError(f"{file} has no {name} cut, so it is no MSI/Planet file. A table must be named .csv.")
        if len(rows[name]) != promised[name]:
            raise InputError(
                f"{file} is truncated or damaged: its {name} cut has {len(rows[name])} of {promised[name]:g} rows."
            )
    if gain is None:
        raise InputError(f'{file} has no GAIN line. Add one, such as "GAIN 17.5 dBi".')
    cuts = {name: np.array(rows[name]) for name in _CUTS}
    if min(cut[:, 1].min() for cut in cuts.values()) < _LEAST_ATTENUATION_DB:
        raise InputError(f"{file} has negative values, but its cuts must be attenuations below the GAIN.")
    return gain, cuts


def _gain_dbi(text: str, place: str) -> float:
    """A gain is over a dipole unless it says dBi."""
    match = re.fullmatch(r"(.*?)\s*\(?(DBI|DBD|DB)?\)?", text)
    assert match is not None
    number, unit = match.groups()
    return _numbers([number], 1, place)[0] + (0 if unit == "DBI" else DIPOLE_DBI)


def _numbers(words: list[str], count: int, place: str) -> list[float]:
    try:
        numbers = [float(word) for word in words]
    except ValueError:
        numbers = []
    if len(numbers) != count or not all(map(math.isfinite, numbers)):
        expected = "an angle and a loss" if count == 2 else "a number"
        raise InputError(f"{place}: expected {expected}, not {' '.join(words)!r}.")
    return numbers
