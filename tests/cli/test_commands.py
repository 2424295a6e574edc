import json
import signal
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest
from builders import free_space_db, raytrace

import raytrace as rt


@pytest.mark.parametrize(("name", "cell"), [("microcell", 20), ("office", 3.7)])
def test_an_example_runs_without_a_warning(tmp_path, name, cell):
    assert raytrace("example", name, "--out", tmp_path).exit_code == 0
    study = tmp_path / f"{name}.toml"
    study.write_text(
        study.read_text().replace(f"cell = {rt.load_study(study).receivers.grid.cell:g}", f"cell = {cell}")
    )
    outcome = raytrace("run", study, "--out", tmp_path / "out", "--paths", "--no-report", "--threads", 2)
    assert outcome.exit_code == 0 and str(tmp_path / "out") in outcome.stdout
    assert pd.read_csv(tmp_path / "out/links.csv")["paths"].sum() == len(pd.read_csv(tmp_path / "out/paths.csv")) > 0
    assert json.loads((tmp_path / "out/run.json").read_text())["warnings"] == []


def test_gltf_and_clutter_from_the_command_line(tmp_path):
    (tmp_path / "study.toml").write_text("""frequency = 3.5e9
        scene = { ground = "none", clutter_db_per_m = 0.5 }
        transmitters = [{ name = "tx", position = [0, 0, 2] }]
        receivers = { points = [[10, 0, 2]] }""")
    assert raytrace("run", tmp_path / "study.toml", "--out", tmp_path, "--gltf", "--no-report").exit_code == 0
    assert (tmp_path / "scene.glb").read_bytes()[:4] == b"glTF"
    assert pd.read_csv(tmp_path / "links.csv")["path_loss_db"][0] == pytest.approx(free_space_db(10) + 5, abs=1e-3)


def test_an_example_never_overwrites_the_users_study(tmp_path):
    (tmp_path / "office.toml").write_text("mine")
    assert raytrace("example", "office", "--out", tmp_path).exit_code == 2
    assert (tmp_path / "office.toml").read_text() == "mine"


def test_bad_input_is_one_line_and_status_2(tmp_path):
    outcome = raytrace("run", tmp_path / "gone.toml", "--out", tmp_path / "out")
    assert (outcome.exit_code, outcome.stdout, outcome.stderr.count("\n")) == (2, "", 1)
    assert "gone.toml does not exist" in outcome.stderr and not (tmp_path / "out").exists()


def test_help_loads_nothing_heavy():
    program = "import sys, raytrace.cli.main; print({'numpy', 'numba', 'matplotlib', 'pandas'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", program], text=True).strip() == "set()"


@pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")
def test_ctrl_c_stops_a_trace_and_keeps_earlier_results(tmp_path):
    raytrace("example", "office", "--out", tmp_path)
    (tmp_path / "links.csv").write_text("earlier")
    announce_first_tile = (
        "import signal; signal.signal(signal.SIGINT, signal.default_int_handler);"
        "from raytrace.engine.workers import Workers; from raytrace.cli.main import app;"
        "from raytrace.engine.tracers.choice import warm_up; warm_up(); check = Workers.checkpoint;"
        "Workers.checkpoint = lambda self: (print(flush=True), check(self)); app()"
    )
    command = [sys.executable, "-c", announce_first_tile, "run", tmp_path / "office.toml", "--out", tmp_path]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True) as process:
        process.stdout.readline()
        process.send_signal(signal.SIGINT)
        _, said = process.communicate()
    assert process.returncode == 130 and "Interrupted" in said and "Traceback" not in said
    assert (tmp_path / "links.csv").read_text() == "earlier"


def test_every_public_name_exists():
    assert [name for name in rt.__all__ if not hasattr(rt, name)] == []


def test_kernels_are_cached_outside_the_package():
    """So a package that is installed read-only compiles only once too."""
    from raytrace.channel.moments import _moments

    assert "kernels-" in _moments.stats.cache_path
    assert not Path(_moments.stats.cache_path).is_relative_to(Path(rt.__file__).parent)
