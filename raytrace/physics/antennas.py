"""Antennas, as the field they radiate in the V and H directions."""

from raytrace.errors import check_choice

ANTENNAS = ("isotropic",)
POLARIZATIONS = {"V": (1 + 0j, 0j), "H": (0j, 1 + 0j)}


def check_antenna(antenna: str, polarization: str) -> None:
    check_choice("antenna", antenna, ANTENNAS)
    check_choice("polarization", polarization, POLARIZATIONS)
