"""A recipe of every procedure, cut down from the shipped one until it dry-runs in a fraction of a second."""

import json
from pathlib import Path

from ruamel.yaml import YAML

ROOT = Path(__file__).parent.parent
DEVICE = """name: Small4
pins:
  1: {name: VDD, type: supply, vmax: 5 V, inom: 8 mA}
  2: {name: IN, type: input}
  3: {name: OUT, type: output}
  4: {name: GND, type: ground}
"""
_QUICK = {"rate": "60 C/min", "time_constant": "15 s", "load_lag": "10 s"}
_UNITS = {"units": None, "lots": {"A": 4}, "sampling": {"accept": 0}}
_STEADY = _UNITS | {"duration": "3 h", "readouts": ["1 h"], "simulation": {"chamber": _QUICK}}
_CYCLING = _UNITS | {"cycles": 3, "readouts": [2], "dwell": "2 min"}
_OXIDE = {"beta": 1, "eta": "1 h", "at": {"voltage": "7 V", "temperature": "250 C"}, "shorts": "5 %"}
_RAMPS, _COARSE = {"accept": {"voltage": "7 V"}}, {"step": "0.5 V", "stop": "14 V"}
_TDDB = {
    "cells": [
        {"voltage": "7 V", "temperature": "200 C", "units": 4, "duration": "6 h"},
        {"voltage": "7 V", "temperature": "250 C", "units": 4, "duration": "1 h"},
    ],
    "readouts": {"spacing": "logarithmic", "count": 5},
    "simulation": {"parts": _OXIDE},
}
_LINES = {
    "cells": [
        {"current_density": "3 MA/cm2", "temperature": f"{celsius} C", "units": 3, "duration": "50 h"}
        for celsius in (290, 340)
    ],
    "readouts": {"spacing": "linear", "count": 8},
    "soak": {"time": "3 min", "log_every": "24 h"},
    "simulation": {"chamber": _QUICK, "parts": {"abrupt": "30 %", "opens": "10 %"}},
}


def _failing(share):
    parts = {"defects": {"share": share, "beta": 5, "eta": "1 h"}, "modes": ["short", "open"]}
    return _STEADY | {"simulation": {"chamber": _QUICK, "parts": parts}}


def _transistors(*volts, **heat):
    cells = [{"voltage": f"{level} V", "units": 2, "duration": "1000 s"} | heat for level in volts]
    return {"cells": cells, "readouts": ["1 s", "10 s", "100 s"], "target": None}


def _part(**truth):
    return {"device": "device.yaml", "simulation": {"parts": truth}}


# By shipped recipe: its station, and the keys to replace, or with None to remove.
RECIPES = {
    "tddb": ("tddb", _TDDB),
    "tddb-quick": ("probe", {}),
    "nbti": ("transistor", _transistors(-2.7, -3.1, temperature="125 C")),
    "hci": ("transistor", _transistors(3.2, 3.6)),
    "electromigration": ("electromigration", _LINES),
    "v-ramp": ("probe", _RAMPS | {"cells": [{"rate": "0.5 V/s", "units": 12}], "ramp": _COARSE}),
    "j-ramp": ("probe", _RAMPS | {"cells": [{"dwell": "0.1 s", "units": 12}]}),
    "htol": ("burn-in", _failing("50 %")),
    "burn-in-small": ("burn-in-small", _failing("5 %") | {"lots": {"A": 40}, "readouts": None}),
    "thb": ("humidity", _STEADY),
    "hast": ("humidity", _STEADY),
    "hast-unbiased": ("humidity", _STEADY),
    "pct": ("humidity", _STEADY),
    "hts": ("burn-in", _STEADY),
    "temperature-cycling": ("cycling", _CYCLING),
    "thermal-shock": ("cycling", _CYCLING),
    "salt-atmosphere": ("salt", _UNITS),
    "latchup": (
        "latchup",
        _part(weak_pins=[{"pin": 2, "polarity": "negative", "trigger": "120 mA"}])
        | {"triggers": ["100 mA", "150 mA"]},
    ),
    "hbm-verify": ("hbm", {"check": "routine"}),
    "cdm-verify": ("cdm", {"modules": ["small"]}),
    "hbm-classify": ("hbm", _part(fails_at="5.5 kV", weak_pins={2: "2.3 kV"})),
    "cdm-classify": ("cdm", _part(fails_at="1200 V", weak_pins={2: "650 V"})),
}


def write_recipes(folder, names):
    """NAME.yaml and NAME-stations.yaml for each. The latter holds one station, which is quicker to read."""
    stations = YAML(typ="safe").load(ROOT / "stations.yaml")["stations"]
    (folder / "device.yaml").write_text(DEVICE, encoding="utf-8")
    for name in names:
        station, changes = RECIPES[name]
        keys = YAML(typ="safe").load(ROOT / "recipes" / f"{name}.yaml") | changes
        with (folder / f"{name}.yaml").open("wb") as file:
            YAML().dump({key: value for key, value in keys.items() if value is not None}, file)
        text = json.dumps({"stations": {station: stations[station]}}, indent=1)
        text = text.replace('"recipes/', f'"{ROOT.as_posix()}/recipes/')
        (folder / f"{name}-stations.yaml").write_text(text, encoding="utf-8")
