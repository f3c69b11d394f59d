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
    offers = list(_offered(group).select(name=name))
    if not offers:
        raise ValueError(f"there is no {kind} '{name}'. {suggest(name, class_names(built_in, group))}")
    packages = sorted(offer.dist.name if offer.dist else offer.module for offer in offers)
    if len({offer.value for offer in offers}) > 1:
        raise ValueError(f"the packages {' and '.join(packages)} each offer a {kind} '{name}'. Uninstall one")
    which = f"the {kind} '{name}' of the package {packages[0]}"
    try:
        found = offers[0].load()
    except Exception as error:
        raise ValueError(f"{which} fails to load ({error!r}). Mend or reinstall that package") from error
    if not (isinstance(found, type) and issubclass(found, base)):
        raise ValueError(f"{which} is not a subclass of {base.__name__}. Mend its entry point")
    if missing := sorted(getattr(found, "__abstractmethods__", ())):
        raise ValueError(f"{which} lacks {', '.join(missing)}. Mend or upgrade that package")
    return found


def class_names(built_in: Mapping[str, str], group: str) -> list[str]:
    """Ours first. No package is imported."""
    return list(dict.fromkeys([*built_in, *sorted(_offered(group).names)]))


def _offered(group: str) -> "EntryPoints":
    from importlib.metadata import entry_points

    return entry_points(group=group)
