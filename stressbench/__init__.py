"""Semiconductor reliability tests on bench instruments, from recipe to lifetime.

The public names are listed in `__init__.pyi`. Each is imported on first use, so that the command line
and the guardian start without loading the numerical libraries.
"""

import ast
from importlib import import_module
from pathlib import Path
from typing import Any

__version__ = "0.1.0"

_STUB = ast.parse(Path(__file__).with_name("__init__.pyi").read_bytes())
_PUBLIC = {
    alias.name: line.module for line in _STUB.body if isinstance(line, ast.ImportFrom) for alias in line.names
}
__all__ = list(_PUBLIC)


def __getattr__(name: str) -> Any:
    if name not in _PUBLIC:
        raise AttributeError(f"module 'stressbench' has no attribute {name!r}")
    return getattr(import_module(f"stressbench.{_PUBLIC[name]}"), name)


def __dir__() -> list[str]:
    return sorted(__all__)
