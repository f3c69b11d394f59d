"""`import v-ramp`, on logs whose breakdowns are planted."""

import math

import pytest

import stressbench


def rows(breaks_at=8.75, sign=1, each=1, collapses=False, compliance=1e-4, top=10.0, dwell=0.5):
    """Steps of 0.25 V, with `each` readings. A part breaks at the last reading of its step."""
    table = []
    for number in range(round(top / 0.25) * each):
        volts = 0.25 * (number // each + 1)
        broken = number + 1 >= round(breaks_at / 0.25) * each
        amperes = compliance if broken else 1e-12 * math.exp(volts)
        table.append(
            [(number + 1) * dwell / each, sign * (0.2 if broken and collapses else volts), sign * amperes]
        )
    return table


def save(folder, table, name="D1.csv", header="Time (s),Voltage (V),Current (A)"):
    (folder / name).write_text("\n".join([header, *(",".join(map(str, row)) for row in table)]))
    return folder / name


def imported(folder, *files, **options):
    options = {"breakdown_current": "10 uA", "quiet": True} | options
    return stressbench.import_v_ramp(*files, out=folder / "a.run", **options).to_dict()


def test_a_kickstart_ramp(cli, tmp_path):
    settings = '"\tCommon Settings","\t",,\n"\t.Channel","\tSMU-1",,\n"\t...Limit","\t0.0001",,\n,,,\n'
    header = settings + "Index,SMU-1 Time (s),SMU-1 Voltage (V),SMU-1 Current (A)"
    log = save(tmp_path, [[number, *row] for number, row in enumerate(rows(), start=1)], header=header)
    done = cli("import", "v-ramp", log, "--breakdown-current", "1mA", "--out", tmp_path / "a.run", "--json")
    (unit,) = done.json["units"]
    assert (unit["name"], unit["breakdown_v"], unit["broke_at_v"]) == ("D1", 8.5, 8.75)
    # A geometric series of 34 steps of 0.5 s.
    charge = 0.5e-12 * math.exp(0.25) * math.expm1(8.5) / math.expm1(0.25)
    assert unit["charge_to_breakdown"] == pytest.approx(charge) and unit["rate_v_per_s"] == 0.5
    assert len(done.json["suggested_tddb"]) == 4


@pytest.mark.parametrize(
    "how", [{"sign": -1}, {"collapses": True}, {"each": 4}, {"each": 4, "collapses": True}]
)
def test_the_last_step_that_held(tmp_path, how):
    (unit,) = imported(tmp_path, save(tmp_path, rows(**how)))["units"]
    assert (unit["breakdown_v"], unit["broke_at_v"]) == (8.5 * how.get("sign", 1), 8.75 * how.get("sign", 1))


@pytest.mark.parametrize(("rate", "has_charge"), [(None, False), ("0.5 V/s", True)])
def test_sweeps_with_no_times(tmp_path, rate, has_charge):
    table = [[f"C{at}", *row[1:]] for at in (8, 9, 9.5) for row in rows(at, collapses=True)]
    result = imported(tmp_path, save(tmp_path, table, header="DUT,Vg (V),Ig (A)"), rate=rate)
    assert {unit["name"]: unit["breakdown_v"] for unit in result["units"]} == {
        "C8": 7.75,
        "C9": 8.75,
        "C9.5": 9.25,
    }
    assert bool(result["qbd"]) is has_charge and result["vbd"][0]["failures"] == 3


@pytest.mark.parametrize(
    ("table", "state", "verdict"),
    [
        (rows(99), "survived", "pass"),
        (rows(99) + [[21 + n, *row[1:]] for n, row in enumerate(rows(99)[::-1])], "survived", "pass"),
        (rows(99, top=6), "survived", None),
        (rows(5), "breakdown", "fail"),
        (rows(0), "initial", "fail"),
        ([[t, v, 1e-10 * v + 3e-11 * math.sin(t * 7)] for t, v, _ in rows()], "open", None),
        ([[t, v, i if v < 6.6 else 0] for t, v, i in rows(99)], "lost contact", None),
    ],
)
def test_verdicts(tmp_path, table, state, verdict):
    (tmp_path / "r.yaml").write_text("accept: {voltage: 7 V}")
    result = imported(tmp_path, save(tmp_path, table), recipe=tmp_path / "r.yaml")
    assert (result["units"][0]["state"], result["verdict"]) == (state, verdict)


def test_a_lone_spike_is_passed_over_with_a_warning(tmp_path):
    table = rows()
    table[20][2] = 5e-5
    result = imported(tmp_path, save(tmp_path, table))
    assert result["units"][0]["breakdown_v"] == 8.5 and "passed over" in result["warnings"][0]


@pytest.mark.parametrize(
    ("table", "message"),
    [
        (rows(compliance=1e-6), "Lower --breakdown-current"),
        ([[t, 7, i] for t, _, i in rows()], "import tddb"),
        ([[t, v - 5, i] for t, v, i in rows()], "polarities"),
        (rows(5) + [[t + 20, v, i] for t, v, i in rows()], "more than one ramp"),
    ],
)
def test_refusals(tmp_path, table, message):
    with pytest.raises(stressbench.InputError, match=message):
        imported(tmp_path, save(tmp_path, table))
    assert not (tmp_path / "a.run").exists()


def test_ramps_at_two_temperatures_are_not_one_run(tmp_path):
    header = "Time (s),Voltage (V),Current (A),Temperature (C)"
    logs = [save(tmp_path, [[*row, heat] for row in rows()], f"{heat}.csv", header) for heat in (25, 125)]
    with pytest.raises(stressbench.InputError, match="Import each apart"):
        imported(tmp_path, *logs)
