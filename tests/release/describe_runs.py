"""What the installed Stressbench makes of a run file, in the form that compare.py reads."""

import csv
from pathlib import Path

from release.compare import AT_LEAST
from release.describe_commands import shape
from release.using import command_json

import stressbench

# Other text is wording, which may change.
_NAMES = {"procedure", "name", "unit", "key", "pin", "lot", "mechanism"}
_OUTCOMES = {"verdict", "class", "state", "status", "outcome", "result", "post_test", "mode", "overvoltage"}
_COUNTS = {"complete", "failures", "withstands", "fails_at", "immunity", "captured", "passed"}
_DRAWN = {"lower", "upper"}  # calibrated bounds come from random draws
_LONGEST_LIST = 12


def figures(value, keep_number=lambda key: key not in _DRAWN, key=""):
    """The numbers, names and outcomes in a result, without its wording."""
    if isinstance(value, dict):
        kept = {name: figures(item, keep_number, name) for name, item in value.items()}
        return {name: item for name, item in kept.items() if item not in ({}, [])}
    if isinstance(value, list):
        items = [figures(item, keep_number, key) for item in value[:_LONGEST_LIST]]
        return items if any(item != {} for item in items) else {}
    if isinstance(value, int | float):
        return value if keep_number(key) else {}
    return value if key in _OUTCOMES or (key in _NAMES and value) else {}


def analysis(name):
    status, printed = command_json(f"analyze {name}")
    return {"status": status, "figures": figures(printed), "json": shape(printed)}


def exported(name):
    """Each table's columns."""
    folder = Path(name).stem + "-tables"
    tables = {}
    for table in command_json(f"export {name} --format csv --out {folder}/")[1]["tables"]:
        with Path(folder, f"{table['table']}.csv").open(encoding="utf-8-sig", newline="") as file:
            header, *rows = csv.reader(file)
        assert len(rows) == table["rows"]
        tables[table["table"]] = {AT_LEAST: header}
        if table["table"] in ("readings", "events", "stress", "captures", "waveforms", "findings"):
            tables[table["table"]]["(rows)"] = len(rows)
    return tables


def resumed(name):
    """Resume a stopped run. The simulator may change, so this keeps outcomes and no measured value."""
    before = _series(name)
    status, printed = command_json(f"resume {name}")
    after = _series(name)
    return {
        "status": status,
        "outcomes": figures(printed, keep_number=_COUNTS.__contains__),
        "json": shape(printed),
        "phases not repeated": {AT_LEAST: [phase for phase in before if after[phase] == before[phase]]},
    }


def _series(name):
    """How many readings there are of each unit in each phase. A chamber is read again as it soaks."""
    readings = stressbench.load_run(name).readings
    of_parts = readings[readings.unit != "chamber"]
    return {f"{unit}: {phase}": len(rows) for (unit, phase), rows in of_parts.groupby(["unit", "phase"])}
