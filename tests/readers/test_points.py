import pytest

import raytrace as rt
from raytrace.readers.table import read_points


@pytest.mark.parametrize(
    "content",
    [
        b"name,x,y,z\n007,1.5,2,3\n",
        b"\xef\xbb\xbfZ, Y, X, Name, note\r\n3, 2, 1.5, 007, roof\r\n\r\n",
        b"name;x;y;z\n007;1,5;2;3",
        "name\tx\ty\tz\n007\t1.5\t2\t3\n".encode("utf-16"),
    ],
)
def test_tables_as_spreadsheets_save_them(tmp_path, content):
    (tmp_path / "rx.csv").write_bytes(content)
    points, names = read_points(tmp_path / "rx.csv")
    assert (points.tolist(), names) == ([[1.5, 2, 3]], ["007"])


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"x,y\n1,2\n", "needs a header row"),
        (b"x,y,z\n", "no rows"),
        (b"x,y,z\n1,2,3\n1,nan,3\n", "line 3: y is 'nan'"),
        (b"x,y,z\n1,2\n", "line 2: 2 values"),
        (b"x,y,z\n1,5,2,5,1,5\n", "line 2: 6 values"),
        (b"x,y,z,x\n1,2,3,4\n", "two columns"),
        (b"name,x,y,z\nK\xf6ln,1,2,3\n", "line 2: this is not UTF-8"),
    ],
)
def test_a_fault_is_placed(tmp_path, content, message):
    (tmp_path / "rx.csv").write_bytes(content)
    with pytest.raises(rt.InputError, match=message):
        read_points(tmp_path / "rx.csv")
