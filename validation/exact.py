"""The trace against exact solutions: a conducting wedge, and rows of absorbing screens."""

from pathlib import Path

import numpy as np
import pandas as pd
import shapely

import raytrace as rt

_FAR = 20_000.0  # m: the size of a wedge that stands for an infinite one
_SCREEN_HALF_WIDTH = 3000  # m
_VACUUM = rt.Air(gases=False)  # as in the exact solutions


def errors(data: Path) -> pd.DataFrame:
    """A row for the wedge and one for the screens."""
    wedges = pd.read_csv(data / "exact/wedge.csv").groupby(["tx_deg", "polarization"])
    screens = pd.read_csv(data / "exact/screens.csv").groupby("profile")
    wedge_errors_db = np.concatenate([_wedge_errors_db(table) for _, table in wedges])
    screen_errors_db = np.concatenate([_screen_errors_db(table) for _, table in screens])
    rows = [
        _row("conducting wedge, against Sommerfeld's integral", wedge_errors_db),
        _row("rows of screens, against the Fresnel-Kirchhoff integral", screen_errors_db),
    ]
    return pd.DataFrame(rows, columns=["case", "points", "RMS error (dB)", "worst (dB)"]).round(3)


def _row(title: str, errors_db: np.ndarray) -> tuple[str, int, float, float]:
    return title, len(errors_db), np.sqrt(np.mean(errors_db**2)), np.abs(errors_db).max()


def _wedge_errors_db(table: pd.DataFrame) -> np.ndarray:
    """For the receivers of one transmitter and polarisation."""

    def at(radius: float, degrees: float) -> tuple[float, float, float]:
        """A point round the edge, half way up it."""
        return radius * np.cos(np.radians(degrees)), radius * np.sin(np.radians(degrees)), _FAR / 2

    case = table.iloc[0]
    footprint = shapely.Polygon([(0, 0), at(_FAR, -case.interior_deg)[:2], (_FAR, 0)])
    scene = rt.Scene([rt.Building(footprint, _FAR, "pec")], ground="none")
    transmitter = rt.Transmitter("tx", at(case.tx_m, case.tx_deg), polarization=case.polarization)
    receivers = rt.Receivers(list(map(at, table["rx_m"], table["rx_deg"])), polarization=case.polarization)
    settings = rt.TraceSettings(max_depth=1, rooftop=False, dynamic_range_db=300)
    result = rt.run(rt.Study(case.frequency_hz, scene, transmitter, receivers, trace=settings, air=_VACUUM))
    return result.links["coherent_loss_db"].to_numpy() - table["loss_db"].to_numpy()


def _screen_errors_db(table: pd.DataFrame) -> np.ndarray:
    """For the receivers behind one row of screens, each of which is written as distance:height."""
    case = table.iloc[0]
    walls = []
    for screen in case.screens.split():
        x, height = map(float, screen.split(":"))
        line = shapely.LineString([(x, -_SCREEN_HALF_WIDTH), (x, _SCREEN_HALF_WIDTH)])
        walls.append(rt.Wall(line, height, "absorber"))
    scene = rt.Scene(walls=walls, ground="none")
    transmitter = rt.Transmitter("tx", (0, 0, case.tx_z))
    receivers = rt.Receivers(np.column_stack([table["rx_x"], np.zeros(len(table)), table["rx_z"]]))
    result = rt.run(rt.Study(case.frequency_hz, scene, transmitter, receivers, air=_VACUUM))

    distances = np.hypot(table["rx_x"], table["rx_z"] - case.tx_z).to_numpy()
    excess_db = result.links["path_loss_db"].to_numpy() - rt.models.free_space(case.frequency_hz, distances)
    return excess_db - table["excess_db"].to_numpy()
