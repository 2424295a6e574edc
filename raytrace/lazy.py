"""Imports a package's public names on first use, so that the command line starts without numba or matplotlib."""

import ast
import functools
import importlib
from collections.abc import Callable
from pathlib import Path
from typing import Any


def lazy_names(file: str, names: list[str]) -> tuple[Callable[[str], Any], Callable[[], list[str]]]:
    """A package's `__getattr__` and `__dir__`, from the imports that its file makes for type checkers."""

    @functools.cache
    def modules() -> dict[str, str]:
        imports = [node for node in ast.walk(ast.parse(Path(file).read_bytes())) if isinstance(node, ast.ImportFrom)]
        return {alias.name: node.module or "" for node in imports for alias in node.names}

    def find(name: str) -> Any:
        if name not in names:
            raise AttributeError(f"{Path(file).parent.name} has no attribute {name!r}")
        if modules()[name] == "raytrace":
            return importlib.import_module(f"raytrace.{name}")
        return getattr(importlib.import_module(modules()[name]), name)

    return functools.cache(find), lambda: names
