"""The tests of the campaign. A new bench or procedure is one more entry of TESTS."""

from dataclasses import replace
from pathlib import Path

from small_recipes import DEVICE

from spoiling import any_test, life_tests, metal_lines, ramps, sheets, transistors
from spoiling import other_methods as other
from spoiling.lab import Test

_PROFILES = Path(__file__).parents[2] / "recipes" / "profiles"
_LOT = {"lot": "K2451", "product": {"part_number": "Small4", "max_temperature": "125 C"}}


def _station(parts, lines=None, boards=None, **roles):
    """A role is a driver's name, or its keys."""
    instruments = {
        role: {"resource": f"GPIB0::{number}::INSTR"} | ({"driver": keys} if isinstance(keys, str) else keys)
        for number, (role, keys) in enumerate(roles.items(), start=1)
    }
    wiring = {"lines": lines or {}, "boards": boards or {}}
    return {"simulated_parts": parts, "instruments": instruments, "wiring": wiring}


def _row(first, count=life_tests.UNITS):
    return [str(first + number) for number in range(count)]


def _tester(kind, **keys):
    profile = str(_PROFILES / f"example-{kind}.yaml")
    return {"driver": f"{kind}-profile", "profile": profile, **keys}


_CHAMBER = {
    "driver": "watlow-f4t",
    "resource": "TCPIP::chamber.invalid::5025::SOCKET",
    "load_lag": "10 s",
    "limits": {"temperature": "200 C", "min_temperature": "-75 C", "humidity": "100 %"},
}
_OVEN = {
    "driver": "chamber-operator",
    "resource": "",
    "sensor": {"role": "scanner", "channel": 302, "type": "K"},
    "limits": {"temperature": "200 C"},
}
_FIRST = {any_test.healthy: 3, any_test.cut_short: 1}
_POOLED = {any_test.pooled_with_a_good_run: 20, any_test.two_good_runs: 1}
_LAST = _POOLED | {any_test.failures_discounted: 5}
_RESULTS = {
    sheets.result_is_no_pass: 14,
    sheets.result_blank: 4,
    sheets.result_renamed: 12,
    sheets.result_contradicted: 24,
    sheets.failure_outside_the_table: 8,
    sheets.unit_dropped_or_doubled: 12,
    sheets.unit_fails_and_passes: 6,
    sheets.failure_replaced_by_a_later_file: 4,
    sheets.of_another_lot: 5,
    sheets.saved_another_way: 10,
}
_VALUES = {
    sheets.value_out_of_limits: 12,
    sheets.value_not_measured: 12,
    sheets.value_renamed: 8,
    sheets.of_another_readout: 5,
}

# Life and environmental tests

_IDD = {"name": "idd", "min": "2 mA", "max": "6 mA", "shift": "20 %"}
_SAMPLE = _LOT | {
    "units": "units.csv",
    "sampling": {"units": life_tests.UNITS, "accept": 0},
    "parameters": [_IDD | {"force": "1.2 V", "compliance": "20 mA"}],
}
_STEADY = {"duration": "2 h", "readouts": ["1 h"], "log_every": "30 min", "soak": {"time": "1 min"}}
_RAILS = [
    {"name": "core", "voltage": "1.32 V", "current_limit": "0.5 A"},
    {"name": "io", "voltage": "2 V", "current_limit": "0.1 A"},
]
_BIASED = {"rails": _RAILS, "monitor": {"short_above": "50 mA", "open_below": "0.5 mA", "drift": "30 %"}}
_BLOCKING = {
    "supply": "keithley-2400",
    "shunt": "10 kohm",
    "parts": {"current": "5 uA"},
    "temperature": "150 C",
    "rails": [{"name": "core", "voltage": "20 V", "current_limit": "1 mA"}],
    "monitor": {"short_above": "50 uA", "open_below": "0 A", "ignore_below": "100 nA"},
    "parameters": [{"name": "leak", "force": "20 V", "compliance": "100 uA", "max": "1 uA", "shift": "20 %"}],
}
_PROFILED_SUPPLY = {
    "driver": "supply-profile",
    "profile": str(_PROFILES / "scpi-supply.yaml"),
    "limits": {"voltage": "4 V", "current": "3 A"},
}
_CYCLING = {
    "condition": "A",
    "cycles": life_tests.CYCLES,
    "readouts": [1],
    "dwell": "2 min",
    "chains": {"open_above": "1 kohm"},
}


