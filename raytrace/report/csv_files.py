"""CSV files. pandas takes longer to write a map than the engine to trace it, so whole columns are spelled at once."""

import re
from collections.abc import Callable
from pathlib import Path

import numpy as np
import pandas as pd

from raytrace.kernels.records import Array

_USUAL_DECIMALS = 4
_DECIMALS = {"delay_ns": 5, "time_s": 9}
_LARGEST_EXACT = 2**53  # whole number in a float
_ROWS_AT_ONCE = 16_384
_FORMULA = re.compile(r"[=+@\t\r-]")
_NOTHING = 0xFF  # fills a cell up to its column's width; no UTF-8 text holds it


def write_csv(table: pd.DataFrame, file: Path) -> None:
    """Numbers to four decimals, an empty cell for one that does not exist, and names that stay text."""
    write_csv_rows(lambda rows: table.iloc[rows], len(table), file)


def write_csv_rows(table_of: Callable[[slice], pd.DataFrame], row_count: int, file: Path) -> None:
    """The same for a table that is never held whole, but made a slice of its rows at a time."""
    with file.open("wb") as stream:
        stream.write(",".join(_quoted(str(name)) for name in table_of(slice(0, 0))).encode() + b"\n")
        for first in range(0, row_count, _ROWS_AT_ONCE):
            rows = table_of(slice(first, first + _ROWS_AT_ONCE))
            commas = np.full((len(rows), 1), ord(","), np.uint8)
            cells = []
            for name, column in rows.items():
                cells.append(_spelled(column, _DECIMALS.get(name, _USUAL_DECIMALS)))
                cells.append(commas)
            letters = np.concatenate(cells, axis=1)
            letters[:, -1] = ord("\n")
            stream.write(letters[letters != _NOTHING].tobytes())


def _spelled(column: pd.Series, decimals: int) -> Array:
    """A row of bytes for each cell."""
    if column.dtype.kind in "fiu":
        if column.dtype.kind != "f":
            decimals = 0
        scaled = np.rint(column.to_numpy(float) * 10.0**decimals)
        if not (np.abs(scaled) >= _LARGEST_EXACT).any():
            return _digits(scaled, decimals)
        if decimals:
            column = column.map(lambda value: round(value, decimals))
    codes, values = pd.factorize(column)
    words = [_as_text(value) if isinstance(value, str) else str(value) for value in values]
    texts = [_quoted(word).encode(errors="replace") for word in words]
    texts.append(b"")  # a missing value has the code −1
    width = max(map(len, texts))
    filled = b"".join(text.ljust(width, bytes([_NOTHING])) for text in texts)
    return np.frombuffer(filled, np.uint8).reshape(len(texts), width)[codes]


def _digits(scaled: Array, decimals: int) -> Array:
    """Spells whole numbers with a point before their last `decimals` digits.

    There are no leading zeros, and no trailing one but the first decimal.
    """
    remaining = np.abs(np.nan_to_num(scaled)).astype(np.uint64)
    places = max(len(str(remaining.max())), decimals + 1)
    letters = np.empty((places + 2, len(scaled)), np.uint8)  # with a sign and a point
    has_begun = np.zeros(len(scaled), bool)
    for place in range(places):  # from the right
        higher = remaining // 10
        digit = (remaining - 10 * higher).astype(np.uint8)
        has_begun |= digit > 0
        is_shown: Array | bool
        if place < decimals - 1:
            is_shown = has_begun
        elif place > decimals:
            is_shown = remaining > 0
        else:  # the digits on either side of the point
            is_shown = True
        row = -1 - place if place < decimals else -2 - place
        letters[row] = np.where(is_shown, digit + ord("0"), _NOTHING)
        remaining = higher
    letters[0] = np.where(scaled < 0, ord("-"), _NOTHING)
    letters[-1 - decimals] = ord(".") if decimals else _NOTHING
    letters[:, np.isnan(scaled)] = _NOTHING
    return letters.T


def _quoted(text: str) -> str:
    return '"' + text.replace('"', '""') + '"' if re.search('[,"\r\n]', text) else text


def _as_text(name: str) -> str:
    """A spreadsheet would run a cell that starts like a formula, unless an apostrophe comes first."""
    return f"'{name}" if _FORMULA.match(name) and not re.fullmatch(r"-[\d.]+", name) else name
