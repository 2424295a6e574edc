"""Best server, SINR and coverage, where their values are known."""

from dataclasses import replace

import numpy as np
import pytest
from builders import VACUUM, block, free_space_db
from scipy.stats import norm

import raytrace as rt

EMPTY = rt.Scene(ground="none")


@pytest.mark.parametrize(("other", "overlap"), [(2.4e9, 1), (2.41e9, 0.5), (2.45e9, 0)])
def test_best_server_and_sinr_in_free_space(other, overlap):
    senders = [rt.Transmitter("a", (0, 0, 2), 20), rt.Transmitter("b", (1000, 0, 2), 20, frequency=other)]
    table = rt.run(
        rt.Study(2.4e9, EMPTY, senders, rt.Receivers([(300, 0, 2), (900, 0, 2)]), network=rt.Network(load=0.5))
    ).network
    interference = 0.5 * overlap * 10 ** ((20 - free_space_db(700, other)) / 10)
    assert table["best_server"].tolist() == ["a", "b"]
    assert table["sinr_db"][0] == pytest.approx(
        20 - free_space_db(300, 2.4e9) - 10 * np.log10(10**-9.3965 + interference), abs=0.01
    )


def test_the_covered_share_is_the_disc_that_clears_the_margin():
    network = rt.Network(threshold_dbm=30 - free_space_db(80), shadowing_db=4, reliability=0.9)
    grid = rt.Receivers(grid=rt.Grid(1, 2, (-100, -100, 100, 100)))
    result = rt.run(rt.Study(3.5e9, EMPTY, rt.Transmitter("a", (0, 0, 2)), grid, network=network, air=VACUUM))
    assert result.network_summary["covered_percent"][0] == pytest.approx(
        np.pi * (80 / 10 ** (4 * 1.2816 / 20)) ** 2 / 400, abs=0.1
    )
    table = result.network
    np.testing.assert_allclose(
        table["probability"], norm.cdf(20 * np.log10(80 / np.hypot(table.x, table.y)) / 4), atol=1e-6
    )


def test_the_power_in_a_building_falls_from_its_lit_wall():
    scene = rt.Scene([block(1000, -50, 1040, 50, 90, "absorber")], ground="none")
    grid = rt.Grid(2, 2, (990, -1, 1050, 1))
    study = rt.Study(
        3.5e9,
        scene,
        rt.Transmitter("a", (0, 0, 2)),
        rt.Receivers(grid=grid),
        trace=rt.TraceSettings(max_diffractions=0),
    )
    assert rt.run(study).network.query("in_building")["power_dbm"].isna().all()
    inside = rt.run(replace(study, network=rt.Network(entry_loss_db=12))).network.query("in_building")
    np.testing.assert_allclose(
        inside["power_dbm"], 30 - free_space_db(1000) - 12 - 0.5 * (inside["x"] - 1000), atol=0.3
    )
