"""Reads CSV tables as spreadsheets save them."""

import csv
import io
import math
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np

from raytrace.errors import LARGEST_COORDINATE, InputError
from raytrace.jit import Array
from raytrace.readers.text import read_text

Rows = Iterator[tuple[int, list[str]]]


def read_points(file: Path) -> tuple[Array, list[str] | None]:
    """The (n, 3) points in columns x, y and z, and their names if there is a column of them."""
    columns = read_table(file, [("x", "y", "z")], texts=("name",))
    return np.column_stack([columns[axis] for axis in "xyz"]), columns["name"].tolist() if "name" in columns else None


def read_table(file: Path, forms: Sequence[Sequence[str]], texts: Sequence[str] = ()) -> dict[str, Array]:
    """The numeric columns of the first of `forms` that a table has, and any columns of `texts`."""
    text = read_text(file)
    try:
        separator, header, form, rows = _find_header(text, file, forms, texts)
        columns: dict[str, list[float | str]] = {name: [] for name in (*form, *texts) if name in header}
        for line, row in rows:
            if len(row) <= max(map(header.index, form)) or any(row[len(header) :]):
                raise InputError(f"{file}, line {line}: {len(row)} values under {len(header)} headings. Mend the row.")
            cells = dict(zip(header, row, strict=False))
            for name, values in columns.items():
                if name in texts and not cells.get(name):
                    raise InputError(f"{file}, line {line}: the {name} is empty. Fill it in, or remove the column.")
                values.append(
                    cells[name] if name in texts else _number(cells[name], separator, f"{file}, line {line}: {name}")
                )
    except csv.Error as error:
        raise InputError(f"{file} is not a CSV table: {error}.") from None
    if not columns[form[0]]:
        raise InputError(f"{file} has a header but no rows. Add some.")
    return {name: np.array(values, object if name in texts else float) for name, values in columns.items()}


def _rows(text: str, separator: str) -> Rows:
    reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)
    for row in reader:
        if any(cells := [cell.strip() for cell in row]):
            yield reader.line_num, cells


def _find_header(
    text: str, file: Path, forms: Sequence[Sequence[str]], texts: Sequence[str]
) -> tuple[str, list[str], Sequence[str], Rows]:
    for separator in ",;\t|":
        rows = _rows(text, separator)
        for _, (line, row) in zip(range(20), rows, strict=False):
            header = [cell.lower() for cell in row]
            for form in forms:
                if all(name in header for name in form):
                    if repeated := [name for name in (*texts, *form) if header.count(name) > 1]:
                        raise InputError(f"{file}, line {line}: two columns are headed {repeated[0]!r}. Rename one.")
                    return separator, header, form, rows
    first, wanted = text.strip().split("\n")[0][:80], "; or ".join(", ".join(form) for form in forms)
    raise InputError(f"{file} needs a header row with {wanted}, but it starts {first!r}.")


def _number(cell: str, separator: str, place: str) -> float:
    try:
        value = float(cell.replace(",", ".") if separator == ";" else cell)
    except ValueError:
        value = math.nan
    if not abs(value) <= LARGEST_COORDINATE:
        raise InputError(f"{place} is {cell!r}. It must be a finite number, such as 12.5.")
    return value
