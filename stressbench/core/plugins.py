"""Finding a class by name, among our own and other packages' entry points.

The names of the first release are always ours. A name that was built in since then belongs to any package
that offers it, since that package may have had it first. A run file records what was offered when it was
made, so its names keep their meaning whatever is installed or removed later.
"""

from collections.abc import Collection, Mapping
from importlib import import_module
from typing import TYPE_CHECKING, Any

from stressbench.core.errors import suggest

if TYPE_CHECKING:
    from importlib.metadata import EntryPoints

# Names that packages offer, each as `group:name`. None stands for those that are installed now.
Extensions = Collection[str] | None
UNRECORDED = ("*",)  # for a run file of the first release, in which every later name was a package's

# Never add to these.
_FIRST_RELEASE = {
    "stressbench.procedures": """
        tddb htol burn-in thb hast unbiased-hast pct hts temperature-cycling thermal-shock salt-atmosphere
        latchup hbm-verify cdm-verify hbm-classify cdm-classify
    """,
    "stressbench.drivers": """
        keithley-2400 keithley-2450 keithley-2600b keysight-b2900 keysight-e36300 keysight-n6700 rigol-dp800
        keysight-34970a keysight-daq970a keithley-3706a-dmm keithley-707b keithley-3706a tektronix-scope
        keysight-infiniivision keysight-infiniium rigol-scope hbm-profile cdm-profile hbm-operator
        cdm-operator latchup-smus latchup-profile latchup-operator watlow-f4t watlow-f4t-modbus
        watlow-f4t-rtu watlow-f4 espec-p300 espec-scp220 weiss-simserv thermotron-8800 thermotron-3800
    """,
    "stressbench.parts": "chips oxide cmos hbm cdm",
}


def installed_extensions() -> list[str]:
    from importlib.metadata import entry_points

    entries = entry_points()
    return sorted(f"{group}:{name}" for group in _FIRST_RELEASE for name in entries.select(group=group).names)


def is_extension(name: str, group: str, extensions: Extensions = None) -> bool:
    """Whether this name means another package's class, even if we have one of that name."""
    if group == "stressbench.twins":  # a twin answers the driver of its name
        group = "stressbench.drivers"
    if name in _FIRST_RELEASE[group].split():
        return False
    if extensions is None:
        return name in _entry_points(group).names
    return f"{group}:{name}" in extensions or UNRECORDED[0] in extensions


def find_class(
    name: str, kind: str, built_in: Mapping[str, str], group: str, base: type, extensions: Extensions = None
) -> Any:
    """`built_in` maps names to `module:Class`. Raises ValueError, with the cure, for an unknown name."""
    if name in built_in and not is_extension(name, group, extensions):
        module, _, attribute = built_in[name].partition(":")
        return getattr(import_module(module), attribute)
    entries = list(_entry_points(group).select(name=name))
    if not entries and name in built_in:
        raise ValueError(
            f"'{name}' here is another package's, not the built-in one, and no {kind} of that package is "
            "installed. Install it"
        )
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
