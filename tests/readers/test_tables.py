import openpyxl
import pytest

import raytrace as rt
from raytrace.readers.points import read_points
from raytrace.readers.table import read_table


def points_in(tmp_path, content):
    (tmp_path / "rx.csv").write_bytes(content)
    points, names = read_points(tmp_path / "rx.csv", rt.Scene(), None, warnings := [])
    return points.tolist(), names, warnings


@pytest.mark.parametrize(
    "content",
    [
        b"name,x,y,z\n007,1234.5,-2,3\n",
        b"\xef\xbb\xbfZ, Y, X, Name, note\r\n3, -2, 1234.5, 007, roof\r\n\r\n",
        b"name;x;y;z\n007;1234,5;-2;3",
        b"sep=;\nSurvey of the roof;;;\n;;;\nID;Easting (m);Northing [m];Height\n\n007;1.234,5;-2;3\n# end\n",
        b'name,x,y,z\n007,"1,234.5",-2,3\nname,x,y,z\n',
        b'name,x,y,z\r007,"1234,5",-2,3\r',
        b"name   x_mm   y_cm  z\n007  1234500  -200  3\n",
        "name|x|y|z\n007|1\u00a0234,5|\u22122|3\n".encode(),
        "name\tx\ty\tz\n007\t1234.5\t-2\t3\n".encode("utf-16"),
        "name\tx\ty\tz\n007\t1234.5\t-2\t3\n".encode("utf-16-le"),
    ],
)
def test_tables_as_spreadsheets_save_them(tmp_path, content):
    assert points_in(tmp_path, content) == ([[1234.5, -2, 3]], ["007"], [])


@pytest.mark.parametrize(("name", "encoding"), [("Köln Süd", "cp1252"), ("Переговорная комната", "cp1251")])
def test_a_legacy_code_page_is_guessed_and_named(tmp_path, name, encoding):
    _, names, (warning,) = points_in(tmp_path, f"name,x,y,z\n{name},1,2,3\n".encode(encoding))
    assert names == [name] and encoding in warning


def test_a_workbook_is_read_from_the_sheet_that_has_the_columns(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Notes"])
    sheet = book.create_sheet("Profile")
    for row in (["Run 4"], [], [None, "Power (dB)", "Delay [µs]"], [None, -3, 0.5], [], [None, "-6,5", 1]):
        sheet.append(row)
    book.save(tmp_path / "profile.xlsx")
    columns = read_table(tmp_path / "profile.xlsx", [("delay_ns", "power_db")], warnings=[])
    assert [*columns["delay_ns"], *columns["power_db"]] == pytest.approx([500, 1000, -3, -6.5])


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"x,y\n1,2\n", "needs a header row"),
        (b"x,y,z\n", "no rows"),
        (b"name,x,y,z\na,1,2,3\nTotal,1,2,3\n", "line 3: this row sums up"),
        (b"x,y,z\n1,2,3\n1,nan,3\n", "line 3: y is 'nan'"),
        (b"x,y,z\n1,2\n", "line 2: 2 values"),
        (b"x,y,z\n1,5,2,5,1,5\n", "line 2: 6 values"),
        (b"x,y,z,x\n1,2,3,4\n", "two columns"),
        (b"x\ty\tz\n1,234\t2\t3\n", "line 2: the comma in '1,234' could mark decimals or thousands"),
        (b"x;y;z\n1,5;2;3\n1.5;2;3\n", "line 3: .* different decimal marks"),
        (b"lat,lon,height\n48,11,2\n", "need a map whose projection is known"),
        (b"\xd0\xcf\x11\xe0....", "old or a protected Excel file"),
    ],
)
def test_a_fault_is_placed(tmp_path, content, message):
    with pytest.raises(rt.InputError, match=message):
        points_in(tmp_path, content)