def _life_test(procedure, chamber=_CHAMBER, supply="keysight-n6700", shunt="0.5 ohm", parts=None, **keys):
    roles = {"meter": "keithley-2400", "switch": "keithley-3706a"} | ({"chamber": chamber} if chamber else {})
    board, lines = {"sockets": life_tests.UNITS}, {"meter": _row(3001)}
    ways = {life_tests.part_fails: 3, life_tests.part_fails_behind_a_fault: 4, life_tests.part_missing: 1}
    ways[life_tests.part_fails_beside_a_stuck_relay] = 3
    if chamber:
        ways[life_tests.stress_withheld] = 8 if "rails" in keys else 4
    if keys.get("monitor") or "chains" in keys:
        roles["scanner"] = "keysight-34970a"
        board |= {"chains": _row(111), "thermocouples": "301"}
    if "rails" in keys:
        supplies = dict(
            zip((rail["name"] for rail in keys["rails"]), (supply, "keysight-e36300"), strict=False)
        )
        roles |= supplies
        board["supplies"], lines["core"] = {role: role for role in supplies}, _row(1001)
        board |= {"shunt": shunt, "shunts": _row(101)} if keys.get("monitor") else {}
        ways[life_tests.board_unplugged] = 3
    late = {sheets.made_late: 4} if "temperature" in keys else {}
    return Test(
        _station("chips", lines, {"B1": board}, **roles),
        {"procedure": procedure} | _SAMPLE | keys,
        _FIRST | ways | _LAST | _RESULTS | _VALUES | late,
        parts or {},
        files={"units.csv": "\n".join(["Serial", *(f"SN{n}" for n in _row(101))])},
        imported={"parameters": [_IDD]},
    )


# TDDB


def _tddb(station, units=10, celsius=None):
    heat = {"temperature": f"{celsius} C"} if celsius else {}
    recipe = _LOT | {
        "procedure": "tddb",
        "use": {"voltage": f"{other.USE_V} V"} | heat,
        "cells": [
            {"voltage": f"{other.STRESS_V} V", "units": units, "duration": "2 h"} | heat,
            {"voltage": f"{other.STRESS_V + 0.5} V", "units": units, "duration": "20 min"} | heat,
        ],
        "soak": {"time": "1 min"},
        "readouts": {"spacing": "linear", "count": 2},
        "compliance": "100 uA",
        "breakdown": {"current": "10 uA"},
        "target": {"life": f"{other.TARGET_S} s", "failed": "10 %"},
    }
    parts = {
        "beta": other.BETA,
        "eta": f"{other.GOOD_ETA_S} s",
        "voltage_acceleration": f"{other.GAMMA} /V",
        "at": {"voltage": f"{other.STRESS_V} V", "temperature": f"{celsius or 25} C"},
    }
    ways = {
        other.weak_oxide: 4,
        other.weak_oxide_behind_a_fault: 10,
        other.weak_lot_with_no_target: 4,
        other.used_above_its_rating: 4,
    }
    return Test(station, recipe, _FIRST | ways | _POOLED | {any_test.pooled_with_a_good_run: 6}, parts)


def _tddb_on_wafer():
    """Lives of seconds, sampled on the SMU's clock."""
    test = _tddb(
        _station("oxide", stress="keithley-2600b", chamber=_OVEN, scanner="keysight-34970a"), celsius=125
    )
    cells = [
        cell | {"voltage": f"{volts} V", "duration": "100 s", "dies": [[x, y] for x in range(cell["units"])]}
        for y, (cell, volts) in enumerate(zip(test.recipe["cells"], (8.25, 8.75), strict=True))
    ]
    keys = {"cells": cells, "readouts": {"every": "0.1 s"}, "breakdown": {"current": "10 uA", "step": 3}}
    ways = {other.areas_disagree: 3} | test.ways
    del ways[other.weak_lot_with_no_target]  # it changes the number of units, which the dies fix
    return replace(test, recipe=test.recipe | keys, ways=ways)


