"""Activation energies of failure mechanisms, in eV. References differ, so results name their source."""

import re

SOURCE = "NCS learning module on semiconductor reliability evaluation, table 2-1"
RECALLED = "a recalled figure, not checked against a standard"
KNOWN_RANGE = (-0.2, 1.4)  # of silicon failure mechanisms, as quoted from AEC-Q100 Rev H

ACTIVATION_ENERGIES = {
    "mobile ions": 1.0,
    "hot carriers": -0.2,  # the module prints 1.0, which would credit a hot test 500-fold
    "charge contamination": 1.0,
    "chemical contamination": 1.0,
    "assembly": 1.0,
    "electromigration": 0.9,
    "stress voiding": 0.9,
    "general metallization": 0.9,
    "silicon diffusion": 0.9,
    "corrosion": 0.8,
    "surface charge spreading": 0.7,
    "fuse etching": 0.5,
    "metal open": 0.5,
    "dielectric breakdown": 0.3,
    "silicon defects": 0.3,
    "masking": 0.3,
    "charge trapping": 0.2,
}
CAUTIONS = {
    "hot carriers": "Hot-carrier damage is usually worse when cold, so the built-in table gives it −0.2 eV. "
    "That is a recalled figure, and references differ. Give an energy measured on your process.",
    "dielectric breakdown": "The built-in table's 0.3 eV for dielectric breakdown is low, which is the safe "
    "side for a hot test. Notes on JEP122H give 0.6 to 0.9 eV. Give an energy measured on your process.",
}
_ABBREVIATIONS = {
    "em": "electromigration",
    "hci": "hot carriers",
    "hot carrier injection": "hot carriers",
    "hot-carrier injection": "hot carriers",
    "tddb": "dielectric breakdown",
}


def source_of(listed: str) -> str:
    """Where the table's energy for a mechanism comes from."""
    return RECALLED if listed == "hot carriers" else SOURCE


def mechanism_key(name: str) -> str:
    """The same for `Hot-Carrier`, `hot_carriers` and `HCI`."""
    name = _ABBREVIATIONS.get(name.strip().lower(), name)
    return re.sub(r"[\s_-]", "", name.casefold()).removesuffix("s")


def listed_name(name: str) -> str | None:
    """The table's own name for a mechanism, if it has it."""
    return next((known for known in ACTIVATION_ENERGIES if mechanism_key(known) == mechanism_key(name)), None)
