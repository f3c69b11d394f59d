import json

import numpy as np
import pandas as pd
import pytest
from model_files import MODELS, changed
from pytest import approx
from scipy import stats

import stressbench
from stressbench.readers.die_table import read_dies

EXAMPLE = MODELS / "wafer.yaml"


def solve(path, p=None):
    dies = None if p is None else pd.DataFrame({"x": range(len(p)), "y": 0, "p": p})
    return stressbench.model_wafer_burn_in(path, dies=dies).to_dict()


def counts(found):
    return [found["differential"][key] for key in ("ship", "burn_in", "scrap")]


@pytest.mark.parametrize(
    ("zones", "common", "differential", "split"),
    [
        ([], (271.63, 105.985), (332.89, 104.044), [113, 360, 0]),
        ([{"beyond": "8 cm", "add": 0.25}], (459.99, 141.813), (256.80, 125.038), [101, 216, 156]),
    ],
)
def test_the_example_wafers(cli, tmp_path, zones, common, differential, split):
    found = cli("model", "wafer-burn-in", changed(tmp_path, "wafer", wafer__zones=zones), "--json").json
    for name, (hours, cost) in (("common", common), ("differential", differential)):
        assert found[name]["hours"] == approx(hours, abs=0.005)
        assert found[name]["cost"] == approx(cost, abs=0.0005)
    assert (found["dies"], counts(found), found["warnings"]) == (473, split, [])
    assert found["burn_in_pays"] == approx({"above_p": 0.0694, "below_p": 0.2893}, abs=5e-5)


@pytest.mark.parametrize(("p", "hours", "cost"), [(0.10286, 233.97, 98.19), (0.138466, 343.6, 120.18)])
def test_the_papers_common_policies(tmp_path, p, hours, cost):
    found = solve(changed(tmp_path, "wafer", wafer=None, life__defective=p))["common"]
    assert found == {"hours": approx(hours, abs=0.02), "cost": approx(cost, abs=0.005)}


@pytest.mark.parametrize(
    ("p", "split", "cost"),
    [([0, 0], [2, 0, 0], 9.950166), ([1, 1], [0, 0, 2], 200), ([0, 1], [1, 0, 1], 104.975083)],
)
def test_wafers_that_need_no_oven(p, split, cost):
    found = solve(EXAMPLE, p)
    assert (counts(found), found["differential"]["hours"]) == (split, 0)
    assert found["differential"]["cost"] == approx(cost)


def test_a_perfect_wafers_common_time_is_zero():
    assert solve(EXAMPLE, [0])["common"] == {"hours": 0, "cost": approx(10 + 1000 * (1 - np.exp(-0.01)))}


def test_exported_dispositions_read_back_as_dies(cli, tmp_path):
    dies, out = tmp_path / "dies.csv", tmp_path / "out.csv"
    dies.write_text("Lot 7\nX;Y;P (%)\n1;2;0,5\n2;2;15\n3;2;90\n", encoding="utf-16")
    first = cli("model", "wafer-burn-in", EXAMPLE, "--dies", dies, "--export", out, "--json").json
    assert out.read_text(encoding="utf-8").splitlines()[3] == "3,2,0.9,scrap,200"
    table = pd.read_csv(out)
    assert list(table.disposition) == ["ship", "burn_in", "scrap"]
    assert table.cost.mean() == approx(first["differential"]["cost"])
    assert cli("model", "wafer-burn-in", EXAMPLE, "--dies", out, "--json").json == first


