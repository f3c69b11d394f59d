"""Exports, read back by other programs and compared with what was planted or with the run file itself."""

import csv
import json
import sqlite3
import zipfile
from contextlib import closing
from functools import partial

import duckdb
import numpy as np
import openpyxl
import pandas as pd
import pyarrow.parquet
import pytest
from made_runs import KOREAN, MadeRun
from rehearsal import ROOT, rehearse

import stressbench
from stressbench.runfile.export import tables, workbook

READERS = {"csv": pd.read_csv, "xlsx": partial(pd.read_excel, engine="calamine"), "parquet": pd.read_parquet}
FORMULAS = ["=1+1", "+5 V", "-5", "@SUM(A1)", " =1+1", "\t=1+1", '=HYPERLINK("x","y")', "{=1+1}"]


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    return rehearse(ROOT / "recipes/tddb-quick.yaml", "probe", tmp_path_factory.mktemp("runs") / "a.run").path


def made(path, values=(1e-9, -2.5e-9), **header):
    run = MadeRun(path, **header).start()
    for value in values:
        run.elapsed += 1
        run.read("U1", "current_a", value)
    return run


@pytest.mark.parametrize("kind", READERS)
def test_a_file_has_one_row_for_each_reading(cli, study, tmp_path, monkeypatch, kind):
    monkeypatch.setattr(tables, "BATCH_ROWS", 50)
    out = tmp_path / f"readings.{kind}"
    told = cli("export", study, "--format", kind, "--out", out, "--json").json
    with closing(sqlite3.connect(study)) as database:
        stored = pd.read_sql("SELECT * FROM readings ORDER BY id", database)
    frame = READERS[kind](out)
    assert list(tmp_path.iterdir()) == [out]
    assert len(frame) == len(stored) == told["tables"][0]["rows"] > 100
    for column in ("value", "elapsed_s", "stress_s", "scan"):
        np.testing.assert_allclose(frame[column], stored[column], rtol=1e-12)
    for column in ("unit", "quantity", "phase"):
        assert list(frame[column]) == list(stored[column])
    lag = pd.to_datetime(frame.time_utc, utc=True) - pd.to_datetime(stored.utc, unit="s", utc=True)
    assert lag.abs().max() < pd.Timedelta("1ms")
    value_units = dict(zip(frame.quantity, frame.value_unit, strict=True))
    assert value_units == {"zero_a": "A", "current_a": "A", "voltage_v": "V"}
    assert frame.simulated.dtype == bool and frame.simulated.all()
    assert set(frame.run_id) == {stressbench.load_run(study).to_dict()["run_id"]}


def test_text_stays_text_in_csv_and_numbers_stay_numbers(tmp_path):
    run = made(tmp_path / "a.run", [], lot="=lot")
    for text in [*FORMULAS, "a-b", 'two\nlines, "quoted"']:
        run.read(text, "current_a", -2.5e-9)
    run.record_result("unit", "U1", **{"=key": "@value", "shift": -3}).finish()
    stressbench.export(run.path, out=tmp_path / "all", format="csv")
    with (tmp_path / "all/readings.csv").open(encoding="utf-8-sig", newline="") as file:
        rows = list(csv.DictReader(file))
    guarded = [f"'{text}" for text in FORMULAS[:-1]]
    assert [row["unit"] for row in rows] == [*guarded, "{=1+1}", "a-b", 'two\nlines, "quoted"']
    assert {(float(row["value"]), row["lot"]) for row in rows} == {(-2.5e-9, "'=lot")}
    unit = pd.read_csv(tmp_path / "all/units.csv").iloc[0]
    assert (unit["'=key"], unit["shift"]) == ("'@value", -3)


def test_text_stays_text_in_a_workbook(tmp_path):
    texts = [*FORMULAS, "007", "<r>a & b</r>", "mailto:nobody", KOREAN]
    run = made(tmp_path / "a.run", [])
    for text in texts:
        run.read(text, "current_a", -2.5e-9)
    stressbench.export(run.event("note", "x" * 40_000).finish(), out=tmp_path / "a.xlsx")
    book = openpyxl.load_workbook(tmp_path / "a.xlsx")
    cells = {column[0].value: column[1:] for column in book["readings"].columns}
    assert [(cell.value, cell.data_type) for cell in cells["unit"]] == [(text, "s") for text in texts]
    assert {(cell.value, cell.data_type) for cell in cells["value"]} == {(-2.5e-9, "n")}
    assert len(long := book["events"]["D3"].value) == 32_767 and long.endswith("export]")
    with zipfile.ZipFile(tmp_path / "a.xlsx") as archive:
        assert b"<f" not in archive.read("xl/worksheets/sheet1.xml")