_BUS = _station(
    "oxide",
    {"stress": _row(1001, 10), "meter": _row(2001, 10)},
    stress={"driver": "keithley-2400", "interlock": True},
    meter="keithley-2450",
    switch="keithley-3706a",
    chamber=_CHAMBER,
)

_CHANNELS = {f"stress-{number}": "keithley-2600b" for number in range(1, 6)}
_PARALLEL = _station("oxide", **_CHANNELS) | {"wiring": {"direct": list(_CHANNELS)}}
# BTI and hot carriers


def _transistor(procedure, criterion, **roles):
    volts = (transistors.STRESS_V, transistors.STRESS_V + 0.2)
    recipe = _LOT | {
        "procedure": procedure,
        "transistor": {"channel": "n", "width": "10 um", "length": "1 um"},
        "use": {"voltage": f"{transistors.USE_V} V"},
        "cells": [{"voltage": f"{level:g} V", "units": 3, "duration": "300 s"} for level in volts],
        "readouts": ["3 s", "30 s", "100 s"],
        "compliance": {"gate": "10 uA", "drain": "20 mA"},
        "criterion": criterion,
        "target": {"life": f"{transistors.TARGET_S} s", "failed": "10 %"},
    }
    ways = {
        transistors.weak_transistors: 5,
        transistors.weak_transistors_behind_a_fault: 8,
        transistors.weak_transistors_that_recover: 6 if procedure == "bti" else 0,
        transistors.weak_lot_with_no_target: 3,
        transistors.used_above_its_rating: 4,
    }
    last = _LAST | {any_test.pooled_with_a_good_run: 6}
    parts = {"life": f"{transistors.GOOD_S} s", "sigma": 0.2}
    return Test(_station("transistor", **roles), recipe, _FIRST | ways | last, parts)


# Electromigration


def _electromigration():
    smus = {f"stress-{number}": {"driver": "keithley-2600b", "sense": "remote"} for number in range(1, 5)}
    cells = [
        {"current_density": f"{density} MA/cm2", "temperature": f"{celsius} C", "units": 4, "duration": life}
        for density, celsius, life in ((2, 165, "8 h"), (3, 165, "3 h"), (2, 190, "2 h"))
    ]
    recipe = _LOT | {
        "procedure": "electromigration",
        "line": {"width": "0.5 um", "thickness": "0.4 um", "resistance": "100 ohm"},
        "use": metal_lines.USE,
        "cells": cells,
        "compliance": "3 V",
        "soak": {"time": "1 min"},
        "readouts": {"spacing": "linear", "count": 24},
        "target": {"life": f"{metal_lines.TARGET_S} s", "failed": "10 %"},
    }
    ways = {
        metal_lines.weak_lines: 6,
        metal_lines.weak_lines_behind_a_fault: 10,
        metal_lines.no_lines: 5,
        metal_lines.current_withheld: 4,
        metal_lines.weak_lot_with_no_target: 4,
        metal_lines.used_above_its_rating: 4,
    }
    parts = {"median_life": f"{metal_lines.GOOD_S} s", "at": metal_lines.USE, "sigma": 0.3, "heating": "2 K"}
    station = _station("metal-line", **smus, chamber=_CHAMBER) | {"wiring": {"direct": list(smus)}}
    return Test(station, recipe, _FIRST | ways | _LAST | {any_test.pooled_with_a_good_run: 6}, parts)


def _ramp(recipe, driver):
    station = _station("oxide", stress={"driver": driver, "interlock": True})
    return Test(station, _LOT | recipe, _FIRST | ramps.WAYS | _LAST, ramps.PARTS)


# Latch-up and ESD

_PART = _LOT | {"device": "device.yaml", "post_test": "entered"}
_OF_A_PART = {"files": {"device.yaml": DEVICE}, "imported": {"post_test": "imported"}}
_SMU = {"driver": "keithley-2600b", "limits": {"voltage": "10 V", "current": "300 mA"}}
_MATRIX = {"ground": _row(1101), "supply1": _row(1201), "input1": _row(1301), "trigger": _row(1401)}


def _latchup(station, faults, **keys):
    recipe = _PART | {"procedure": "latchup", "triggers": ["100 mA"], "supply_limit": "250 mA"} | keys
    ways = {other.pin_latches: 4, other.pin_latches_behind_a_fault: faults, other.pin_makes_no_contact: 2}
    return Test(station, recipe, _FIRST | ways | _LAST | _RESULTS, **_OF_A_PART)


