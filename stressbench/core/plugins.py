"""Finding a class by name: among our own, then among other packages' entry points."""

from collections.abc import Mapping
from importlib import import_module
from typing import TYPE_CHECKING, Any

from stressbench.core.errors import suggest

if TYPE_CHECKING:
    from importlib.metadata import EntryPoints


def find_class(name: str, kind: str, built_in: Mapping[str, str], group: str, base: type) -> Any:
    """`built_in` maps names to `module:Class`. Raises ValueError, with the cure, for an unknown name."""
    if name in built_in:
        module, _, attribute = built_in[name].partition(":")
        return getattr(import_module(module), attribute)
    entries = list(_entry_points(group).select(name=name))
    if not entries:
        raise ValueError(f"there is no {kind} '{name}'. {suggest(name, class_names(built_in, group))}")
    packages = sorted(entry.dist.name if entry.dist else entry.module for entry in entries)
    if len({entry.value for entry in entries}) > 1:
        raise ValueError(f"the packages {' and '.join(packages)} each offer a {kind} '{name}'. Uninstall one")
    which = f"the {kind} '{name}' of the package {packages[0]}"
    try:
        loaded = entries[0].load()
    except Exception as error:
        raise ValueError(f"{which} fails to load ({error!r}). Mend or reinstall that package") from error
    if not (isinstance(loaded, type) and issubclass(loaded, base)):
        raise ValueError(f"{which} is not a subclass of {base.__name__}. Mend its entry point")
    if missing := sorted(getattr(loaded, "__abstractmethods__", ())):
        raise ValueError(f"{which} lacks {', '.join(missing)}. Mend or upgrade that package")
    return loaded


def class_names(built_in: Mapping[str, str], group: str) -> list[str]:
    """Ours first. No package is imported."""
    return list(dict.fromkeys([*built_in, *sorted(_entry_points(group).names)]))


def _entry_points(group: str) -> "EntryPoints":
    from importlib.metadata import entry_points

    return entry_points(group=group)
