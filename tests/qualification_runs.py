"""A whole AEC-Q100 grade 1 qualification from imported readouts, any part of which can be spoiled."""

import json

import stressbench

PRODUCT = {"part_number": "KX48", "package": "QFN48"}
BIAS = {"rails": [{"name": "vdd", "voltage": "3.6 V", "current_limit": "1 A"}]}
DAMP = {"temperature": "130 C", "humidity": "85 %", "duration": "96 h"}
SOAKED = {"preconditioning": {"msl": 3, "reflows": 3, "peak": "260 C", "reference": "PC-7"}}
THREE_LOTS = {"A": 77, "B": 77, "C": 77}
# Table 2 of the standard, typed apart from the shipped plan: the recipe, the lots and the test temperatures.
TESTS = {
    "THB/HAST": ({"procedure": "hast", **DAMP, **BIAS, **SOAKED}, THREE_LOTS, [25, 125]),
    "AC/UHST": ({"procedure": "unbiased-hast", **DAMP, **SOAKED}, THREE_LOTS, [25]),
    "TC": (
        {"procedure": "temperature-cycling", "condition": "C", "cycles": 500, **SOAKED},
        THREE_LOTS,
        [125],
    ),
    "HTSL": ({"procedure": "hts", "temperature": "150 C", "duration": "1000 h"}, {"A": 45}, [25, 125]),
    "HTOL": (
        {"procedure": "htol", "temperature": "125 C", "duration": "1000 h", **BIAS},
        THREE_LOTS,
        [25, -40, 125],
    ),
}
LAB = {"result": "pass", "lab": "Acme", "reference": "R-1"}
ENTRIES = {
    "ELFR": {"outside": LAB | {"lots": 3, "units": 800}},
    **{test: {"outside": LAB | {"lots": 1, "units": 6}} for test in ("HBM", "CDM", "LU")},
    **{test: {"outside": LAB} for test in ("WBS", "WBP", "SD", "PD", "ED", "PAT/SBA")},
    **{
        test: {"not_applicable": "not such a part"}
        for group in ("PTC EDR SBS LI EM TDDB HCI NBTI SM", "FG CHAR EMC SC SER LF CAVITY")
        for test in group.split()
    },
}


def write(path, keys):
    path.write_text(
        json.dumps({key: value for key, value in keys.items() if value is not None}, indent=1), "utf-8"
    )
    return path


def plan(folder, tests=None, **keys):
    entries = {test: entry for test, entry in (ENTRIES | (tests or {})).items() if entry is not None}
    return write(folder / "plan.yaml", {"standard": "aec-q100", "grade": 1, "tests": entries} | keys)


def imported(folder, test, lots=None, tested_at=None, failing=(), name=None, **changes):
    usual, usual_lots, usual_temperatures = TESTS[test]
    keys = usual | {"product": PRODUCT, "sampling": {"accept": 0}} | changes
    stem = folder / (name or test.replace("/", "-"))
    serials = [(f"{lot}{n}", lot) for lot, count in (lots or usual_lots).items() for n in range(count)]
    rows = [f"{serial},{lot},{'fail' if serial in failing else 'pass'}\n" for serial, lot in serials]
    stem.with_suffix(".csv").write_text("".join(["serial,lot,result\n", *rows]), "utf-8")
    temperatures = usual_temperatures if tested_at is None else tested_at
    stressbench.import_readouts(
        stem.with_suffix(".csv"),
        recipe=write(stem.with_suffix(".yaml"), keys),
        out=stem.with_suffix(".run"),
        at=[keys.get("cycles") or keys["duration"]],
        tested_at=[",".join(map(str, temperatures))] if temperatures else [],
    )
    return stem.with_suffix(".run")


def rows(result):
    return {row.get("test", row["name"]): row for row in result.to_dict()["requirements"]}


def unmet(result):
    return {test: row["status"] for test, row in rows(result).items() if row["status"] != "met"}
