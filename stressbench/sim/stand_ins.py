"""No twin knows the instrument that a profile is for, so none can judge the profile.

A twin that learnt its language from the profile would only agree with it. So the example profile is put
in the owner's place, for the same driver, and the owner is told.
"""

from dataclasses import replace
from pathlib import Path

from stressbench.core.documents import Document
from stressbench.core.plugins import is_extension
from stressbench.core.shipped import examples_folder
from stressbench.core.stations import Binding, StationSource

_EXAMPLES = {
    "hbm-profile": "example-hbm.yaml",
    "cdm-profile": "example-cdm.yaml",
    "latchup-profile": "example-latchup.yaml",
}
# For a profile that names no channel, and for one that does. Owners keep parts of these, the identity too.
_STARTERS = {
    "supply-profile": ("scpi-supply.yaml", "scpi-supply.yaml"),
    "smu-profile": ("scpi-smu.yaml", "scpi-smu-channels.yaml"),
    "dmm-profile": ("scpi-dmm.yaml", "scpi-dmm-channels.yaml"),
}


def names_channels(binding: Binding) -> bool:
    return binding.profile is not None and "{channel" in str(binding.profile.document().data.get("commands"))


def stand_ins(source: StationSource) -> dict[str, Path]:
    """The shipped profile for each role that has its own. A tester's may be for the simulated one already."""
    examples, folder = {}, examples_folder() / "recipes" / "profiles"
    for role, binding in source.station.instruments.items():
        if not binding.profile or is_extension(
            binding.driver, "stressbench.drivers", source.document.extensions
        ):
            continue
        if binding.driver in _STARTERS:
            examples[role] = folder / _STARTERS[binding.driver][names_channels(binding)]
        elif binding.driver in _EXAMPLES:
            example = folder / _EXAMPLES[binding.driver]
            if binding.profile.document().data.get("identity") != Document.read(example).data["identity"]:
                examples[role] = example
    return examples


def with_stand_ins(source: StationSource) -> StationSource:
    instruments = source.station.instruments
    swaps = {
        profile.content: path
        for role, path in stand_ins(source).items()
        if (profile := instruments[role].profile)
    }
    if not swaps:
        return source
    files = {
        name: swaps[content].read_bytes() if content in swaps else content
        for name, content in source.document.attachments.items()
    }
    swapped = StationSource.from_document(replace(source.document, attachments=files), source.name)
    return swapped.with_measure_settings(instruments)  # which may be a recipe's


def caveats(source: StationSource) -> list[str]:
    return [
        f"The commands in {Path(profile.name).name} were NOT CHECKED: no simulated instrument knows them, so "
        f"'{role}' is driven with those of our {path.name}. Try yours with `stressbench doctor --exercise`."
        for role, path in stand_ins(source).items()
        if (profile := source.station.instruments[role].profile)
    ]
