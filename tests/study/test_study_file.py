import pytest

import raytrace as rt

STUDY = """frequency = "3.5 GHz"
[scene]
ground = "wet_ground"
[[transmitters]]
name = "mast"
position = [0, 0, 10]
[receivers]
points = [[10, 0, 1.5]]
[trace]
max_depth = 2
"""


def load(tmp_path, old="", new=""):
    assert old in STUDY
    (tmp_path / "study.toml").write_text(STUDY.replace(old, new))
    return rt.load_study(tmp_path / "study.toml")


@pytest.mark.parametrize("text", ['"3.5 GHz"', '"3500mhz"', "3.5e9", "3_500_000_000"])
def test_ways_to_write_a_frequency(tmp_path, text):
    assert load(tmp_path, '"3.5 GHz"', text).frequency == 3.5e9


def test_a_layered_material(tmp_path):
    table = '[materials.pane]\nlayers = [{ material = "glass", thickness = 0.004 }]\n[trace]'
    assert list(load(tmp_path, "[trace]", table).materials["pane"].layers) == [rt.Layer("glass", 0.004)]


def test_the_air(tmp_path):
    assert load(tmp_path).air == rt.Air()
    table = "[air]\ntemperature_c = 30\nhumidity_percent = 80\nrain_mm_h = 25\n[trace]"
    assert load(tmp_path, "[trace]", table).air == rt.Air(temperature_c=30, humidity_percent=80, rain_mm_h=25)


def test_a_receivers_file_is_beside_the_study(tmp_path):
    (tmp_path / "rx.csv").write_text("name,x,y,z\ndoor,5,0,1\n")
    assert rt.run(load(tmp_path, "points = [[10, 0, 1.5]]", 'file = "rx.csv"')).links["rx"].tolist() == ["door"]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('"3.5 GHz"', "3.5", 'Did you mean "3.5 GHz"'),
        ('"3.5 GHz"', "900", 'Did you mean "900 MHz"'),
        ('"3.5 GHz"', '"fast"', "not understood"),
        ('"3.5 GHz"', "nan", "finite"),
        ('"3.5 GHz"', "3.5 GHz", "not valid TOML.*line 1"),
        ("max_depth", "max_dept", "trace: unknown key 'max_dept'. Did you mean 'max_depth'"),
        ("max_depth = 2", "max_depth = -1", "trace: max_depth must be a whole number"),
        ("max_depth = 2", 'max_depth = "2"', "trace.max_depth: expected a whole number"),
        ("[trace]", "[air]\ntemperature = 20\n[trace]", "air: unknown key 'temperature'. Did you mean 'temperature_c'"),
        ("[trace]", "[air]\nhumidity_percent = 120\n[trace]", "air: humidity_percent must be at most 100"),
        ("position", "postion", "transmitters no. 1: unknown key 'postion'"),
        ("[0, 0, 10]", "[0, 0]", r"position must be \[x, y, z\]"),
        ("[0, 0, 10]", "[0, nan, 10]", "y of position must be a finite number"),
        ("[[10, 0, 1.5]]", "[[10, 0, inf]]", "z of point 0"),
        ("wet_ground", "wet_grund", "scene.ground: material 'wet_grund' is not defined. Did you mean"),
        ("[receivers]", "[receivers]\ngrid = { cell = 2 }", "exactly one"),
        ("points = [[10, 0, 1.5]]", "grid = { cell = 1e-5, bounds = [0, 0, 99, 99] }", "Use a larger cell"),
        ("[scene]", '[scene]\nfile = "gone.dxf"', "gone.dxf does not exist"),
        ("[scene]", '[scene]\nfile = "maps\\new.dxf"', "backslash"),
        ("[[transmitters]]", "[transmitters]", "transmitters: expected a list"),
        ('frequency = "3.5 GHz"', "", "'frequency' is missing"),
    ],
)
def test_a_fault_names_the_file_the_place_and_the_cause(tmp_path, old, new, message):
    with pytest.raises(rt.InputError, match=rf"study\.toml.*{message}"):
        load(tmp_path, old, new)
