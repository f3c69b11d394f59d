"""The plot modules, imported on first use: matplotlib is slow to load, and the terminal shows no plot."""

from importlib import import_module
from typing import TYPE_CHECKING

__all__ = ["paper", "plots"]

if TYPE_CHECKING:
    from stressbench.studies.life import paper, plots
else:

    class _OnFirstUse:
        def __init__(self, module: str) -> None:
            self._module = f"{__package__}.{module}"

        def __getattr__(self, name: str) -> object:
            return getattr(import_module(self._module), name)

    paper, plots = _OnFirstUse("paper"), _OnFirstUse("plots")
