"""A burn-in bench of two boards of six sockets, and short recipes for it."""

import json

from rehearsal import rehearse

HOUR = 3600.0
IDD = {"name": "idd", "force": "1.2 V", "compliance": "20 mA", "min": "2 mA", "max": "6 mA", "shift": "20 %"}
RECIPE = {
    "procedure": "htol",
    "lots": {"A": 6, "B": 6},
    "temperature": "125 C",
    "duration": "10 h",
    "readouts": ["4 h"],
    "soak": {"time": "2 min"},
    "rails": [
        {"name": "core", "voltage": "1.32 V", "current_limit": "0.5 A"},
        {"name": "io", "voltage": "2 V", "current_limit": "0.1 A"},
    ],
    "monitor": {"short_above": "50 mA", "open_below": "0.5 mA", "drift": "30 %"},
    "parameters": [IDD],
    "sampling": {"accept": 0},
    "use": {"temperature": "55 C"},
}
_STEADY_KEYS = dict.fromkeys(("temperature", "duration", "readouts", "soak", "rails", "monitor", "use"))
CYCLING = _STEADY_KEYS | {"procedure": "temperature-cycling", "condition": "A", "cycles": 4, "dwell": "2 min"}
QUICK_CHAMBER = {"rate": "60 C/min", "time_constant": "15 s", "load_lag": "10 s"}
CHAMBER = {"driver": "watlow-f4t", "resource": "TCPIP::oven.invalid::5025::SOCKET", "load_lag": "200 s"}


def station(folder, relays=True, negative=()):
    instruments = {
        "chamber": CHAMBER,
        "scanner": {"driver": "keysight-34970a", "resource": "GPIB0::9::INSTR"},
        "meter": {"driver": "keithley-2400", "resource": "GPIB0::24::INSTR"},
        "switch": {"driver": "keithley-3706a", "resource": "GPIB0::16::INSTR"},
    }
    boards = {}
    for n in (1, 2):
        instruments[f"core{n}"] = {"driver": "keysight-n6700", "resource": "GPIB0::5::INSTR", "channel": n}
        instruments[f"io{n}"] = {"driver": "keysight-e36300", "resource": "GPIB0::6::INSTR", "channel": n}
        boards[f"B{n}"] = {"sockets": 6, "supplies": {"core": f"core{n}", "io": f"io{n}"}, "shunt": "0.5 ohm"}
        boards[f"B{n}"] |= {"shunts": f"{n}01:{n}06", "chains": f"{n}11:{n}16", "thermocouples": f"30{n}"}
        boards[f"B{n}"] |= {"negative": list(negative)}
    lines = {"core1": "1001:1006", "core2": "2001:2006", "meter": "3001:3012"} if relays else {}
    path = folder / "stations.yaml"
    own = {"instruments": instruments, "wiring": {"boards": boards, "lines": lines}}
    path.write_text(json.dumps({"stations": {"small": own}}, indent=1), "utf-8")
    return path


def recipe(folder, parts=None, faults=(), calibration_errors=True, **changes):
    simulation = {"chamber": QUICK_CHAMBER, "parts": parts or {}, "faults": list(faults)}
    simulation["calibration_errors"] = calibration_errors
    keys = {key: value for key, value in (RECIPE | changes).items() if value is not None}
    path = folder / "recipe.yaml"
    path.write_text(json.dumps(keys | {"simulation": simulation}, indent=1), "utf-8")
    return path


def burn(folder, *mishaps, relays=True, negative=(), kill_after=(), name="test.run", parts=None, **changes):
    """Each mishap is a socket, an hour and a mode."""
    planted = [{"socket": socket, "at": f"{hour} h", "mode": mode} for socket, hour, mode in mishaps]
    path = recipe(folder, (parts or {}) | {"mishaps": planted}, **changes)
    return rehearse(
        path, "small", folder / name, stations=station(folder, relays, negative), kill_after=kill_after
    )


def not_passed(result):
    return {u["unit"]: (u["status"], u["mode"]) for u in result["units"] if u["status"] != "passed"}


def units(result):
    return {unit["unit"]: unit for unit in result["units"]}
