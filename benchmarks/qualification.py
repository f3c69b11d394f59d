"""Rehearse a whole AEC-Q100 grade 1 qualification, then spoil each of its runs and entries in turn.

Each must turn its own row, no other test's, and the verdict. Run: python benchmarks/qualification.py
"""

import re
import shutil
import tempfile
import time
from pathlib import Path

import stressbench


def unmet(runs, plan):
    result = stressbench.qualify(*runs, plan=plan).to_dict()
    rows = (row for row in result["requirements"] if "test" in row and row["status"] != "met")
    return result["verdict"], {row["test"]: row["status"] for row in rows}


def with_a_hot_failure(run, folder):
    """A copy of the run, in which the last unit fails at 125 °C."""
    copy = Path(shutil.copy(run, folder / f"spoiled-{run.name}"))
    analysis = stressbench.analyze(copy).to_dict()
    units = analysis["units"]
    unit = list(units.values() if isinstance(units, dict) else units)[-1]
    (results := folder / "failure.csv").write_text(f"unit,result\n{unit['serial']},fail\n", "utf-8")
    if "lots" in analysis:
        last = analysis["lots"]["A"]["readouts"][-1]["at"]
        stressbench.import_readout(copy, results, at=last, made="20 h", tested_at=125)
    else:
        stressbench.post_test(copy, file=results, tested_at=125)
    return copy


def main(folder):
    start = time.process_time()
    whole = stressbench.demo(folder, standard="aec-q100", grade=1, quiet=True)
    print(f"The demo, with its PDF: {time.process_time() - start:.1f} s of CPU. {whole.headline}")
    assert whole.verdict == "pass" and not whole.qualified
    runs, plan = whole.run_files, whole.run_files[0].with_name("plan.yaml")
    text, spoiled_plan, count = plan.read_text("utf-8"), plan.with_name("spoiled.yaml"), 0
    for row in (row for row in whole.to_dict()["requirements"] if "test" in row):
        test = row["test"]
        if row["run_files"]:
            (run,) = map(Path, row["run_files"])
            others = [other for other in runs if other != run]
            assert unmet(others, plan) == (None, {test: "missing"}), test
            assert unmet([*others, with_a_hot_failure(run, folder)], plan) == ("fail", {test: "failed"}), test
            count += 2
        else:
            spoiled_plan.write_text(re.sub(rf"\n  {test}: .*", "", text), "utf-8")
            assert unmet(runs, spoiled_plan) == (None, {test: "missing"}), test
            count += 1
    print(f"All {count} spoiled qualifications turned their row and the verdict.")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as name:
        main(Path(name))
