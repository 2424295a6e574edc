"""Traced long-term profiles by distance from the base station, beside those of ITU-R P.1816."""

import warnings
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from raytrace.channel.paths import Paths
from raytrace.channel.profile import Profile
from raytrace.kernels.records import Array
from raytrace.models.convention import ValidityWarning, in_range
from raytrace.models.p1816 import p1816_angular_profile, p1816_delay_profile

_DELAY_BINS = 30
_WIDEST_DEG = 60  # to either side of the mobile
_FEWEST_LINKS = 5  # in a ring
_DEFAULT_RINGS = 3


def ring_profiles(paths: Paths, links: pd.DataFrame, bandwidth: float, edges: Sequence[float] | None) -> pd.DataFrame:
    """A row for each ring, kind and place, in dB over the first path or over the mobile's direction.

    `links` has the number of each `link` among the paths, its `bearing`, and the inputs of P.1816. Each link counts
    alike, whatever its loss. Without `edges` there are three rings of equally many.
    """
    if edges is None:
        edges = _equal_rings(links["distance"])
    tables = []
    for ring, ring_links in links.groupby(np.digitize(links["distance"], edges)):
        if not 0 < ring < len(edges) or len(ring_links) < _FEWEST_LINKS:
            continue
        site = ring_links[["distance", "tx_height", "building_height"]].mean().to_dict()
        is_valid = bool(in_range(p1816_delay_profile, site | {"bandwidth": bandwidth}))
        facts = {"from_m": edges[ring - 1], "to_m": edges[ring], "links": len(ring_links), "in_range": is_valid}
        with warnings.catch_warnings(action="ignore", category=ValidityWarning):
            tables += [pd.DataFrame(facts | columns) for columns in _of_ring(paths, ring_links, bandwidth, site)]
    return pd.concat(tables, ignore_index=True) if tables else pd.DataFrame()


def _equal_rings(distances: pd.Series) -> list[float]:
    if not len(distances):
        return []
    edges = np.quantile(distances, np.linspace(0, 1, _DEFAULT_RINGS + 1))
    edges[-1] *= 1 + 1e-9  # so that the furthest link is in the last ring
    return list(edges)


def _of_ring(paths: Paths, links: pd.DataFrame, bandwidth: float, site: dict[str, Any]) -> list[dict[str, object]]:
    """The columns of each of a ring's three profiles. `site` has its mean inputs to P.1816."""
    channels = [paths[number] for number in links["link"]]
    counts = [len(channel.delay) for channel in channels]
    powers = [np.abs(channel.gain) ** 2 for channel in channels]
    shares = np.concatenate([power / power.sum() for power in powers])

    delays = np.concatenate([channel.delay for channel in channels])
    delay_profiles = Profile("delay", delays, shares, counts=counts).binned(1 / bandwidth, from_first=True)
    one_group = (np.zeros(len(channels)), [-1, 1])  # distances and edges that put all the links together
    _, binned_shares = delay_profiles.table()
    coverage = {"links_with_power": _in_shown_bins(np.count_nonzero(binned_shares, axis=0))}

    azimuths = np.concatenate([channel.values("aod_azimuth") for channel in channels])
    from_mobile = azimuths - np.repeat(links["bearing"].to_numpy(), counts)
    return [
        _delay_columns("envelope", delay_profiles.envelope(*one_group), bandwidth, site) | coverage,
        _delay_columns("power", delay_profiles.long_term(*one_group), bandwidth, site) | coverage,
        _angular_columns(Profile("azimuth", from_mobile, shares), site),
    ]


def _delay_columns(kind: str, profile: Profile, bandwidth: float, site: dict[str, Any]) -> dict[str, object]:
    bins = np.arange(_DELAY_BINS)
    power = _in_shown_bins(profile.power)
    return {
        "profile": kind,
        "excess_delay_ns": bins / bandwidth * 1e9,
        "traced_db": _relative_db(power, 0),
        "p1816_db": p1816_delay_profile(bins, **site, bandwidth=bandwidth, kind=kind),
    }


def _in_shown_bins(by_delay: Array) -> Array:
    """Cut off at the last bin of delay that is shown, or filled up to it with zeros."""
    return np.pad(by_delay, (0, _DELAY_BINS))[:_DELAY_BINS]


def _angular_columns(profile: Profile, site: dict[str, Any]) -> dict[str, object]:
    angles, power = profile.binned(np.radians(1)).table()
    is_shown = np.abs(np.degrees(angles)) < _WIDEST_DEG + 0.5
    return {
        "profile": "angular",
        "angle_deg": np.degrees(angles[is_shown]),
        "traced_db": _relative_db(power[is_shown], _WIDEST_DEG),  # the middle bin
        "p1816_db": p1816_angular_profile(angles[is_shown], **site),
    }


def _relative_db(power: Array, reference: int) -> Array:
    """Over the power of the bin with that number, and NaN where either is zero."""
    return 10 * np.log10(np.where(power > 0, power, np.nan) / (power[reference] or np.nan))