def test_no_output_replaces_a_file_by_accident(cli, tmp_path):
    dies = tmp_path / "dies.csv"
    dies.write_text("x,y,p\n1,2,0.1\n", encoding="utf-8")
    assert "already exists" in cli("model", "wafer-burn-in", EXAMPLE, "--export", dies).err
    assert (
        "twice" in cli("model", "wafer-burn-in", EXAMPLE, "--dies", dies, "--export", dies, "--overwrite").err
    )
    assert dies.read_text(encoding="utf-8") == "x,y,p\n1,2,0.1\n"


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("x,y,p\n1,1,0.1\n2,1,12\n", "row 3, column 'p': 12 is not a probability"),
        ("x,y,p\n1,1,-0.1\n", "row 2, column 'p'"),
        ("x,y,p\n1,1,0.1\n1,2,nan\n1,3,0.1\n", "row 3, column 'p'"),
        ("x,y,yield\n1,1,0.1\n", "no column 'p'"),
        ("x,y,p\n", "no rows"),
        ("x,y,p\n1,1,0,1\n2,1,0,2\n", "decimal comma"),
    ],
)
def test_bad_dies_are_named(cli, tmp_path, text, message):
    (tmp_path / "dies.csv").write_text(text, encoding="utf-8")
    outcome = cli("model", "wafer-burn-in", EXAMPLE, "--dies", tmp_path / "dies.csv")
    assert outcome.status == 2 and message in outcome.err


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"warranty": 10000}, "warranty: 10000 has no unit"),
        ({"costs__scrap": -1}, "costs.scrap"),
        ({"life__extrinsic__beta": 0}, "life.extrinsic.beta"),
        ({"wafer__pitch": "0.8 um"}, "wafer.pitch: this gives more than the limit"),
        ({"wafer__edge_exclusion": "11 cm"}, "wafer.edge_exclusion"),
        ({"wafer__defects__per_cm": -1}, "wafer.defects: the mean number of defects is negative"),
        ({"wafer__zones": [{"beyond": "8 m", "add": 1}]}, "no die lies in this zone"),
        ({"wafer": None}, "there are no dies"),
        ({"life__defective": 0.1}, "life.defective"),
        ({"target": {"failure_rate": 500}}, "like '500 FIT'"),
        ({"costs": None}, "nothing to find"),
        ({"warranty": None}, "Add 'warranty"),
        ({"warranty": None, "costs": None, "target": {"failure_rate": "9 FIT"}}, "Add 'over"),
        ({"life": {"fit": "wafer.yaml"}}, "time_unit"),
        ({"life": {"fit": "wafer.yaml", "time_unit": "1 h"}}, "life.fit"),
    ],
)
def test_bad_files_are_named(cli, tmp_path, changes, message):
    outcome = cli("model", "wafer-burn-in", changed(tmp_path, "wafer", **changes))
    assert outcome.status == 2 and message in outcome.err


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"life__extrinsic__beta": 1.5}, "extrinsic beta"),
        ({"life__intrinsic__beta": 0.9}, "intrinsic beta"),
        ({"life__extrinsic__eta": "200000 h"}, "swapped"),
        ({"costs__field_failure": 100}, "costs.field_failure"),
        ({"burn_in__longest": "48 h"}, "burn_in.longest"),
    ],
)
def test_doubtful_inputs_are_warned_of(tmp_path, changes, message):
    assert message in " ".join(solve(changed(tmp_path, "wafer", **changes))["warnings"])


def test_wear_out_puts_a_floor_under_the_rate(tmp_path):
    target = solve(changed(tmp_path, "wafer", target={"failure_rate": "900 FIT"}))["target"]
    assert target["hours"] is None
    assert 1000 < target["lowest"]["fit"] < target["fit_without_burn_in"]  # wear-out alone gives 1,000


def test_a_saved_mixture_is_priced_as_a_plain_mixture(tmp_path):
    fit = {"p": 0.2, "beta_1": 0.7, "eta_1": 500.0, "beta_2": 3.0, "eta_2": 2000.0}
    saved = {"parameters": {key: {"estimate": v, "lower": v / 2, "upper": None} for key, v in fit.items()}}
    (tmp_path / "fit.json").write_text(json.dumps(saved), encoding="utf-16")  # as PowerShell's > writes it
    found = solve(changed(tmp_path, "wafer", wafer=None, life={"fit": "fit.json", "time_unit": "10 h"}))
    assert found["none"]["cost"] == approx(1000 * (1 - 0.2 * np.exp(-(2**0.7)) - 0.8 * np.exp(-(0.5**3))))
    assert "p 0.1 to no bound" in found["warnings"][0]


@pytest.mark.parametrize("dist", ["mixture", "defective"])
def test_the_fit_that_life_prints_gives_the_planted_burn_in(cli, tmp_path, dist):
    random, size = np.random.default_rng(8), 100_000
    sound = 1500 * random.weibull(3, size) if dist == "mixture" else np.inf
    lives = np.where(random.random(size) < 0.05, 6 * random.weibull(0.7, size), sound)
    edges = [0, 1, 3, 10, 30, 100, 300, 500, 750, 1000, np.inf]
    rows = pd.DataFrame({"time_lower": edges[:-1], "time_upper": [*edges[1:-1], None]})
    rows.assign(count=np.histogram(lives, edges)[0]).to_csv(tmp_path / "test.csv", index=False)
    printed = cli("life", tmp_path / "test.csv", "--dist", dist, "--json").out
    (tmp_path / "fit.json").write_text(printed, encoding="utf-8")

    def hours(**source):
        life, target = source | {"time_unit": "1 h"}, {"failure_rate": "100000 FIT", "over": "50 h"}
        return solve(changed(tmp_path, "wafer", wafer=None, life=life, target=target))["target"]["hours"]

    def survival(t):
        return 0.05 * np.exp(-((t / 6) ** 0.7)) + 0.95 * np.exp(-((t / 1500) ** 3) * (dist == "mixture"))

    found = hours(fit="fit.json")
    assert found == approx(hours(fit="test.csv", dist=dist))
    assert np.log(survival(found) / survival(found + 50)) / 50 == approx(1e-4, rel=0.15)


