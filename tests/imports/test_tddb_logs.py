"""`import tddb`, on logs with planted breakdowns."""

import hashlib

import numpy as np
import openpyxl
import pytest

import stressbench
from stressbench import InputError

LIVES = [6.5, 9, 12.5, 14, 17.5, None]
TIMES = np.arange(1, 41) / 2


def currents(life, times=TIMES):
    return [1e-4 if life and time >= life else 2e-9 for time in times]


def table(header, *columns):
    return header + "\n" + "".join(",".join(map(str, row)) + "\n" for row in zip(*columns, strict=True))


def log(life, header="Time (s),Current (A)"):
    return table(header, TIMES, currents(life))


def series(*amperes):
    return table("Time (s),Current (A)", range(1, len(amperes) + 1), amperes)


@pytest.fixture
def load(tmp_path):
    def call(files, out="a.run", **options):
        folder = tmp_path / f"logs-{out}"
        for name, text in ({"log.csv": files} if isinstance(files, str) else files).items():
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            (folder / name).write_text(text, encoding="utf-8")
        options = {"breakdown_current": "10 uA", "quiet": True} | options
        return stressbench.import_tddb(folder, out=tmp_path / out, **options).to_dict()

    return call


def intervals(result):
    ends = [(unit["good_until"], unit["failed_by"]) for unit in result["units"]]
    return [tuple(None if end is None else round(end * 3600, 6) for end in pair) for pair in ends]


