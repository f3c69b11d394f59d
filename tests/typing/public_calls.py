"""A user's script as an editor sees it. It is never run: mypy checks it as part of the lint.

`assert_type` fails on `Any`. An ignore comment fails if there is no error for it to ignore.
"""

from pathlib import Path
from typing import Any, assert_type

import pandas as pd
from matplotlib.figure import Figure

import stressbench


def fit_a_lot() -> None:
    fit = stressbench.life("lot.csv", confidence=0.9)
    assert_type(fit.to_dict(), dict[str, Any])
    assert_type(fit.figure("probability"), Figure)
    assert_type(fit.write_report("lot.html"), Path)
    assert_type(stressbench.failure_rate(units=231, hours=1000, failures=0).fit, float | None)


def run_a_recipe() -> None:
    analysis = stressbench.run("tddb.yaml", "tddb", dry_run=True)
    assert_type(analysis.run_files, list[Path])
    assert_type(analysis.complete, bool)
    assert_type(stressbench.load_run(analysis.run_files[0]).readings, pd.DataFrame)
    with stressbench.watch_folder("runs") as page:
        assert_type(page.url, str)


def make_mistakes() -> None:
    stressbench.lfie("lot.csv")  # type: ignore[attr-defined]
    stressbench.life("lot.csv", confidense=0.9)  # type: ignore[call-arg]
    stressbench.plan_ltpd(5, failures="one")  # type: ignore[arg-type]
    stressbench.analyze("lot.run").to_json()  # type: ignore[attr-defined]