@pytest.mark.parametrize(
    "text",
    [
        "x,y,p\n1,-2,0.1\n2,3,2e-1\n",
        "\ufeffP,wafer,Y,X\r\n0.1,7,-2,1\r\n.2,7,3,2\r\n\r\n",
        "x,y,p\n1,-2,0.1\nx,y,p\n2,3,0.2\n",
        'x,y,p\n1,-2,"0,1"\n2,3,"0,2"\n',
        "x,y,p,lot\n1,-2,0.1,A\n2,3,0.2,B\n",
        "x\ty\tp\n1\t-2\t0.1\n2\t3\t0.2",
    ],
)
def test_plain_and_untidy_tables_give_the_same_dies(tmp_path, text):
    (tmp_path / "dies.csv").write_bytes(text.encode("utf-8"))
    table = stressbench.model_wafer_burn_in(EXAMPLE, dies=tmp_path / "dies.csv").dispositions()
    assert table[["x", "y", "p"]].to_numpy().tolist() == [[1, -2, 0.1], [2, 3, 0.2]]


def test_life_data_bound_the_time_that_reaches_the_target(cli, tmp_path):
    """The bound against a search of the likelihood region on a grid, written from the model alone."""
    edges, counts = np.array([0, 2, 6, 20, 60, 200]), np.array([9, 8, 9, 4, 1, 369])
    rows = pd.DataFrame({"time_lower": edges, "time_upper": [*edges[1:], None], "count": counts})
    rows.to_csv(tmp_path / "test.csv", index=False)
    path = changed(
        tmp_path,
        "wafer",
        **dict.fromkeys(["wafer", "costs", "warranty"]),
        life={"fit": "test.csv", "dist": "defective", "time_unit": "1 h"},
        target={"failure_rate": "1000 FIT", "over": "5000 h"},
    )
    found = cli("model", "wafer-burn-in", path, "--confidence", 0.8, "--json").json
    p, beta, eta = np.ix_(np.linspace(0.04, 0.14, 70), np.linspace(0.4, 1.1, 90), np.geomspace(4, 25, 90))

    def survival(t):
        return 1 + p * np.expm1(-((t / eta) ** beta))

    shares = -np.diff([*map(survival, edges), 0 * survival(0)], axis=0)
    likelihood = np.tensordot(counts, np.log(shares + 1e-300), 1)
    region = likelihood > likelihood.max() - stats.t.ppf(0.9, 30) ** 2 / 2

    def highest(hours):
        return (np.log(survival(hours) / survival(hours + 5000)) / 5000 * 1e9)[region].max()

    target = found["target"]
    assert target["fit_upper"] == approx(highest(target["hours"]), rel=0.02)
    assert highest(target["hours_upper"]) == approx(1000, rel=0.03)
    assert found["differential"] is None
    assert "Add a costs section" in cli("model", "wafer-burn-in", path, "--export", tmp_path / "d.csv").err


@pytest.mark.parametrize(
    ("header", "row", "last"),
    [
        ("x,y,p", "{x},-2,0.125", ""),
        ("\ufeffLot 7\r\nWafer;X (mm);Y (mm);P (%)", "W1;{x};-2;12,5", ""),
        ("lot,x,y,p", "A,{x},-2,0.125", "Total,1,1,0.5"),
        ("lot,x,y,p", "A,{x},-2,0.125", "lot,x,y,p"),
        ("x\ty\tp", "{x}\t-2\t1.25e-1", "\t\t"),
    ],
)
def test_a_long_table_is_read_as_a_short_one_is(tmp_path, header, row, last):
    lines = [header, *(row.format(x=x) for x in range(6000)), last]
    (tmp_path / "dies.csv").write_bytes("\r\n".join(lines).encode("utf-8"))
    dies, _ = read_dies(tmp_path / "dies.csv")
    assert dies.x.tolist() == list(range(6000))
    assert set(dies.y) == {-2} and set(dies.p) == {0.125}


@pytest.mark.parametrize("last", ["1,1,1.5,A", "1,1,,A", "inf,1,0.1,A", "1,1,0,1,A", '1,1,0.1,"A\n1,1,0.1,A'])
def test_a_fault_at_the_end_of_a_long_table_is_named(tmp_path, last):
    (tmp_path / "dies.csv").write_text("x,y,p,lot\n" + "1,1,0.125,A\n" * 6000 + last, encoding="utf-8")
    with pytest.raises(stressbench.InputError, match="row 6002"):
        read_dies(tmp_path / "dies.csv")


def test_the_report_maps_every_die(tmp_path):
    path = changed(tmp_path, "wafer", title="<b>", target={"failure_rate": "5000 FIT"})
    result = stressbench.model_wafer_burn_in(path)
    image = result.figure("wafer-map").axes[1].images[0].get_array()
    assert np.bincount(image.compressed().astype(int)).tolist() == [113, 360]
    html = result.write_report(tmp_path / "report.html").read_text(encoding="utf-8")
    assert html.count("<img") == 4 and "&lt;b&gt;" in html