LAYOUTS = {
    "files": {f"dut{n}.csv": log(life) for n, life in enumerate(LIVES)},
    "columns": table("Time (s),D1,D2,D3,D4,D5,D6", TIMES, *map(currents, LIVES)),
    "in turn": "DUT,Time (s),Current (A)\n"
    + "".join(f"D{n},{t},{currents(life, [t])[0]}\n" for t in TIMES for n, life in enumerate(LIVES)),
    "blocks": "\n".join(f"Device {n}\n{log(life)}" for n, life in enumerate(LIVES)),
    "titles": "Time (s),Current (A)\n" + "".join(log(life, f"DUT {n},") for n, life in enumerate(LIVES)),
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_every_layout_gives_the_planted_lives(load, layout):
    result = load(LAYOUTS[layout], voltage=7)
    assert intervals(result) == [(life - 0.5, life) if life else (20, None) for life in LIVES]
    parameters = result["life"]["parameters"]
    assert parameters["beta"]["estimate"] == pytest.approx(2.585, abs=1e-3)
    assert parameters["eta"]["estimate"] * 3600 == pytest.approx(15.32, abs=0.01)


def test_easyexpert_records_are_units_with_their_own_bias(load):
    def record(name, volts, life):
        settings = (
            "SetupTitle, Stress\nTestParameter, Channel.IName, Isub, Itop\n"
            "TestParameter, Channel.Mode, COMMON, V\n"
            f"TestParameter, Channel.Time, Zeit\nTestParameter, Measurement.Bias.Source, 0, {volts}\n"
            f"TestParameter, Measurement.Bias.Compliance, 0.1, 1e-4\n"
            f"MetaData, TestRecord.TestTarget, {name}\n"
        )
        rows = zip(TIMES, currents(life), strict=True)
        return f"{settings}DataName, Zeit, Isub, Itop\n" + "".join(
            f"DataValue, {t}, 0, {-i}\n" for t, i in rows
        )

    # The limit is above the compliance, so only the settings can show the breakdown.
    result = load("\n" + record("C1", -6, 9) + record("C2", -7, 3), breakdown_current="1 mA")
    assert [(unit["name"], unit["voltage_v"]) for unit in result["units"]] == [("C1", -6), ("C2", -7)]
    assert intervals(result) == [(8.5, 9), (2.5, 3)]


def test_a_kite_workbook_has_a_unit_in_each_sheet(tmp_path):
    book = openpyxl.Workbook()
    book.active.title = "Settings"
    settings = ["KTEI Version,V9", "Name,GateV", "Forcing Function,Voltage Bias", "Start/Level,6.5"]
    for row in settings:
        book.active.append(row.split(","))
    for title, life in (("Data", 9), ("Append1", None)):
        sheet = book.create_sheet(title)
        for row in [("Time", "GateI"), *zip(TIMES, currents(life), strict=True)]:
            sheet.append(row)
    book.save(tmp_path / "kite.xlsx")
    result = stressbench.import_tddb(
        tmp_path / "kite.xlsx", breakdown_current=1e-5, out=tmp_path / "k.run"
    ).to_dict()
    assert intervals(result) == [(8.5, 9), (20, None)] and result["units"][0]["voltage_v"] == 6.5


def test_real_instruments_files(shared, tmp_path):
    def attempt(name):
        path = shared / "tester-files" / name
        return stressbench.import_tddb(path, breakdown_current="50 mA", out=tmp_path / f"{name}.run")

    (unit,) = attempt("kickstart-current-log.csv").to_dict()["units"]
    assert (unit["voltage_v"], unit["fate"]) == (5, "passed")
    for name in ("kickstart-sweep.csv", "kite-sweeps.xls"):
        with pytest.raises(InputError, match=r"seems to be .*sweep"):
            attempt(name)


@pytest.mark.parametrize(
    ("amperes", "options", "state", "interval", "warning"),
    [
        ((1e-4, 1e-4, 1e-4), {}, "short", (0, None), ""),
        ((0, 0, 0), {}, "open", (0, None), "screened as open"),
        ((1e-9, 1e-9, 1e-9, 0, 0), {}, "withdrawn", (3, None), "lost"),
        ((1e-9, 1e-4, 1e-9, 1e-9), {}, "survived", (4, None), "one bad reading"),
        ((1e-9, 1e-9, "NaN"), {}, "survived", (2, None), "no more readings"),
        ((1e-9, 1e-9, 1e-4), {}, "failed", (2, 3), ""),
        ((1e-9, 1e-9, 1e-4, 0, 0), {}, "failed", (2, 3), ""),
        ((1e-13, -1e-13, 9.9e37, 9.9e37), {}, "failed", (2, 3), ""),
        ((1e-9, 1e-9, 1e-9, 1e-6, 1e-6), {}, "survived", (5, None), "below the compliance"),
        ((1e-9, 1e-9, 1e-9, 1e-6, 1e-6), {"breakdown_step": 10}, "failed", (3, 4), ""),
    ],
)
def test_the_criteria(load, amperes, options, state, interval, warning):
    result = load(series(*amperes), voltage=7, **options)
    assert (result["units"][0]["state"], intervals(result)) == (state, [interval])
    assert warning in " ".join(result["warnings"]) + (result["units"][0]["remark"] or "")


def test_a_ramp_up_to_the_level_is_no_stress_and_titles_give_conditions(load):
    volts = [1, 2, 3, 4, *[5] * 6]
    rows = table("t (s),V (V),I (A)", range(1, 11), volts, currents(9, range(1, 11)))
    result = load(f"# Stress voltage: 5 V\n# Temperature (C): 150\n{rows}")
    assert intervals(result) == [(4, 5)] and result["units"][0]["stress"] == "5 V, 150 °C"
    assert "lower voltages before" in result["warnings"][0]


def test_only_the_time_at_the_stress_voltage_counts(load):
    volts, amperes = [0, 0, *[7] * 8, 0.4, 0.4], [0, 0, *[2] * 8, 1e5, 1e5]
    result = load(table("t (min),V (V),I (nA)", range(1, 13), volts, amperes))
    assert intervals(result) == [(480, 540)] and result["units"][0]["voltage_v"] == 7


@pytest.mark.parametrize("delimiter", ",;")
def test_a_long_log_is_judged_whole_and_kept_thinned(load, tmp_path, delimiter):
    times = np.arange(1, 30_001) / 10
    text = table("Time (s),Current (A)", times, [f"{i:.2e}" for i in currents(1234.5, times)])
    text = text if delimiter == "," else text.replace(",", ";").replace(".", ",")
    result = load(text, voltage=7)
    assert intervals(result) == [(1234.4, 1234.5)] and result["readings"] < 10_000
    assert result["units"][0]["charge_to_breakdown"] == pytest.approx(2e-9 * 1234.45)


def test_conditions_come_from_names_readings_or_a_table(load, tmp_path):
    measured = {
        f"{n}.csv": table("Time (s),I (A),V (V)", TIMES, currents(9), [v] * 40)
        for n, v in enumerate((6.996, 7.008))
    }
    result = load({"6p5V/a.csv": log(14), "b-7.5V.csv": log(3)} | measured, temperature="125 C")
    assert {u["name"]: u["voltage_v"] for u in result["units"]} == {
        "6p5V/a": 6.5,
        "0": 7,
        "1": 7,
        "b-7.5V": 7.5,
    }
    (tmp_path / "c.csv").write_text(
        "File,Voltage (V),Temp (C),Lot\na,6,150,X\nb.csv,7,125,Y\nc,7,125,Y\n", "utf-8"
    )
    result = load({"a.csv": log(9), "b.csv": log(3)}, "b.run", conditions=tmp_path / "c.csv")
    assert {u["lot"]: u["stress"] for u in result["units"]} == {"X": "6 V, 150 °C", "Y": "7 V, 125 °C"}
    assert "c: the table of conditions lists these, but there is no log." in result["warnings"]


@pytest.mark.parametrize(
    ("files", "options", "message"),
    [
        ({"a_7V.csv": log(9), "b.csv": log(3)}, {}, "nothing gives that of b"),
        (table("Time (s),I (A),V (V)", TIMES, currents(9), [6] * 40), {"voltage": 7}, "6 V by the readings"),
        (table("Time (s),I (A),V (V)", TIMES, currents(15), TIMES), {}, "import v-ramp"),
        (table("Time (s),I (A)", TIMES + 500, currents(9)), {}, "--clock"),
        (table("Time (s),Id,Is", TIMES, currents(9), currents(9)), {}, "--current"),
        (log(9) + log(3).partition("\n")[2], {}, "row 42: the time goes back"),
        (series(1e-9, 1e-9, 2.13), {}, "cut short"),
        ({"a.csv": log(9), "notes.txt": "Probe 3 slipped"}, {}, "(?s)notes.txt.*--skip"),
    ],
    ids=range(8),
)
def test_what_is_ambiguous_is_refused_and_nothing_is_written(load, tmp_path, files, options, message):
    with pytest.raises(InputError, match=message):
        load(files, **options)
    assert [path.name for path in tmp_path.iterdir()] == ["logs-a.run"]


def test_every_file_that_is_left_out_is_named(load):
    result = load({"a.csv": log(9), "notes.txt": "Probe 3 slipped", "plot.png": ""}, skip="*.txt")
    assert all(name in " ".join(result["warnings"]) for name in ("notes.txt", "plot.png"))


def test_the_run_is_pooled_amended_exported_and_reported(load, tmp_path):
    (recipe := tmp_path / "r.yaml").write_text(
        "procedure: tddb\nlot: 23E4\nuse: {voltage: 1 V}\ntarget: {life: 1 s, failed: 10 %}\n", "utf-8"
    )
    slower = table("Time (s),D1,D2,D3,D4,D5,D6", TIMES * 100, *map(currents, LIVES))
    load(LAYOUTS["columns"], "a.run", voltage=7, recipe=recipe)
    load(slower, "b.run", voltage=6, recipe=recipe)
    runs = tmp_path / "a.run", tmp_path / "b.run"
    pooled = stressbench.analyze(*runs)
    result = pooled.to_dict()
    assert result["life"]["parameters"]["voltage_v"]["estimate"] == pytest.approx(-np.log(100), rel=1e-4)
    assert pooled.headline.startswith("PASS, with reservations") and result["units"][0]["lot"] == "23E4"
    pooled.write_report(tmp_path / "r.html")
    page = (tmp_path / "r.html").read_text(encoding="utf-8")
    checksum = hashlib.sha256((tmp_path / "logs-b.run/log.csv").read_bytes()).hexdigest()
    assert "IMPORTED" in page and checksum in page and "Each imported trace" in page
    units = stressbench.discount_unit(runs[0], "D1", reason="Probe damage").to_dict()["units"]
    assert units[0]["fate"] == "discounted"
    assert len(stressbench.load_run(runs[0]).readings) == 240
    load(LAYOUTS["columns"], "c.run", voltage=7, recipe=recipe)
    with pytest.raises(InputError, match="count twice"):
        stressbench.analyze(runs[0], tmp_path / "c.run")
