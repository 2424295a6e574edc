"""The trace against exact solutions: a conducting wedge, and rows of absorbing screens."""

from pathlib import Path

import numpy as np
import pandas as pd
import shapely

import raytrace as rt

_FAR = 20_000.0


def errors(data: Path) -> pd.DataFrame:
    wedges, screens = (pd.read_csv(data / "exact" / name) for name in ("wedge.csv", "screens.csv"))
    found = {
        "conducting wedge, against Sommerfeld's integral": [
            _wedge(own) for _, own in wedges.groupby(["tx_deg", "polarization"])
        ],
        "rows of screens, against the Fresnel-Kirchhoff integral": [
            _screens(own) for _, own in screens.groupby("profile")
        ],
    }
    rows = [
        (name, len(own := np.concatenate(parts)), np.sqrt(np.mean(own**2)), np.abs(own).max())
        for name, parts in found.items()
    ]
    return pd.DataFrame(rows, columns=["case", "points", "RMS error (dB)", "worst (dB)"]).round(3)


def _wedge(table: pd.DataFrame) -> np.ndarray:
    def at(radius: float, degrees: float) -> tuple[float, float, float]:
        return radius * np.cos(np.radians(degrees)), radius * np.sin(np.radians(degrees)), _FAR / 2

    one = table.iloc[0]
    wedge = rt.Building(shapely.Polygon([(0, 0), at(_FAR, -one.interior_deg)[:2], (_FAR, 0)]), _FAR, "pec")
    sender = rt.Transmitter("tx", at(one.tx_m, one.tx_deg), polarization=one.polarization)
    receivers = rt.Receivers(list(map(at, table["rx_m"], table["rx_deg"])), polarization=one.polarization)
    settings = rt.TraceSettings(max_depth=1, rooftop=False, dynamic_range_db=300)
    result = rt.run(rt.Study(one.frequency_hz, rt.Scene([wedge], ground="none"), sender, receivers, trace=settings))
    return result.links["coherent_loss_db"].to_numpy() - table["loss_db"].to_numpy()


def _screens(table: pd.DataFrame) -> np.ndarray:
    one = table.iloc[0]
    tops = [map(float, screen.split(":")) for screen in one.screens.split()]
    scene = rt.Scene(
        walls=[rt.Wall(shapely.LineString([(x, -3000), (x, 3000)]), z, "absorber") for x, z in tops], ground="none"
    )
    receivers = rt.Receivers(np.column_stack([table["rx_x"], 0 * table["rx_x"], table["rx_z"]]))
    result = rt.run(rt.Study(one.frequency_hz, scene, rt.Transmitter("tx", (0, 0, one.tx_z)), receivers))
    clear = rt.models.free_space(one.frequency_hz, np.hypot(table["rx_x"], table["rx_z"] - one.tx_z).to_numpy())
    return result.links["path_loss_db"].to_numpy() - clear - table["excess_db"].to_numpy()