def test_korean_is_marked_for_excel(tmp_path):
    run = made(tmp_path / "한글.run", lot=KOREAN).event("note", "메모", who="담당자")
    stressbench.export(run.finish(), out=tmp_path / "표.csv", table="events")
    assert (tmp_path / "표.csv").read_bytes().startswith(b"\xef\xbb\xbftime_utc,")
    note = pd.read_csv(tmp_path / "표.csv").iloc[1]
    assert (note.lot, note.message, note.details) == (KOREAN, "메모", '{"who": "담당자"}')


@pytest.mark.parametrize(("count", "lengths"), [(0, [0]), (9, [9]), (10, [9, 1]), (27, [9, 9, 9])])
def test_a_full_sheet_goes_on_in_the_next(cli, tmp_path, monkeypatch, count, lengths):
    monkeypatch.setattr(workbook, "SHEET_ROWS", 10)
    said = cli("export", made(tmp_path / "a.run", range(count)).finish(), "--out", tmp_path / "a.xlsx").out
    book = READERS["xlsx"](tmp_path / "a.xlsx", sheet_name=None)
    sheets = [sheet for name, sheet in book.items() if name.startswith("readings")]
    assert list(map(len, sheets)) == lengths
    assert [value for sheet in sheets for value in sheet.value] == list(range(count))
    assert ("more than one sheet" in said) == (count > 9)


def test_a_folder_gets_every_table(cli, tmp_path):
    run = made(tmp_path / "a.run").read("U2", "current_a", None, "compliance")
    run.capture("pulse", np.array([-128, 0, 127], "i1"), -1e-9, 1e-9, 2.0, 0.5, unit="A")
    run.record_result("unit", "U1", state="stressed").record_result(
        "unit", "U1", state="failed", lot=7, pins=[1, 2]
    )
    run.record_result("post-test", "U1", outcome="fail").record_result(
        "peak", "pulse", current={"value": 0.67, "passed": True}
    )
    assert cli("export", run.finish(), "--format", "parquet", "--out", f"{tmp_path}/v1.2/").status == 0
    found = {path.stem: pd.read_parquet(path) for path in (tmp_path / "v1.2").iterdir()}
    assert list(found["readings"].quantity) == ["current_a"] * 3 + ["waveform"]
    assert np.isnan(found["readings"].value[2]) and found["readings"].flag[2] == "compliance"
    samples = found["waveforms"]
    assert list(samples.value) == [-255.5, 0.5, 254.5] and list(samples.time_s) == [-1e-9, 0, 1e-9]
    assert set(samples.value_unit) == {"A"} and list(found["captures"].points) == [3]
    (unit,) = found["units"][["state", "lot", "found_lot", "pins", "post_test.outcome"]].to_numpy().tolist()
    assert unit == ["failed", "L1", 7, "[1, 2]", "fail"]
    assert list(found["findings"].superseded) == [True, False, False, False]
    assert found["findings"]["current.value"].iloc[-1] == 0.67
    assert list(found["events"].kind) == ["started", "finished"]
    assert found["runs"][["state", "readings"]].to_numpy().tolist() == [["finished", 4]]


def test_a_lab_wide_query_over_a_dataset_that_grows(cli, tmp_path):
    lots = {"a": (KOREAN, [1, 3]), "b": ("../x=1", [10]), "c": (KOREAN, [8])}
    a, b, c = (made(tmp_path / f"{n}.run", values, lot=lot).finish() for n, (lot, values) in lots.items())
    lab = tmp_path / "lab"
    assert cli("export", a, b, "--format", "parquet", "--out", lab).status == 0
    assert cli("export", c, "--format", "parquet", "--out", lab).status == 0
    query = """SELECT lot, procedure, count(DISTINCT run_id), avg(value)
               FROM read_parquet(?, hive_partitioning = true) GROUP BY ALL ORDER BY lot"""
    found = duckdb.execute(query, [f"{lab}/**/*.parquet"]).fetchall()
    assert found == [("../x=1", "made-up", 1, 10), (KOREAN, "made-up", 2, 4)]
    assert sorted(pd.read_parquet(lab).value) == [1, 3, 8, 10]
    about = json.loads(pyarrow.parquet.read_schema(min(lab.rglob("*.parquet"))).metadata[b"stressbench"])
    assert [run["station"] for run in about["runs"]] == ["bench"]
    assert "already exists" in cli("export", a, c, "--format", "parquet", "--out", lab).err
    assert "would mix" in cli("export", a, b, "--format", "parquet", "--table", "units", "--out", lab).err


