"""Arguments and messages that several commands have."""

from pathlib import Path
from typing import Annotated, Any

import typer

StudyFile = Annotated[Path, typer.Argument(help="The study, a TOML file.")]
Folder = Annotated[Path, typer.Option(metavar="DIR", help="The folder for the results.")]
Threads = Annotated[int | None, typer.Option(min=1, metavar="N", help="All cores by default.")]
Scheduler = Annotated[str | None, typer.Option(metavar="ADDRESS", help="Of a dask cluster to run on.")]
AsJson = Annotated[bool, typer.Option("--json", help="Print only JSON.")]


def option(unit: str, text: str) -> Any:
    return typer.Option(metavar=unit, help=text)


def warn(warnings: list[str]) -> None:
    for warning in warnings:
        typer.echo(f"Warning: {warning}", err=True)


def show_table(table: Any, form: str = "{:.2f}") -> None:
    typer.echo(table.to_string(index=False, na_rep="-", float_format=form.format) + "\n")
