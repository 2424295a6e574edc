"""Every workflow that traces passes on the warnings of its searches."""

from dataclasses import replace

import numpy as np
import pytest
from builders import wall
from surveys import survey

import raytrace as rt

WORKFLOWS = {
    "calibrate": lambda study, folder: rt.calibrate(study, survey(study, folder / "m.csv"), threads=1).warnings,
    "compare": lambda study, _: rt.compare(study, threads=1).warnings,
    "place": lambda study, _: rt.place(study, threads=1).warnings,
    "dataset": lambda study, folder: rt.write_dataset(study, folder / "set.zarr", bandwidth=1e7, threads=1),
}


def shiny_room(**settings):
    outline = wall((0, 0), (7, 0), (7, 5), (0, 5), (0, 0), material="shiny")
    scene = rt.Scene(walls=[outline], ground="shiny", ceiling=rt.Ceiling(3, "shiny"))
    places = rt.Receivers(np.random.default_rng(0).uniform([2, 1, 2], [6, 4, 2], (12, 3)))
    study = rt.Study(2.4e9, scene, rt.Transmitter("ap", (1, 1.3, 2)), places, materials={"shiny": rt.Material(1, 400)})
    return replace(study, trace=rt.TraceSettings(max_diffractions=0, **settings), network=rt.Network())


@pytest.mark.parametrize("workflow", WORKFLOWS)
def test_a_set_depth_that_leaves_out_power_is_told(workflow, tmp_path):
    warnings = WORKFLOWS[workflow](shiny_room(max_reflections=3), tmp_path)
    assert sum("left out by max_reflections = 3" in warning for warning in warnings) == 1


@pytest.mark.parametrize("workflow", WORKFLOWS)
def test_a_search_that_was_cut_for_memory_is_told(workflow, tmp_path):
    warnings = WORKFLOWS[workflow](shiny_room(memory_gb=2e-5), tmp_path)
    assert sum("the search from transmitter 'ap' went only as far as" in warning for warning in warnings) == 1
