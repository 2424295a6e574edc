import numpy as np
import pytest

import raytrace as rt


def planet(gain="GAIN 15 dBd"):
    """A beam 20° clockwise of the front and 6° down."""
    lines = ["NAME Süd", "FREQUENCY 3500", gain, "TILT ELECTRICAL"]
    for name, peak, width in (("HORIZONTAL", 20, 65), ("VERTICAL", 6, 10)):
        lines += [
            f"{name} 360",
            *(f"{a} {min(12 * (((a - peak + 180) % 360 - 180) / width) ** 2, 30):.2f}" for a in range(360)),
        ]
    return "\r\n".join(lines)


@pytest.mark.parametrize(("line", "dbi"), [("GAIN 15 dBd", 17.15), ("GAIN 15,5", 17.65), ("Gain 15dBi", 15)])
def test_a_planet_file_keeps_its_gain_and_its_senses(tmp_path, line, dbi):
    (tmp_path / "a.msi").write_bytes(planet(line).encode("cp1252"))
    pattern = rt.read_pattern(tmp_path / "a.msi")
    gains = 20 * np.log10(abs(pattern.fields[..., 0]))
    assert pattern.peak_dbi == pytest.approx(dbi, abs=0.01)
    assert gains[90 - 6, 340] > gains[90 - 6, 20] + 3 and gains[90 - 6, 0] - gains[90 - 1, 0] == pytest.approx(3)
    assert dbi - gains[90 - 11, 45] == pytest.approx(12 + 3, abs=0.01)  # a whole width aside, and half of one down


def test_a_table_in_any_order(tmp_path):
    rows = [f"{theta},{phi},{phi / 100 - theta / 10}" for phi in (270, 0, 90, 180) for theta in (0, 90, 180)]
    (tmp_path / "a.csv").write_text("\n".join(["theta_deg,phi_deg,gain_dbi", *rows]))
    assert 20 * np.log10(abs(rt.read_pattern(tmp_path / "a.csv").fields[:, 1, 0])) == pytest.approx([-17.1, -8.1, 0.9])


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("a.msi", planet()[:-400].rpartition("\r\n")[0], "VERTICAL cut has 3.. of 360 rows"),
        ("a.msi", planet("COMMENT none"), "no GAIN line"),
        ("a.msi", planet().replace("\n7 ", "\n7 x", 1), "line 13: expected an angle and a loss"),
        ("a.msi", "x,y\n1,2", "no HORIZONTAL cut"),
        ("a.csv", "azimuth_deg,elevation_deg,gain_dbi\n0,0,1\n90,10,1", "one row for each pair"),
        ("a.csv", "azimuth_deg,elevation_deg,gain_dbi\n0,0,1\n0,10,1", "from -90 to 90"),
    ],
    ids=range(6),
)
def test_a_broken_file_names_its_fault(tmp_path, name, text, message):
    (tmp_path / name).write_text(text, "utf-8", newline="")
    with pytest.raises(rt.InputError, match=f"{name}.*{message}"):
        rt.read_pattern(tmp_path / name)