def _classify(model, volts):
    recipe = _PART | {"procedure": f"{model}-classify", "levels": [f"{volts} V"], "target": f"{volts} V"}
    ways = {other.pin_is_weak: 8, other.pin_is_weak_behind_a_fault: 5}
    station = _station(model, tester=_tester(model, interlock=True, limits={"voltage": "2 kV"}))
    return Test(station, recipe, _FIRST | ways | _LAST | _RESULTS, **_OF_A_PART)


def _verify(model, **keys):
    station = _station(
        model,
        tester=_tester(model, interlock=True, limits={"voltage": "2 kV"}),
        scope="keysight-infiniivision",
    )
    ways = {other.tester_is_faulty: 14, other.tester_is_faulty_behind_a_fault: 3}
    recipe = {"procedure": f"{model}-verify", "check": "routine"} | keys
    pooled = {any_test.pooled_with_a_good_run: 6}
    return Test(station, recipe, {any_test.healthy: 4} | ways | _POOLED | pooled)


TESTS = {
    "tddb": _tddb(_BUS, celsius=125),
    "tddb-probe": _tddb(_station("oxide", stress={"driver": "keithley-2400", "interlock": True})),
    "tddb-parallel": _tddb(_PARALLEL),
    "tddb-wafer": _tddb_on_wafer(),
    "bti": _transistor("bti", {"shift": "50 mV"}, gate="keithley-2400", drain="keithley-2450"),
    "hci": _transistor(
        "hci",
        {"parameter": "idlin", "change": "10 %"},
        **dict.fromkeys(("gate", "drain", "source", "bulk"), "keithley-2600b"),
    ),
    "electromigration": _electromigration(),
    "v-ramp": _ramp(ramps.V_RAMP, "keithley-2400"),
    "v-ramp-sampled": _ramp(ramps.V_RAMP, "keysight-b2900"),
    "j-ramp": _ramp(ramps.J_RAMP, "keithley-2450"),
    "htol": _life_test("htol", temperature="125 C", use={"temperature": "55 C"}, **_STEADY, **_BIASED),
    "htol-plain-oven": _life_test("htol", chamber=_OVEN, temperature="125 C", **_STEADY, **_BIASED),
    "burn-in": _life_test("burn-in", supply="rigol-dp800", temperature="125 C", rails=_RAILS, **_STEADY),
    "burn-in-profile": _life_test(
        "burn-in", supply=_PROFILED_SUPPLY, temperature="125 C", **_STEADY, **_BIASED
    ),
    "htrb": _life_test("htrb", **_STEADY, **_BLOCKING),
    "htgb": _life_test("htgb", **_STEADY, **_BLOCKING),
    "thb": _life_test("thb", temperature="85 C", humidity="85 %", **_STEADY, **_BIASED),
    "hast": _life_test("hast", temperature="130 C", humidity="85 %", rails=_RAILS, **_STEADY),
    "unbiased-hast": _life_test("unbiased-hast", temperature="130 C", humidity="85 %", **_STEADY),
    "pct": _life_test("pct", temperature="121 C", humidity="100 %", **_STEADY),
    "hts": _life_test("hts", temperature="150 C", **_STEADY),
    "temperature-cycling": _life_test("temperature-cycling", **_CYCLING),
    "thermal-shock": _life_test("thermal-shock", **_CYCLING),
    "salt-atmosphere": _life_test("salt-atmosphere", chamber=None, condition="A"),
    "latchup": _latchup(
        _station(
            "cmos",
            _MATRIX,
            tester={"driver": "latchup-smus", "resource": ""},
            supply1=_SMU,
            input1=_SMU,
            trigger=_SMU,
            switch="keithley-3706a",
        ),
        faults=14,
    ),
    "latchup-profile": _latchup(_station("cmos", tester=_tester("latchup", limits=_SMU["limits"])), faults=4),
    "hbm-classify": _classify("hbm", 2000),
    "cdm-classify": _classify("cdm", 500),
    "hbm-verify": _verify("hbm", levels=["1 kV"]),
    "cdm-verify": _verify("cdm", levels=["500 V"], modules=["small"], bandwidth="1 GHz"),
}
