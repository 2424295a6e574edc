"""Reads a CSV table of named points."""

import csv
import io
import math
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from raytrace.errors import LARGEST_COORDINATE, InputError
from raytrace.jit import Array
from raytrace.readers.text import read_text

_AXES = ("x", "y", "z")


def read_points(file: Path) -> tuple[Array, list[str] | None]:
    """The (n, 3) points in columns x, y and z, and their names if there is a column of them."""
    text = read_text(file)
    try:
        separator, header, rows = _find_header(text, file)
        points, names = [], []
        for line, row in rows:
            if len(row) <= max(map(header.index, _AXES)) or any(row[len(header) :]):
                raise InputError(f"{file}, line {line}: {len(row)} values under {len(header)} headings. Mend the row.")
            cells = dict(zip(header, row, strict=False))
            points.append([_number(cells[axis], separator, f"{file}, line {line}: {axis}") for axis in _AXES])
            names.append(cells.get("name", ""))
            if "name" in header and not names[-1]:
                raise InputError(f"{file}, line {line}: the name is empty. Name every row, or remove the column.")
    except csv.Error as error:
        raise InputError(f"{file} is not a CSV table: {error}.") from None
    if not points:
        raise InputError(f"{file} has a header but no rows. Add a row for each receiver.")
    return np.array(points), names if "name" in header else None


def _rows(text: str, separator: str) -> Iterator[tuple[int, list[str]]]:
    reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)
    for row in reader:
        if any(cells := [cell.strip() for cell in row]):
            yield reader.line_num, cells


def _find_header(text: str, file: Path) -> tuple[str, list[str], Iterator[tuple[int, list[str]]]]:
    for separator in ",;\t|":
        rows = _rows(text, separator)
        for _, (line, row) in zip(range(20), rows, strict=False):
            header = [cell.lower() for cell in row]
            if all(axis in header for axis in _AXES):
                if repeated := [name for name in ("name", *_AXES) if header.count(name) > 1]:
                    raise InputError(f"{file}, line {line}: two columns are headed {repeated[0]!r}. Rename one.")
                return separator, header, rows
    first = text.strip().split("\n")[0][:80]
    raise InputError(f"{file} needs a header row with x, y and z, and optionally name, but it starts {first!r}.")


def _number(cell: str, separator: str, place: str) -> float:
    try:
        value = float(cell.replace(",", ".") if separator == ";" else cell)
    except ValueError:
        value = math.nan
    if not abs(value) <= LARGEST_COORDINATE:
        raise InputError(f"{place} is {cell!r}. It must be a finite number of metres, such as 12.5.")
    return value
