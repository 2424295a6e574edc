"""Traced long-term profiles by distance from the base station, beside those of ITU-R P.1816."""

import warnings
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import pandas as pd

from raytrace.channel.expected_profile import LinkDelays, drawn_profile, expected_profile
from raytrace.channel.paths import Paths
from raytrace.channel.profile import Profile
from raytrace.kernels.records import Array
from raytrace.models.convention import ValidityWarning, in_range
from raytrace.models.p1816 import p1816_angular_profile, p1816_delay_profile
from raytrace.physics.constants import SPEED_OF_LIGHT

_DELAY_BINS = 30
_WIDEST_DEG = 60  # to either side of the mobile
_FEWEST_LINKS = 5  # in a ring
_DEFAULT_RINGS = 3


def ring_profiles(
    paths: Paths, is_diffuse: Array, links: pd.DataFrame, bandwidth: float, edges: Sequence[float] | None
) -> pd.DataFrame:
    """A row for each ring, kind and place, in dB over the first path or over the mobile's direction.

    `links` has the number of each `link` among the paths, its `bearing`, its `straight_distance` and the inputs of
    P.1816. Each link counts alike, whatever its loss. Without `edges` there are three rings of equally many.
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
            profiles = _of_ring(paths, is_diffuse, ring_links, bandwidth, site)
        tables += [pd.DataFrame(facts | columns) for columns in profiles]
    return pd.concat(tables, ignore_index=True) if tables else pd.DataFrame()


def _equal_rings(distances: pd.Series) -> list[float]:
    if not len(distances):
        return []
    edges = np.quantile(distances, np.linspace(0, 1, _DEFAULT_RINGS + 1))
    edges[-1] *= 1 + 1e-9  # so that the furthest link is in the last ring
    return list(edges)


def link_delays(paths: Paths, is_diffuse: Array, links: pd.DataFrame) -> list[LinkDelays]:
    """The paths of each `link`, whose ends are `straight_distance` apart, with powers that add up to 1."""
    is_diffuse_by_link = np.split(is_diffuse, np.cumsum(paths.counts)[:-1])
    delays = []
    for number, distance in zip(links["link"], links["straight_distance"], strict=True):
        channel = paths[number]
        power = np.abs(channel.gain) ** 2
        shares = power / power.sum()
        delays.append(LinkDelays(channel.delay, shares, is_diffuse_by_link[number], distance / SPEED_OF_LIGHT))
    return delays


def _of_ring(
    paths: Paths, is_diffuse: Array, links: pd.DataFrame, bandwidth: float, site: dict[str, Any]
) -> list[dict[str, object]]:
    """The columns of each of a ring's three profiles. `site` has its mean inputs to P.1816."""
    delays = link_delays(paths, is_diffuse, links)
    expected = _in_shown_bins(expected_profile, delays, bandwidth)
    drawn = _in_shown_bins(drawn_profile, delays, bandwidth)
    coverage = {"links_with_paths": np.count_nonzero(drawn, axis=0)}
    short_term = Profile("delay", np.arange(_DELAY_BINS) / bandwidth, expected, step=1 / bandwidth)
    one_group = (np.zeros(len(links)), [-1, 1])  # distances and edges that put all the links together

    bearings = zip(links["link"], links["bearing"], strict=True)
    from_mobile = np.concatenate([paths[number].values("aod_azimuth") - bearing for number, bearing in bearings])
    shares = np.concatenate([link.power for link in delays])
    return [
        _delay_columns("envelope", short_term.envelope(*one_group), bandwidth, site) | coverage,
        _delay_columns("power", short_term.long_term(*one_group), bandwidth, site) | coverage,
        _angular_columns(Profile("azimuth", from_mobile, shares), site),
    ]


def _in_shown_bins(
    profile_of: Callable[[LinkDelays, float, int], Array], delays: list[LinkDelays], bandwidth: float
) -> Array:
    """The (links, bins) powers, without those that come after the last bin."""
    with_later = np.array([profile_of(link, 1 / bandwidth, _DELAY_BINS + 1) for link in delays])
    return with_later[:, :-1]


def _delay_columns(kind: str, profile: Profile, bandwidth: float, site: dict[str, Any]) -> dict[str, object]:
    bins = np.arange(_DELAY_BINS)
    return {
        "profile": kind,
        "excess_delay_ns": bins / bandwidth * 1e9,
        "traced_db": _relative_db(profile.power, 0),
        "p1816_db": p1816_delay_profile(bins, **site, bandwidth=bandwidth, kind=kind),
    }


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