def test_a_row_has_the_lot_of_its_own_unit(tmp_path):
    run = made(tmp_path / "a.run", [1.0]).read("U2", "current_a", 2.0).read("chamber", "temperature_c", 85.0)
    loaded = stressbench.load_run(
        run.record_result("unit", "U2", lot="B").record_result("unit", "U1", lot=KOREAN).finish()
    )
    assert list(loaded.readings.lot) == [KOREAN, "B", "L1"] and list(loaded.units.lot) == ["B", KOREAN]


def test_several_runs_share_one_csv(tmp_path):
    paths = [
        made(tmp_path / f"{lot}.run", lot=lot).record_result("unit", "U1", **{lot: 1}).finish()
        for lot in "AB"
    ]
    stressbench.export(*paths, out=tmp_path / "units.csv", table="units")
    units = pd.read_csv(tmp_path / "units.csv").fillna(0)
    assert units[["lot", "A", "B"]].to_numpy().tolist() == [["A", 1, 0], ["B", 0, 1]]


def test_a_live_run_is_exported_as_it_stands(cli, tmp_path):
    run = made(tmp_path / "a.run").commit()
    assert "INCOMPLETE" in cli("export", run.path, "--out", tmp_path / "a.csv").out
    run.read("U1", "current_a", 1.0).finish()
    assert len(pd.read_csv(tmp_path / "a.csv")) == 2


def test_nothing_is_overwritten(cli, study, tmp_path):
    (kept := tmp_path / "runs.csv").write_bytes(b"mine")
    for out in (kept, tmp_path):
        refused = cli("export", study, "--format", "csv", "--out", out)
        assert refused.status == 2 and "already exists" in refused.err
    assert list(tmp_path.iterdir()) == [kept] and kept.read_bytes() == b"mine"
    assert cli("export", study, "--out", kept, "--overwrite").status == 0
    run = made(tmp_path / "a.db").finish()
    assert "never overwritten" in cli("export", run, "--format", "csv", "--out", run, "--overwrite").err


@pytest.mark.parametrize(
    ("options", "cure"),
    [
        (["--out", "a.csv", "--format", "parket"], "Did you mean 'parquet'?"),
        (["--out", "a.csv", "--format", "xlsx"], "End it in .xlsx"),
        (["--out", "folder"], "Add --format"),
        (["--out", "a.csv", "--table", "event"], "Did you mean 'events'?"),
        (["--out", "a.csv", "missing.run"], "no such file"),
        (["--out", "x" * 300 + ".csv"], "can't be written"),
        (["--out", "", "--format", "csv"], "--out is empty"),
        (["--out", "-", "--format", "csv"], "Name a file or a folder"),
    ],
)
def test_mistakes_are_explained(cli, study, tmp_path, monkeypatch, options, cure):
    monkeypatch.chdir(tmp_path)
    outcome = cli("export", study, *options)
    assert outcome.status == 2 and cure in outcome.err
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("kind", READERS)
def test_a_failure_half_way_leaves_no_file(cli, tmp_path, kind):
    run = made(tmp_path / "a.run").capture("odd", np.zeros(3, "i1"), "not a time", 1, 1, 0).finish()
    outcome = cli("export", run, "--format", kind, "--out", tmp_path / "out")
    assert outcome.status == 2 and "is damaged" in outcome.err
    assert not list((tmp_path / "out").iterdir())


def test_a_run_loads_as_data_frames(tmp_path):
    made_run = made(tmp_path / "a.run", lot="<script>", simulated=True).record_result(
        "unit", "U1", state="failed"
    )
    run = stressbench.load_run(made_run.capture("p", np.arange(4), 0, 1, 0.5, 0).finish())
    assert list(run.readings.value.dropna()) == [1e-9, -2.5e-9] and str(run.readings.time_utc.dt.tz) == "UTC"
    assert list(run.units.state) == list(run.findings.state) == ["failed"]
    assert list(run.waveforms.value) == [0, 0.5, 1, 1.5]
    assert len(run.events) == 2 and run.stress.empty and "certain_s" in run.stress
    shown = run._repr_html_()
    assert "SIMULATED" in shown and ".waveforms" in shown and "&amp;lt;script" in shown
    assert repr(run).startswith("<simulated made-up run a.run, finished, with 3 readings")
