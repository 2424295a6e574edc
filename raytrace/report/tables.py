"""CSV files."""

import re
from pathlib import Path

import numpy as np
import pandas as pd

from raytrace.study.result import Result
from raytrace.study.study import Study

_DECIMALS = {"delay_ns": 5, "time_s": 9}
_ROWS_AT_ONCE = 100_000
_FORMULA = re.compile(r"[=+@\t\r-]")


def write_csv(table: pd.DataFrame, file: Path) -> None:
    """Numbers to four decimals, an empty cell for one that does not exist, and names that stay text."""
    with file.open("w", encoding="utf-8", newline="") as stream:
        for first in range(0, max(len(table), 1), _ROWS_AT_ONCE):
            _tidied(table.iloc[first : first + _ROWS_AT_ONCE]).to_csv(
                stream, header=not first, index=False, lineterminator="\n"
            )


def _tidied(table: pd.DataFrame) -> pd.DataFrame:
    table = table.copy(deep=False)
    for name, column in table.items():
        if column.dtype.kind == "f":
            table[name] = column.astype(float).round(_DECIMALS.get(name, 4)) + 0.0  # adding zero turns -0.0 into 0.0
        elif column.dtype.kind == "O":
            table[name] = column.map({one: _as_text(str(one)) for one in column.dropna().unique()})
    return table


def has_arrays(study: Study) -> bool:
    return any(mount.array or isinstance(mount.polarization, tuple) for mount in (*study.transmitters, study.receivers))


def mimo_table(result: Result) -> pd.DataFrame:
    """A row for each pair of elements of each link that has a gain."""
    tables = []
    for sender, name in enumerate(result._data["tx"]):
        matrices = result.mimo(sender)
        receiver, row, column = np.nonzero(matrices)
        gains = matrices[receiver, row, column]
        columns = {"tx": name, "rx": result._data["rx"][receiver], "rx_element": row, "tx_element": column}
        tables.append(
            pd.DataFrame(columns | {"gain_db": 20 * np.log10(np.abs(gains)), "phase_deg": np.angle(gains, deg=True)})
        )
    return pd.concat(tables)


def _as_text(name: str) -> str:
    """A spreadsheet would run a cell that starts like a formula, unless an apostrophe comes first."""
    return f"'{name}" if _FORMULA.match(name) and not re.fullmatch(r"-[\d.]+", name) else name
