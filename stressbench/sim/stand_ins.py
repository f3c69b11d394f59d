"""A tester's own commands are not public, so no twin can know them, or judge a profile that holds them.

A twin that learnt its language from the profile would only agree with it. So the example profile is put
in the owner's place, for the same driver, and the owner is told.
"""

from dataclasses import replace
from pathlib import Path

from stressbench.core.documents import Document
from stressbench.core.shipped import examples_folder
from stressbench.core.stations import StationSource

_EXAMPLES = {
    "hbm-profile": "example-hbm.yaml",
    "cdm-profile": "example-cdm.yaml",
    "latchup-profile": "example-latchup.yaml",
}


def stand_ins(source: StationSource) -> dict[str, Path]:
    """The example profile, for each role whose profile expects another identity than its twin's."""
    examples = {}
    for role, binding in source.station.instruments.items():
        if binding.profile and binding.driver in _EXAMPLES:
            example = examples_folder() / "recipes" / "profiles" / _EXAMPLES[binding.driver]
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
    return StationSource.from_document(replace(source.document, attachments=files), source.name)


def caveats(source: StationSource) -> list[str]:
    return [
        f"The commands in {Path(profile.name).name} were NOT CHECKED: no simulated tester knows them, so "
        f"'{role}' is driven with those of {path.name}. Try yours with `stressbench doctor --exercise`."
        for role, path in stand_ins(source).items()
        if (profile := source.station.instruments[role].profile)
    ]
