"""CSV files."""

import re
from pathlib import Path

import pandas as pd

_DECIMALS = {"delay_ns": 5}
_FORMULA = re.compile(r"[=+@\t\r-]")


def write_csv(table: pd.DataFrame, file: Path) -> None:
    """Numbers to four decimals, an empty cell for one that does not exist, and names that stay text."""
    table = table.copy(deep=False)
    for name in table.select_dtypes(float):
        table[name] = table[name].round(_DECIMALS.get(name, 4)) + 0.0  # adding zero turns -0.0 into 0.0
    for end in table.columns.intersection(["tx", "rx"]):
        if not pd.api.types.is_numeric_dtype(table[end]):
            table[end] = table[end].map({name: _as_text(name) for name in table[end].unique()})
    table.to_csv(file, index=False, lineterminator="\n")


def _as_text(name: str) -> str:
    """A spreadsheet would run a cell that starts like a formula, unless an apostrophe comes first."""
    return f"'{name}" if _FORMULA.match(name) and not re.fullmatch(r"-[\d.]+", name) else name
